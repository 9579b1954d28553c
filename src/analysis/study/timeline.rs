//! A search over time: its best against cost and the clock, and how many workers were busy.

use serde::Serialize;

use crate::analysis::designs;
use crate::domain::front::{Front, union_volume};
use crate::domain::number::percent;
use crate::domain::problem::Problem;
use crate::domain::simulation::{Outputs, Simulation};
use crate::domain::standing::Shortfall;
use crate::store::History;

/// In seconds. A longer time with no call running, and longer than any call, is a pause between
/// two commands.
const PAUSE: f64 = 60.0;
/// The last part of the cost, by which a run is judged.
const LAST: f64 = 0.25;
/// It has settled if that part brought less than this share of its gain.
const SETTLED: f64 = 0.01;
/// Fewer truths show no trend.
const TRUTHS: usize = 4;
/// The times at which the workers are counted, and the goals whose front has its volume measured.
const BINS: usize = 120;
const GOALS: usize = 3;

/// A new best.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub cost: f64,
    pub seconds: f64,
    /// The minimized goal, or the violation, or minus the front's share of its final volume.
    pub value: f64,
}

#[derive(Default)]
pub(crate) struct Timeline {
    pub goal: Vec<Moment>,
    /// Up to the first feasible point.
    pub violation: Vec<Moment>,
    pub cost: f64,
    /// Without pauses. `None` if the calls do not say when they began.
    pub seconds: Option<f64>,
    /// For each of equal spans of that time, the mean number of truths running, and of all calls.
    pub workers: Vec<[f64; 2]>,
    truths: usize,
}

/// Whether a run was still getting anywhere.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Trend {
    /// The share of the gain that came with the last quarter of the cost.
    pub last_gain: f64,
    pub settled: bool,
}

impl Trend {
    pub fn words(self) -> (&'static str, String) {
        let detail =
            format!("the last quarter of the cost brought {} of the gain", percent(self.last_gain));
        (if self.settled { "settled" } else { "improving" }, detail)
    }
}

/// Each call with its start, on a clock that leaves out pauses, in the order of their ends.
fn clocked(history: &History) -> (Vec<(f64, &Simulation)>, bool) {
    let own = history.simulations().filter(|call| !call.imported);
    let mut calls: Vec<_> = own.map(|call| (call.started.unwrap_or(f64::NAN), call)).collect();
    let longest = calls.iter().map(|(_, call)| call.seconds).fold(PAUSE, f64::max);
    // What an older version stored came first, and took no time that is known.
    let first = calls.iter().map(|(start, _)| *start).fold(f64::NAN, f64::min);
    calls
        .sort_by(|a, b| a.1.started.partial_cmp(&b.1.started).unwrap_or(std::cmp::Ordering::Equal));
    let (mut left_out, mut busy_until) = (first, first);
    for (start, call) in calls.iter_mut().filter(|(start, _)| !start.is_nan()) {
        left_out += Some(*start - busy_until).filter(|&idle| idle > longest).unwrap_or(0.0);
        busy_until = busy_until.max(*start + call.seconds);
        *start -= left_out;
    }
    let end = |(start, call): &(f64, &Simulation)| (start + call.seconds).max(0.0);
    calls.sort_by(|a, b| end(a).total_cmp(&end(b)));
    (calls, !first.is_nan())
}

impl Timeline {
    pub(super) fn of(problem: &Problem, history: &History) -> Self {
        let (calls, is_timed) = clocked(history);
        let earlier =
            history.simulations().filter(|call| call.imported).map(|call| (f64::NAN, call));
        let is_eligible = designs::eligibility(problem, history);
        let (mut timeline, mut seconds) = (Self::default(), 0.0_f64);
        let (mut best, mut goals) = (None::<Outputs>, Vec::new());
        for (start, call) in earlier.chain(calls.iter().copied()) {
            timeline.cost += if call.imported { 0.0 } else { call.cost };
            seconds = seconds.max(start + call.seconds);
            let truth = problem.true_fidelity();
            if call.fidelity != truth || call.outputs.is_none() || !is_eligible(&call.x) {
                continue;
            }
            let Some(outputs) = designs::mean(problem, history.simulations_of(&call.x), truth)
            else {
                continue;
            };
            let moment = |value| Moment { cost: timeline.cost, seconds, value };
            timeline.truths += 1;
            goals.extend(problem.feasible_objectives(&outputs).map(|own| (moment(0.0), own)));
            if best.as_ref().is_none_or(|best| designs::compare(problem, &outputs, best).is_lt()) {
                match problem.feasible_objective(&outputs) {
                    Some(f) => timeline.goal.push(moment(f)),
                    None => timeline
                        .violation
                        .push(moment(Shortfall::of(problem, &outputs).violation())),
                }
                best = Some(outputs);
            }
        }
        if let Some(first) = timeline.goal.first().filter(|_| !timeline.violation.is_empty()) {
            timeline.violation.push(Moment { value: 0.0, ..*first });
        }
        if problem.has_several_objectives() {
            timeline.goal = volumes(&goals);
        }
        timeline.seconds = Some(seconds).filter(|&seconds| is_timed && seconds > 0.0);
        timeline.workers = timeline.seconds.map_or(Vec::new(), |all| busy(problem, &calls, all));
        timeline
    }

    pub fn trend(&self) -> Option<Trend> {
        let moments = if self.goal.is_empty() { &self.violation } else { &self.goal };
        let (first, last) = (moments.first()?, moments.last()?);
        let before = moments.iter().rfind(|moment| moment.cost <= (1.0 - LAST) * self.cost);
        let gain = |from: &Moment| (from.value - last.value) / (first.value - last.value);
        let last_gain = before.map_or(1.0, |before| gain(before).max(0.0));
        // A huge first gain must not hide a goal that is still halving.
        let is_slight = before.is_some_and(|before| {
            let is_nought = last_gain < SETTLED * SETTLED * SETTLED;
            is_nought || before.value - last.value <= SETTLED * last.value.abs()
        });
        (self.truths >= TRUTHS)
            .then_some(Trend { last_gain, settled: last_gain < SETTLED && is_slight })
    }

    /// The mean number of calls running, if there ever were several.
    pub fn mean_workers(&self) -> Option<f64> {
        let all = self.workers.iter().map(|[_, all]| *all);
        crate::analysis::mean(all.clone()).filter(|_| all.fold(0.0, f64::max) > 1.2)
    }
}

fn busy(problem: &Problem, calls: &[(f64, &Simulation)], seconds: f64) -> Vec<[f64; 2]> {
    let mut bins = vec![[0.0; 2]; BINS];
    for (start, call) in calls.iter().filter(|(start, _)| !start.is_nan()) {
        let [from, to] = [*start, start + call.seconds].map(|time| time / seconds * BINS as f64);
        for (place, bin) in bins.iter_mut().enumerate().take(to.ceil() as usize).skip(from as usize)
        {
            let share = to.min(place as f64 + 1.0) - from.max(place as f64);
            bin[0] += if call.fidelity == problem.true_fidelity() { share } else { 0.0 };
            bin[1] += share;
        }
    }
    bins
}

/// The volume that the front dominates as it grows, up to a little beyond its final extremes.
fn volumes(goals: &[(Moment, Vec<f64>)]) -> Vec<Moment> {
    let mut last = Front::default();
    goals.iter().for_each(|(_, own)| last.add(own));
    let count = goals.first().map_or(0, |(_, own)| own.len());
    let range = |goal: usize| {
        let values = last.members().iter().map(|member| member[goal]);
        let (least, most) =
            (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
        (most, Some(most - least).filter(|&width| width > 0.0).unwrap_or(1.0))
    };
    let ranges: Vec<_> = (0..count).map(range).collect();
    let volume = |front: &Front| {
        let corner = |member: &Vec<f64>| -> Vec<f64> {
            member
                .iter()
                .zip(&ranges)
                .map(|(f, (most, width))| ((most - f) / width + 0.1).max(0.0))
                .collect()
        };
        let corners: Vec<_> = front.members().iter().map(corner).collect();
        union_volume(&mut corners.iter().map(Vec::as_slice).collect::<Vec<_>>())
    };
    if count > GOALS {
        return Vec::new();
    }
    let (whole, mut front) = (volume(&last), Front::default());
    let grown = goals.chunks(goals.len().div_ceil(BINS).max(1)).map(|chunk| {
        chunk.iter().for_each(|(_, own)| front.add(own));
        Moment { value: -volume(&front) / whole, ..chunk[chunk.len() - 1].0 }
    });
    let mut moments: Vec<_> = grown.collect();
    moments.dedup_by_key(|moment| moment.value);
    moments
}
