//! Which levels pay, and which are worth a probe.

use super::costs::{Costs, violates_a_priori};
use super::experience::{Experience, WINDOW};
use super::screen::Screen;
use crate::domain::problem::{Level, Problem};
use crate::method::budget::{Ledger, SHARE_OF_BASE};
use crate::model::Correction;

/// A level that saves more than it costs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Paying {
    pub level: Level,
    /// The share that it stops, of the points that reach it.
    pub stop_rate: f64,
}

/// The levels that pay, by the share of their latest visits that ended in a stop.
pub fn paying_levels(
    problem: &Problem,
    experience: &Experience,
    screens: &[Screen],
    costs: &Costs,
) -> Vec<Paying> {
    let paying = |(level, screen): (Level, &Screen)| {
        let (toll, remainder) = costs.toll(level).zip(costs.remainder(level))?;
        let fidelity = problem.fidelity(level);
        // Stopped points are forgotten sooner than the others, so only the latest give a fair rate.
        let visits = (experience.latest_first().take(WINDOW))
            .filter(|o| o.cost(fidelity).is_some() && !violates_a_priori(problem, o));
        let stops = visits.clone().filter(|o| o.stopped_at == Some(fidelity)).count();
        // Its first visits could stop nothing. After them it has the benefit of the doubt.
        let too_early = if screen.pairs < WINDOW / 2 { Correction::PAIRS } else { 0 };
        let visits = visits.count().saturating_sub(too_early).max(stops);
        let is_known = visits > 0 || screen.staleness == 0;
        let stop_rate = (stops as f64 + 0.5) / (visits + 1) as f64;
        (is_known && stop_rate * remainder > toll && screen.is_of_use())
            .then_some(Paying { level, stop_rate })
    };
    problem.levels().zip(screens).filter_map(paying).collect()
}

/// The levels to visit in order to learn about them, as far as the budget goes.
pub fn probes(
    problem: &Problem,
    experience: &Experience,
    screens: &[Screen],
    costs: &Costs,
    paying: &[Paying],
    ledger: &Ledger,
) -> Vec<Level> {
    let idle = problem
        .levels()
        .zip(screens)
        .filter(|(level, _)| !paying.iter().any(|p| p.level == *level));
    let Some(truth) = costs.truth() else {
        return idle.map(|(level, _)| level).take(1).collect();
    };
    // Once points are being stopped, an audit comes before any probe.
    let mut available = ledger.available(truth) - if paying.is_empty() { 0.0 } else { truth };
    // A level is worth learning about if it could pay by stopping most of the truths that are now
    // wasted. What a paying level lets through is harder to stop.
    let prize = 0.75 * wasted_truths(problem, experience) / (1 + 2 * paying.len()) as f64;
    // A level never run is taken to cost what the one below does, and a half more.
    let guess = |level: Level| (0..level.0).rev().find_map(|below| costs.toll(Level(below)));
    let toll = |level| costs.toll(level).or(guess(level).map(|toll| 1.5 * toll)).unwrap_or(0.0);
    let candidates: Vec<_> = idle
        .filter(|&(level, _)| toll(level) < prize * costs.remainder(level).unwrap_or(truth))
        .collect();

    let mut probes = Vec::new();
    for &(level, screen) in &candidates {
        let toll = toll(level);
        let learning = screen.pairs < Correction::PAIRS + 2;
        let upkeep =
            SHARE_OF_BASE * truth * (screen.staleness + 1) as f64 / candidates.len() as f64;
        if toll <= available && (learning || toll <= upkeep) {
            probes.push(level);
            available -= toll;
        }
        // Spend on the cheap levels until they are known, and on one unknown cost at a time.
        let gives_pairs = screen.pairs > 0 && screen.staleness < WINDOW as u64;
        if costs.toll(level).is_none() || (learning && toll > 0.0 && gives_pairs) {
            break;
        }
    }
    probes
}

/// The share of recent truths that gave no new incumbent: the most that another level could stop.
fn wasted_truths(problem: &Problem, experience: &Experience) -> f64 {
    let truths = experience
        .latest_first()
        .filter_map(|o| Some((o.outputs(problem.true_fidelity())?, o.incumbent?)));
    let truths = truths.take(WINDOW);
    let useful = truths
        .clone()
        .filter(|(outputs, best)| problem.feasible_objective(outputs).is_some_and(|f| f < *best));
    1.0 - useful.count() as f64 / (truths.count() + 4) as f64
}
