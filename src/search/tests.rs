//! The search on small problems, a call at a time. Costs are in truths.

use proptest::prelude::*;

use super::*;
use crate::domain::problem::{Column, DesignVariable, OutputType, Role};
use crate::domain::simulation::{Outputs, Status};

const AT_MOST_0: Role = Role::Within { at_least: None, at_most: Some(0.0) };
const CHEAP: f64 = 0.05;

/// From a point, and 0 at the truth or 1 at the cheap level, to the outputs.
type Simulator<'a> = &'a dyn Fn(&[f64], f64) -> Vec<f64>;

fn problem(bounds: &[(f64, f64)], limits: &[Role]) -> Problem {
    let roles =
        [Role::Minimize].iter().chain(limits).enumerate().map(|(j, &role)| (Column(j), role));
    let types = vec![OutputType::Extra; 1 + limits.len()];
    let variable = |&(lower, upper): &(f64, f64)| DesignVariable {
        lower: lower.is_finite().then_some(lower),
        upper: upper.is_finite().then_some(upper),
        ..DesignVariable::default()
    };
    let variables = bounds.iter().map(variable).collect();
    Problem {
        variables,
        epsilon: 0.0,
        ..Problem::with_roles(bounds.len(), types, roles, vec![0.0, 1.0])
    }
}

/// The cost at the first feasible truth whose goal is at most `target`; infinite beyond 40.
fn cost_to_reach(
    target: f64,
    problem: &Problem,
    start: &[f64],
    seed: u64,
    simulate: Simulator,
) -> f64 {
    let (mut search, mut spent) = (Search::new(problem, &[start.to_vec()], seed), 0.0);
    while spent < 40.0 {
        let (truths, rounds) = (40.0 - spent, f64::INFINITY);
        let situation =
            Situation { workers: 1, truth: Some(1.0), truths, rounds, nomad_is_free: false };
        let Request::Simulate { x, level, .. } = search.ask(situation) else { break };
        assert!(problem.admits(&x), "{x:?}");
        let (fidelity, is_truth) = (problem.fidelity(level), level == problem.truth());
        let (outputs, cost) = (
            problem.judged(Outputs(simulate(&x, 1.0 - fidelity))),
            if is_truth { 1.0 } else { CHEAP },
        );
        spent += cost;
        if is_truth && problem.feasible_objective(&outputs).is_some_and(|f| f <= target) {
            return spent;
        }
        let simulation = Simulation {
            x: x.clone(),
            fidelity,
            status: Status::Ok,
            outputs: Some(outputs),
            cost,
            ..Simulation::default()
        };
        search.tell(&x, &[simulation], cost);
    }
    f64::INFINITY
}

/// It is 0 at (1.5, −2, 0.7), and 28.15 at (1, 1, 1).
fn bowl(x: &[f64], error: f64) -> f64 {
    let terms = x.iter().zip([(1.0, 1.5), (3.0, -2.0), (10.0, 0.7)]);
    terms.map(|(x, (weight, centre))| weight * (x - centre - 0.05 * error).powi(2)).sum()
}

/// With x₀ + x₁ + x₂ at 1 or more, the bowl is 0.4465 at best.
fn shortfall(x: &[f64], error: f64) -> f64 {
    1.0 - x.iter().sum::<f64>() * (1.0 + 0.03 * error) + 0.05 * error
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, failure_persistence: None, ..ProptestConfig::default() })]

    /// A shift is in units of the new scale, and leaves the values enough digits.
    #[test]
    fn no_scale_or_shift_changes_the_cost(powers in [-20..=20, -20..=20, -20..=20, -20..=20, -20..=20], shifts in [-1e4..1e4, -1e4..1e4, -1e4..1e4, -1e4..1e4, -1e4..1e4]) {
        let cost = |powers: [i32; 5], shifts: [f64; 5]| {
            let to = |k: usize, value: f64| (value + shifts[k]) * 10f64.powi(powers[k]);
            let limit = Role::Within { at_least: None, at_most: Some(to(4, 0.0)) };
            let problem = problem(&[0, 1, 2].map(|k| (to(k, -5.0), to(k, 5.0))), &[limit]);
            cost_to_reach(to(3, 0.7), &problem, &[0, 1, 2].map(|k| to(k, 1.0)), 1, &|x, error| {
                let x = [0, 1, 2].map(|k| x[k] / 10f64.powi(powers[k]) - shifts[k]);
                vec![to(3, bowl(&x, error)), to(4, shortfall(&x, error))]
            })
        };
        let (plain, scaled) = (cost([0; 5], [0.0; 5]), cost(powers, shifts));
        prop_assert!(plain < 6.0 && scaled < plain + 2.5, "{plain} {scaled}");
    }
}

#[test]
fn an_equality_costs_about_what_an_inequality_does_however_it_is_written() {
    let cost = |limits: &[Role], outputs: &dyn Fn(f64) -> Vec<f64>| {
        cost_to_reach(0.7, &problem(&[(-5.0, 5.0); 3], limits), &[1.0; 3], 1, &|x, error| {
            [vec![bowl(x, error)], outputs(shortfall(x, error))].concat()
        })
    };
    let stated = cost(&[Role::Equals { value: 0.0, tolerance: 1e-3 }], &|own| vec![own]);
    let as_two_sides = cost(&[AT_MOST_0; 2], &|own| vec![own - 1e-3, -own - 1e-3]);
    assert!(stated < 7.0 && as_two_sides < 7.0, "{stated} {as_two_sides}");
}

#[test]
fn bounds_and_starts_that_say_nothing_of_the_scale_cost_little() {
    for (side, start) in [(1e3, 0.0), (1e20, 0.0), (1e20, 1.0), (f64::INFINITY, 1e-12), (5.0, 1e-9)]
    {
        let problem = problem(&[(-side, side); 3], &[]);
        let cost =
            cost_to_reach(0.1, &problem, &[start, start, 1.0], 1, &|x, error| vec![bowl(x, error)]);
        assert!(cost < 12.0, "{side} {start}: {cost}");
    }
}

#[test]
fn huge_values_and_penalties_cost_little() {
    let simulators: [Simulator; 4] = [
        &|x, error| vec![bowl(x, error), x[0] - 1e30],
        &|x, error| vec![bowl(x, error), 1e200 * (x[0] - 4.0)],
        &|x, error| vec![if x[0] + x[2] > 2.5 { 1e10 } else { bowl(x, error) }, -1.0],
        &|x, error| vec![if x == [1.0; 3] { 1e19 } else { bowl(x, error) }, -1.0],
    ];
    for (index, simulate) in simulators.into_iter().enumerate() {
        let cost =
            cost_to_reach(0.1, &problem(&[(-5.0, 5.0); 3], &[AT_MOST_0]), &[1.0; 3], 1, simulate);
        assert!(cost < 12.0, "{index}: {cost}");
    }
}

#[test]
fn the_cheap_level_finds_the_way_off_a_plateau() {
    let dip = |x: &[f64], error: f64| {
        vec![
            (x.iter().map(|x| (x - 0.7 - 0.01 * error).powi(2)).sum::<f64>() / 0.09 - 1.0).min(0.0),
        ]
    };
    let costs = [1, 2, 3]
        .map(|seed| cost_to_reach(-0.99, &problem(&[(0.0, 1.0); 3], &[]), &[0.1; 3], seed, &dip));
    assert!(costs.iter().all(|&cost| cost < 20.0), "{costs:?}");
}

#[test]
fn a_level_that_is_blind_or_misleads_costs_at_most_twice_the_truth_alone() {
    let guided = problem(&[(-5.0, 5.0); 3], &[]);
    let alone = Problem { fidelities: vec![1.0], ..guided.clone() };
    let alone = cost_to_reach(0.28, &alone, &[1.0; 3], 1, &|x, _| vec![bowl(x, 0.0)]);
    let levels: [Simulator; 2] = [
        &|x, error| vec![bowl(&[x[0], if error > 0.0 { 1.0 } else { x[1] }, x[2]], error)],
        &|x, error| vec![bowl(x, error) * (1.0 - 2.0 * error)],
    ];
    let costs = levels.map(|simulate| cost_to_reach(0.28, &guided, &[1.0; 3], 1, simulate));
    assert!(alone < 20.0 && costs.iter().all(|&cost| cost < 2.0 * alone), "{alone} {costs:?}");
}

#[test]
fn with_nothing_to_vary_the_start_is_the_answer() {
    let problem = problem(&[(1.0, 1.0); 3], &[]);
    let cost =
        |target| cost_to_reach(target, &problem, &[1.0; 3], 1, &|x, error| vec![bowl(x, error)]);
    assert_eq!((cost(29.0), cost(0.0)), (1.0, f64::INFINITY));
}
