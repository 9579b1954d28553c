//! Other good designs: the best of each other basin, and with each other set of choices.

use super::prices::Standstill;
use crate::analysis::designs::{self, Design};
use crate::analysis::local::{Frame, Local};
use crate::domain::problem::Problem;
use crate::store::History;

/// The rivals that are listed, and the best truths that are looked through.
const MOST: usize = 5;
const LOOKED_AT: usize = 500;
/// Another basin's best is at least so far from any better design, in the model's unit.
const APART: f64 = 0.15;
/// The search has worked there if so many truths lie within half that distance of it.
const COMPANY: usize = 3;
/// On a convex problem, a design's slope times the way to a better one is at least their
/// difference. In another basin it is under this share of it.
const FLAT: f64 = 0.5;
/// A difference under this share of the goal's spread is none: the design is as good, if far away.
const TIE: f64 = 1e-4;

pub(super) fn of<'a>(
    problem: &'a Problem,
    history: &'a History,
    truths: &[Design<'a>],
    best: &Design<'a>,
) -> Vec<Design<'a>> {
    let is_eligible = designs::eligibility(problem, history);
    let f = |design: &Design| design.outputs[problem.objective];
    let is_feasible = |design: &&Design| design.f.is_some();
    let mut ranked: Vec<_> =
        truths.iter().filter(is_feasible).filter(|d| d.x != best.x && is_eligible(d.x)).collect();
    ranked.sort_by(|a, b| f(a).total_cmp(&f(b)));
    ranked.insert(0, best);
    ranked.truncate(LOOKED_AT);
    let values =
        truths.iter().filter_map(|truth| problem.finite(&truth.outputs, problem.objective));
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    let spread = values.get(values.len() * 9 / 10).map_or(0.0, |high| high - values[0]);

    let (mut rivals, mut models) = (Vec::new(), 0);
    let unit = Frame::new(problem, best.x, truths.iter().map(|truth| truth.x)).reach;
    for (place, &design) in ranked.iter().enumerate().skip(1) {
        let frame = Frame::new(problem, design.x, std::iter::empty());
        let distance = |other: &Design| frame.offset(other.x).map(|offset| offset.norm());
        let to_better =
            ranked[..place].iter().filter_map(|better| Some((distance(better)?, f(better))));
        let is_rival = match to_better.min_by(|a, b| a.0.total_cmp(&b.0)) {
            None => true,
            Some((gap, _)) if gap <= APART * unit => false,
            Some((gap, better)) => {
                let is_near = |other: &&Design| distance(other).is_some_and(|own| own < gap / 2.0);
                let is_worked =
                    models < 2 * MOST && truths.iter().filter(is_near).count() > COMPANY;
                let worse = f(design) - better;
                let is_flat = |slope: f64| slope * gap < FLAT * worse;
                models += usize::from(is_worked);
                is_worked
                    && (worse <= TIE * spread
                        || steepness(problem, history, truths, design).is_some_and(is_flat))
            }
        };
        rivals.extend(is_rival.then(|| design.clone()));
        if rivals.len() == MOST {
            break;
        }
    }
    rivals
}

/// How fast the goal could still improve at a design, for a whole range of the variables.
fn steepness(
    problem: &Problem,
    history: &History,
    truths: &[Design],
    design: &Design,
) -> Option<f64> {
    let local = Local::around(problem, history, truths, design.x)?;
    let leftover = Standstill::of(problem, truths, design, &local.frame, Some(&local)).leftover?;
    Some(leftover / local.frame.reach)
}
