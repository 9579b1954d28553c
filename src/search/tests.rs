//! The search on small problems, a call at a time. Costs are in truths.

use proptest::prelude::*;

use super::*;
use crate::domain::point;
use crate::domain::problem::{Column, DesignVariable, OutputType, Role};
use crate::domain::simulation::{Outputs, Status};
use crate::model::median;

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

/// One worker's calls, until `hear` is content with one or the budget is spent. `costs` are by
/// level. Returns what was spent.
fn drive(
    search: &mut Search,
    costs: &[f64],
    budget: f64,
    mut simulate: impl FnMut(&[f64], Level, u32) -> Vec<f64>,
    mut hear: impl FnMut(Level, &Outputs) -> bool,
) -> f64 {
    let (problem, mut spent, mut all) = (search.archive.problem, 0.0, Vec::<Simulation>::new());
    while spent < budget {
        let (truths, rounds) = (budget - spent, f64::INFINITY);
        let situation =
            Situation { workers: 1, truth: Some(1.0), truths, rounds, nomad_is_free: false };
        let request = search.ask(situation);
        assert_ne!(request, Request::Wait, "no call is running");
        let Request::Simulate { x, level, draw } = request else { break };
        assert!(problem.admits(&x), "{x:?}");
        let (outputs, cost) = (problem.judged(Outputs(simulate(&x, level, draw))), costs[level.0]);
        spent += cost;
        if hear(level, &outputs) {
            return spent;
        }
        let (fidelity, outputs) = (problem.fidelity(level), Some(outputs));
        let is_same = |own: &Simulation| (&own.x, own.fidelity, own.draw) == (&x, fidelity, draw);
        assert!(!all.iter().any(is_same), "{x:?} is asked for twice");
        all.push(Simulation {
            x: x.clone(),
            fidelity,
            draw,
            status: Status::Ok,
            outputs,
            cost,
            ..Simulation::default()
        });
        search.tell(&x, &all.iter().filter(|own| own.x == x).cloned().collect::<Vec<_>>(), cost);
    }
    f64::INFINITY
}

/// The cost at the first feasible truth whose goal is at most `target`; infinite beyond 40.
fn cost_to_reach(
    target: f64,
    problem: &Problem,
    start: &[f64],
    seed: u64,
    simulate: Simulator,
) -> f64 {
    drive(
        &mut Search::new(problem, &[start.to_vec()], seed),
        &[CHEAP, 1.0][2 - problem.fidelities.len()..],
        40.0,
        |x, level, _| simulate(x, 1.0 - problem.fidelity(level)),
        |level, outputs| {
            level == problem.truth()
                && problem.feasible_objective(outputs).is_some_and(|f| f <= target)
        },
    )
}

/// A standard normal number that its keys decide.
fn normal(keys: &[u64]) -> f64 {
    let seed = keys.iter().fold(0, |seed, &key| fastrand::Rng::with_seed(seed ^ key).u64(..));
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0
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
fn a_better_basin_is_found_with_or_without_an_equality() {
    // Along x₀ there is a dip of 0.59 near the start, and one of −0.61 a third of the box away.
    let dips = |x: &[f64], error: f64| {
        let at = x[0] + 0.03 * error;
        vec![
            (at * at - 2.25).powi(2) + 0.4 * at + x[1] * x[1],
            x[1] + x[2].powi(3) + x[2] + 0.05 * error,
        ]
    };
    for limit in [
        Role::Within { at_least: None, at_most: Some(999.0) },
        Role::Equals { value: 0.0, tolerance: 1e-3 },
    ] {
        let problem = problem(&[(-5.0, 5.0); 3], &[limit]);
        let costs = [1, 2, 3, 4, 5]
            .map(|seed| cost_to_reach(-0.55, &problem, &[1.6, 0.5, 0.5], seed, &dips));
        assert!(median(costs) < Some(12.0), "{limit:?} {costs:?}");
    }
}

#[test]
fn only_a_jagged_level_is_opened_widely() {
    let problem = problem(&[(-5.0, 5.0); 3], &[]);
    for (noise, furthest) in [(0.0, 2.0), (20.0, 4.5)] {
        let mut points = Vec::new();
        let simulate = |x: &[f64], _, _| {
            points.push(x[0]);
            vec![bowl(x, 1.0) + noise * normal(&[point::key(x)])]
        };
        drive(&mut Search::new(&problem, &[vec![1.0; 3]], 1), &[1e-3, 1.0], 5.0, simulate, {
            let mut calls = 0;
            move |_, _| {
                calls += 1;
                calls == 6
            }
        });
        assert!(
            (points.iter().fold(0.0, |most, &own| own.max(most)) - furthest).abs() < 1e-9,
            "{points:?}"
        );
    }
}

#[test]
fn a_run_that_goes_on_from_stored_calls_finds_the_level_jagged_again() {
    let problem = problem(&[(-5.0, 5.0); 3], &[]);
    let simulate = |x: &[f64]| vec![bowl(x, 1.0) + 20.0 * normal(&[point::key(x)])];
    let mut search = Search::new(&problem, &[vec![1.0; 3]], 1);
    for index in 0..12 {
        let x = vec![f64::from(index) / 4.0, -1.0, f64::from(index % 3)];
        let outputs = Some(problem.judged(Outputs(simulate(&x))));
        let stored = Simulation {
            x: x.clone(),
            status: Status::Ok,
            outputs,
            cost: CHEAP,
            ..Simulation::default()
        };
        search.tell(&x, &[stored], 0.0);
    }
    drive(&mut search, &[CHEAP, 1.0], 4.0, |x, _, _| simulate(x), |_, _| false);
    assert!(search.archive.is_jagged);
}

#[test]
fn a_gamble_spends_no_truth_where_the_cheap_level_rules_it_out_or_gives_up() {
    // The goal falls towards a hidden limit. x₀ has an exact limit, and x₁ one where calls give up.
    let problem = problem(&[(0.0, 1.0); 4], &[AT_MOST_0; 2]);
    for seed in 1..=3 {
        let (mut truths, mut wasted) = (0, Vec::new());
        let simulate = |x: &[f64], level: Level, _| {
            let is_truth = level == problem.truth();
            truths += usize::from(is_truth);
            wasted.extend((is_truth && truths > 12 && x[0].min(x[1]) < 0.68).then(|| x.to_vec()));
            let shortage = if is_truth { (0.3 - x[2] * x[3]).max(0.0) } else { 1.0 };
            vec![x.iter().sum(), if x[1] < 0.7 { f64::NAN } else { 0.7 - x[0] }, shortage]
        };
        let mut search = Search::new(&problem, &[vec![0.9; 4]], seed);
        drive(&mut search, &[0.01, 1.0], 36.0, simulate, |_, _| false);
        assert!(truths > 20 && wasted.is_empty(), "{seed}: {truths} {wasted:?}");
    }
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
fn a_level_that_hides_the_start_s_basin_does_not_lose_it() {
    let cost = cost_to_reach(4.9, &problem(&[(-5.0, 5.0); 3], &[]), &[1.0; 3], 1, &|x, error| {
        let far = 5.0 + 3.0 * x.iter().map(|x| (x - 4.0).powi(2)).sum::<f64>();
        vec![if error > 0.0 { far } else { far.min(bowl(x, 0.0)) }]
    });
    assert!(cost < 40.0, "{cost}");
}

#[test]
fn only_the_variables_that_a_level_is_blind_to_need_truths_of_their_own() {
    let guided = problem(&[(-5.0, 5.0); 12], &[]);
    let alone = Problem { fidelities: vec![1.0], ..guided.clone() };
    let costs = [alone, guided].map(|problem| {
        cost_to_reach(1.1, &problem, &[1.0; 12], 1, &|x, error| {
            let seen = [
                &[if error > 0.0 { 1.0 } else { x[0] }, if error > 0.0 { 1.0 } else { x[1] }],
                &x[2..],
            ]
            .concat();
            vec![seen.chunks(3).map(|x| bowl(x, error)).sum()]
        })
    });
    assert!(costs[1] < 12.0 && costs[1] < costs[0] / 2.0, "{costs:?}");
}

#[test]
fn many_variables_that_matter_to_no_level_cost_two_truths() {
    let cost = |size: usize| {
        let problem = problem(&vec![(-5.0, 5.0); size], &[]);
        cost_to_reach(0.28, &problem, &vec![1.0; size], 1, &|x, error| vec![bowl(x, error)])
    };
    assert!(cost(15) < cost(3) + 5.0, "{} {}", cost(15), cost(3));
}

#[test]
fn variables_that_a_hidden_limit_does_not_need_are_soon_found() {
    // The start is just inside the limit, which all but the last two variables bear on.
    let problem = problem(&[(0.0, 1.0); 12], &[AT_MOST_0]);
    let costs = [1, 2, 3].map(|seed| {
        cost_to_reach(9.05, &problem, &[0.9; 12], seed, &|x, error| {
            let shortage = (0.345 - x[..10].iter().product::<f64>()).max(0.0);
            vec![x.iter().sum(), if error > 0.0 { 1.0 } else { shortage }]
        })
    });
    assert!(costs.iter().all(|&cost| cost < 22.0), "{costs:?}");
}

#[test]
fn on_a_rough_level_a_front_s_descents_never_wait_for_nothing() {
    let problem = problem(&[(-5.0, 5.0); 3], &[Role::Minimize]);
    for seed in 1..=4 {
        let simulate = |x: &[f64], level: Level, _| {
            let error = 1.0 - problem.fidelity(level);
            let noise = |column| error * normal(&[seed, column, point::key(x)]);
            vec![bowl(x, error) + 6.0 * noise(0), shortfall(x, error) + 0.5 * noise(1)]
        };
        let mut truths = 0;
        drive(
            &mut Search::new(&problem, &[vec![1.0; 3]], seed),
            &[0.03, 1.0],
            40.0,
            simulate,
            |level, _| {
                truths += level.0;
                false
            },
        );
        assert!(truths > 15, "{seed}: {truths}");
    }
}

#[test]
fn with_nothing_to_vary_the_start_is_the_answer() {
    let problem = problem(&[(1.0, 1.0); 3], &[]);
    let cost =
        |target| cost_to_reach(target, &problem, &[1.0; 3], 1, &|x, error| vec![bowl(x, error)]);
    assert_eq!((cost(29.0), cost(0.0)), (1.0, f64::INFINITY));
}

#[test]
fn a_limit_that_grows_exponentially_costs_little() {
    // The most of x₀ with exp(x₀) ≤ x₁ ≤ 20 is ln 20.
    let steep = problem(&[(0.0, 100.0), (0.0, 20.0)], &[AT_MOST_0]);
    let steep = cost_to_reach(-2.96, &steep, &[0.0, 2.0], 1, &|x, error| {
        vec![-x[0], (x[0] + 0.05 * error).exp() - x[1]]
    });
    assert!(steep < 6.0, "{steep}");
}

#[test]
fn a_cheap_call_that_loses_its_goal_has_failed() {
    let mut truths_beyond = 0;
    let problem = problem(&[(-5.0, 5.0); 3], &[AT_MOST_0]);
    let simulate = |x: &[f64], level: Level, _| {
        truths_beyond += usize::from(level == problem.truth() && x[1] < -1.1);
        vec![if x[1] < -1.0 { f64::NAN } else { bowl(x, 0.0) }, x[0] - 4.0]
    };
    drive(&mut Search::new(&problem, &[vec![1.0; 3]], 1), &[CHEAP, 1.0], 12.0, simulate, |_, _| {
        false
    });
    assert_eq!(truths_beyond, 0);
}

#[test]
fn it_takes_a_finer_level_that_is_better_and_not_much_dearer() {
    let problem = Problem { fidelities: vec![0.0, 0.5, 1.0], ..problem(&[(-5.0, 5.0); 3], &[]) };
    let cases = [
        ([0.04, 0.08], 0.2, 1),
        ([0.04, 0.08], 0.9, 0),
        ([0.01, 0.08], 0.2, 0),
        ([0.15, 0.3], 0.2, 0),
    ];
    for ([lowest, middle], error, level) in cases {
        let mut search = Search::new(&problem, &[vec![1.0; 3], vec![2.0; 3]], 1);
        let simulate = |x: &[f64], level: Level, _| vec![bowl(x, [1.0, error, 0.0][level.0])];
        drive(&mut search, &[lowest, middle, 1.0], 5.0, simulate, |_, _| false);
        assert_eq!(search.level, Level(level), "{lowest} {middle} {error}");
    }
}

#[test]
fn under_noise_the_choice_keeps_to_the_means_whether_or_not_points_share_it() {
    let problem = Problem { noisy: true, ..problem(&[(-5.0, 5.0); 3], &[AT_MOST_0]) };
    let losses = [false, true].map(|is_shared| {
        [1, 2, 3, 4, 5, 6, 7].map(|seed| {
            let simulate = |x: &[f64], level: Level, draw: u32| {
                let (error, own) =
                    (1.0 - problem.fidelity(level), if is_shared { 0 } else { point::key(x) });
                let noise = |column| {
                    (1.0 + 2.0 * error) * normal(&[seed, own, column, draw.into(), level.0 as u64])
                };
                vec![bowl(x, error) + 0.8 * noise(0), shortfall(x, error) + 0.05 * noise(1)]
            };
            let mut search = Search::new(&problem, &[vec![1.0; 3]], seed);
            drive(&mut search, &[0.1, 1.0], 70.0, simulate, |_, _| false);
            let x = &search.choice(1, true)[0];
            assert!(shortfall(x, 0.0) <= 0.0, "{is_shared} {seed}: {x:?}");
            (bowl(x, 0.0) - 0.4465) / 0.8
        })
    });
    assert!(losses.iter().all(|&own| median(own) < Some(0.6)), "{losses:?}");
}

#[test]
fn under_noise_the_points_of_a_grid_are_repeated_until_the_best_shows() {
    let mut problem =
        Problem { noisy: true, fidelities: vec![1.0], ..problem(&[(0.0, 3.0); 2], &[]) };
    problem.variables.iter_mut().for_each(|variable| variable.step = Some(1.0));
    for seed in 1..=3 {
        let mut calls = 0;
        let simulate = |x: &[f64], _, draw: u32| {
            calls += 1;
            vec![
                (x[0] - 2.0).powi(2)
                    + (x[1] - 1.0).powi(2)
                    + normal(&[seed, point::key(x), draw.into()]),
            ]
        };
        let mut search = Search::new(&problem, &[vec![0.0; 2]], seed);
        drive(&mut search, &[1.0], 80.0, simulate, |_, _| false);
        assert!(calls > 70 && search.choice(1, true) == [[2.0, 1.0]], "{seed}: {calls}");
    }
}
