//! Which level to search on, and how widely.

use super::archive::{Archive, Call, Id, Site};
use super::settings;
use super::space::Axis;
use super::vector::{distance, plus};
use crate::domain::problem::Level;
use crate::model::{Correction, Pair, median};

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
    let at = |level| archive.sites[site].whole(level);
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

/// Whether a tiny move from a site changes most of a level's outputs by a good part of what a first
/// call's move does. Or else a call that is needed to tell, which may be running.
pub fn is_jagged(archive: &mut Archive, start: Id, level: Level) -> Result<bool, Call> {
    let from = archive.place(start).to_vec();
    let length = settings::RADIUS / (from.len() as f64).sqrt();
    let inward = |(&at, axis): (&f64, &Axis)| match axis.step(at) {
        0.0 if at + length < axis.upper => length,
        0.0 => -length,
        _ => 0.0,
    };
    let way: Vec<_> = from.iter().zip(&archive.space.axes).map(inward).collect();
    let mut beside = |share| archive.enter_near(&plus(&from, share, &way)).unwrap_or(start);
    let calls = [start, beside(settings::TINY), beside(1.0)].map(|site| Call { site, level });
    let running = calls.iter().find(|call| archive.pending.contains(call));
    if let Some(&call) = calls.iter().find(|&&call| archive.is_new(call)).or(running) {
        return Err(call);
    }
    let [Some(here), Some(near), Some(far)] =
        calls.map(|call| archive.sites[call.site].whole(level))
    else {
        return Ok(false);
    };
    let shares = (0..here.len()).map(|j| ((near[j] - here[j]) / (far[j] - here[j])).abs());
    Ok(median(shares.filter(|own| !own.is_nan())).is_some_and(|share| share > settings::JAGGED))
}

/// How far the first calls go. On a jagged level, a wide view passes over the small basins.
pub fn first_radius(archive: &Archive, level: Level) -> f64 {
    settings::RADIUS
        * if archive.is_jagged && level != archive.truth() { settings::WIDE } else { 1.0 }
}

/// It fails wherever the truth runs, or follows the truth on no output.
fn is_useless(archive: &Archive, level: Level) -> bool {
    let (truth, sites) = (archive.truth(), &archive.sites);
    let latest = archive.reached(truth).iter().rev().map(|&id| &sites[id]);
    let mut both: Vec<&Site> = Vec::new();
    for site in latest.filter(|own| own.has_run(truth) && own.at(level).is_some()).take(100) {
        if both.iter().all(|other| distance(&other.place, &site.place) > settings::TRIAL_APART) {
            both.push(site);
        }
    }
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
