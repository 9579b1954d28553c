//! Which level to search on.

use super::archive::{Archive, Call, Id};
use super::settings;
use crate::domain::problem::Level;
use crate::model::{Correction, Pair};

/// The level to begin with: the highest that is better than the lowest, and not much dearer. Or else
/// the call at a site that is needed to tell, which may be running.
pub fn first(archive: &Archive, site: Id) -> Result<Level, Call> {
    let mut first = Level(0);
    let is_open = archive.truth().0 > 1 && archive.truth_cost().is_some();
    for level in archive.problem.levels().take(archive.truth().0).filter(|_| is_open) {
        let most = (archive.share(Level(0)) / settings::CHEAP).min(settings::CHEAP / 2.0);
        if archive.reached(level).is_empty() {
            return Err(Call { site, level });
        } else if archive.share(level) > most {
            break;
        }
        first = if is_better(archive, site, level, first) { level } else { first };
    }
    Ok(first)
}

/// Whether a level halves another's error in some output at a site, for all that is known.
fn is_better(archive: &Archive, site: Id, level: Level, other: Level) -> bool {
    let at = |level| archive.sites[site].at(level).filter(|_| archive.sites[site].has_run(level));
    let (Some(own), Some(theirs), Some(truth)) = (at(level), at(other), at(archive.truth())) else {
        return at(level).is_some();
    };
    let error =
        |values: &[f64], column: usize| (values[column] - truth[column]).abs().min(f64::MAX);
    (0..truth.len()).any(|column| error(own, column) < error(theirs, column) / 2.0)
}

/// The lowest level from `first` on that is cheap and has not been found useless; or else the truth.
pub fn cheap(archive: &Archive, first: Level) -> Level {
    let mut levels = archive.problem.levels().take(archive.truth().0).skip(first.0);
    let is_cheap = |level: Level| archive.share(level) < settings::CHEAP;
    levels.find(|&level| is_cheap(level) && !is_useless(archive, level)).unwrap_or(archive.truth())
}

/// How far the first calls go. Where they are cheap, a wide view passes over small basins.
pub fn first_radius(archive: &Archive, level: Level) -> f64 {
    settings::RADIUS * if level == archive.truth() { 1.0 } else { settings::WIDE }
}

/// It fails wherever the truth runs, or follows the truth on no output.
fn is_useless(archive: &Archive, level: Level) -> bool {
    let (truth, sites) = (archive.truth(), &archive.sites);
    let has_both = |&&id: &&Id| sites[id].has_run(truth) && sites[id].at(level).is_some();
    let both: Vec<_> = archive
        .reached(truth)
        .iter()
        .rev()
        .filter(has_both)
        .take(100)
        .map(|&id| &sites[id])
        .collect();
    let follows = |column: usize| {
        let pairs = both.iter().filter_map(|site| {
            let low = Some(site.at(level)?[column]).filter(|low| !low.is_nan());
            Some(Pair { point: &site.place, low, truth: site.at(truth)?[column] })
        });
        let pairs: Vec<_> = pairs.collect();
        let size = pairs.iter().map(|pair| pair.truth.abs()).fold(f64::MIN_POSITIVE, f64::max);
        let scaled = pairs.iter().map(|p| Pair {
            low: p.low.map(|low| low / size),
            truth: p.truth / size,
            ..*p
        });
        Correction::follows(&scaled.collect::<Vec<_>>())
    };
    let varies = |column: usize| {
        let mut values = both.iter().filter_map(|site| Some(site.at(truth)?[column]));
        values.next().is_some_and(|first| values.any(|own| own != first))
    };
    let never_ran = || !archive.reached(level).iter().any(|&id| sites[id].has_run(level));
    (!both.is_empty() && never_ran())
        || (both.len() >= settings::TRIAL + archive.space.dimension() / 2
            && !archive.problem.noisy
            && (0..archive.terms.width()).any(varies)
            && !(0..archive.terms.width()).any(follows))
}
