//! `auto` on simulators whose low fidelities behave in known ways, under a small direct search.

use fidgate::answer::{Answer, Reason};
use fidgate::method::Strategy;
use fidgate::problem::OutputType::{ExtremeBarrier, Objective, ProgressiveBarrier};
use fidgate::problem::{OutputType, Problem};
use fidgate::simulation::{Outputs, Simulation};
use serde_json::json;

use crate::project::*;
use crate::trace::{Trace, missed_incumbents, total_cost};

const FIDELITIES: [f64; 3] = [0.02, 0.2, 1.0];

/// What a low level shows, given the point's number, the truth, and a random number from -1 to 1.
type Lens = fn(usize, [f64; 2], f64) -> [f64; 2];

/// 300 points of a random search on a bowl, each at every level.
fn trace(seed: u64, lens: Lens, cost: fn(f64) -> f64) -> Trace {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (mut centre, mut best) = (vec![4.0; 4], f64::INFINITY);
    let point = |number: usize| {
        let reach = if number == 0 { 0.0 } else { 1.5 * 0.99f64.powi(number as i32) };
        let x: Vec<f64> =
            centre.iter().map(|value| value + reach * (2.0 * rng.f64() - 1.0)).collect();
        let truth = [x.iter().map(|value| value * value).sum(), 2.0 - x[0] - x[1]];
        if truth[1] <= 0.0 && truth[0] < best {
            (centre, best) = (x.clone(), truth[0]);
        }
        let at = |fidelity: f64| {
            let outputs =
                if fidelity < 1.0 { lens(number, truth, 2.0 * rng.f64() - 1.0) } else { truth };
            Simulation {
                x: x.clone(),
                fidelity,
                cost: cost(fidelity),
                outputs: Some(Outputs(outputs.to_vec())),
                ..Simulation::default()
            }
        };
        FIDELITIES.map(at).to_vec()
    };
    Trace((0..300).map(point).collect())
}

/// For each of several seeds: the answers, their cost over the base case's, and the incumbents
/// missed.
fn replays(
    constraint: OutputType,
    lens: Lens,
    cost: fn(f64) -> f64,
) -> impl Iterator<Item = (Vec<Answer>, f64, usize)> {
    let problem = Problem::new(4, vec![Objective, constraint], FIDELITIES.to_vec());
    (0..4).map(move |seed| {
        let trace = trace(seed, lens, cost);
        let [base, answers] = [Strategy::Truth, Strategy::Auto(Default::default())]
            .map(|method| trace.replay(&problem, &method).unwrap());
        let (ratio, missed) =
            (total_cost(&answers) / total_cost(&base), missed_incumbents(&base, &answers));
        (answers, ratio, missed)
    })
}

#[test]
fn a_biased_noisy_level_quarters_the_cost() {
    let lens: Lens = |_, [f, c], noise| [0.8 * f + 5.0 + 0.02 * noise, c + 0.7 + 0.02 * noise];
    for (answers, ratio, missed) in replays(ExtremeBarrier, lens, |f| f) {
        assert!(ratio < 0.25 && missed <= 1, "{ratio} {missed}");
        assert!(answers.iter().any(|answer| answer.audit.is_some()));
    }
}

#[test]
fn useless_levels_cost_at_most_five_percent_and_lose_nothing() {
    let lenses: [Lens; 3] =
        [|_, _, noise| [50.0 * noise, 9.0 * noise], |_, _, _| [1.0, 1.0], |_, _, _| [f64::NAN; 2]];
    let useless = lenses
        .into_iter()
        .flat_map(|lens| [|f| f, |_| 0.4].map(|cost| replays(ExtremeBarrier, lens, cost)));
    let dear = replays(ExtremeBarrier, |_, truth, _| truth, |_| 1.0);
    for (_, ratio, missed) in useless.flatten().chain(dear) {
        assert!(ratio <= 1.05 && missed == 0, "{ratio} {missed}");
    }
}

#[test]
fn an_error_that_depends_on_the_point_is_learned() {
    let lens: Lens = |_, [f, c], _| [f + 3.0 * c + c * c, c + 0.2 * f.sqrt()];
    for (_, ratio, missed) in replays(ExtremeBarrier, lens, |f| f) {
        assert!(ratio < 0.35 && missed <= 1, "{ratio} {missed}");
    }
}

#[test]
fn a_level_that_turns_misleading_is_caught_within_a_few_points() {
    let lens: Lens =
        |number, truth, noise| if number < 150 { truth } else { [truth[0], 5.0 + noise] };
    for (answers, ratio, missed) in replays(ExtremeBarrier, lens, |f| f) {
        let caught = answers[150..].iter().position(Answer::is_verified).unwrap();
        assert!(caught <= 4 && missed <= 2 && ratio < 0.8, "{caught} {missed} {ratio}");
    }
}

#[test]
fn the_progressive_barrier_saves_as_much_as_the_extreme_one() {
    for (answers, ratio, missed) in
        replays(ProgressiveBarrier, |_, [f, c], noise| [f, c + 0.01 * noise], |f| f)
    {
        assert!(answers.iter().any(|answer| answer.reason == Reason::Infeasible));
        assert!(ratio < 0.3 && missed <= 1, "{ratio} {missed}");
    }
}

#[test]
fn before_the_first_feasible_point_only_the_least_violation_needs_the_truth() {
    for barrier in ["EB", "PB"] {
        let project = Project::new("print a, 1 - a + (fid < 1) * 0.5", json!({}));
        project.params(&format!("BB_OUTPUT_TYPE OBJ {barrier}"));
        project.eval("r", "-5 0, -4 1, -3 0, -2 1, -1 0");
        project.take_calls();
        let told = project.eval("r", "-8 0");
        assert_eq!(project.take_calls(), ["0.01 -8 0"]);
        // Under PB, NOMAD would list an estimate with a lower f among its best infeasible points.
        let [f, c] = [0, 1].map(|i| told.split(' ').nth(i).unwrap().parse::<f64>().unwrap());
        assert!((c - 9.0).abs() < 0.5 && (f > -1.0) == (barrier == "PB"), "{told}");
        assert_eq!(project.eval("r", "0.5 0"), "0.5 0.5");
        assert_eq!(project.take_calls().pop().unwrap(), "1 0.5 0");
    }
}

#[test]
fn the_neighbours_tell_a_greater_violation_of_a_constraint_that_no_level_shows() {
    let project = Project::new("print a + b, (fid < 1 ? 100 : 20 - a)", json!({}));
    project.params("BB_OUTPUT_TYPE OBJ PB");
    project.eval("r", "-5 0, -4 1, -3 0, -2 2, -1 0, 0 1, 1 3, 2 0, 3 1");
    project.take_calls();
    let told = project.eval("r", "-6 1");
    assert!(project.take_calls().iter().all(|call| !call.starts_with("1 ")));
    let violation: f64 = told.split(' ').nth(1).unwrap().parse().unwrap();
    assert!((violation - 26.0).abs() < 1.5, "{told}");
    assert_eq!(project.eval("r", "5 1"), "6 15");
}

#[test]
fn a_level_whose_failures_foretell_the_truths_stops_on_them() {
    let project = Project::new(&format!("if (b < 0) exit 1; {BOWL}"), json!({}));
    project.eval("r", "9 1, 8 1, 7 1, 6 1, 1 -1, 2 -1, 3 -1, 4 -1, 5 -1");
    project.take_calls();
    assert_eq!(project.eval("r", "6 -1"), "nan nan");
    assert_eq!(project.take_calls(), ["0.01 6 -1"]);
}

#[test]
fn a_tie_is_stopped_but_not_reported_as_one() {
    let project = Project::new("print a, -1", json!({}));
    project.eval("r", "5 0, 4 0, 3 0");
    project.take_calls();
    assert_eq!(project.eval("r", "3 1"), "3.0000000003 -1");
    assert_eq!(project.take_calls(), ["0.01 3 1"]);
}

#[test]
fn what_nomad_is_told_is_kept_apart_from_what_was_printed() {
    // Below the truth, f is 100 too high and the constraint says nothing.
    for (values, f, c) in [
        ("raw", 120.0, 77.0..77.1),
        ("corrected", 20.0, 77.0..77.1),
        ("filled", 20.0, -21.0..-12.0),
    ] {
        let project = Project::new(
            "print a + (fid < 1) * 100, (fid < 1 ? 77 : -a)",
            json!({ "stopped_values": values }),
        );
        project.eval("r", "9 0, 8 0, 7 0, 6 0, 5 0, 4 0");
        let told = project.eval("r", "20 0");
        let told: Vec<f64> = told.split(' ').map(|word| word.parse().unwrap()).collect();
        assert!(told[0] == f && c.contains(&told[1]), "{values}: {told:?}");
        assert_eq!(project.records("simulation").pop().unwrap()["outputs"], json!([120.0, 77.0]));
    }
}

#[test]
fn a_level_that_always_crashes_does_not_hide_the_next() {
    let project = Project::shell(
        "[ $2 = 0.01 ] && exit 1; read a b < $1; echo cost=$2 $a -1",
        json!({ "blackbox": { "cost_pattern": "cost=(\\S+)" } }),
    );
    project.eval("r", &(1..=20).map(|i| format!("{i} 0")).collect::<Vec<_>>().join(","));
    assert_eq!(project.records("answer").pop().unwrap()["fidelity"], 0.1);
}

#[test]
fn it_learns_from_a_sample() {
    let project = Project::new(BOWL, json!({}));
    ok(&mut project.fidgate("sample config.json --size 8"));
    project.eval("r", "4 4");
    project.take_calls();
    assert_eq!(project.eval("r", "6 6"), "72 -5");
    assert_eq!(project.take_calls(), ["0.01 6 6"]);
    has(&ok(&mut project.fidgate("assign config.json")), "exact");
}

#[test]
fn the_a_priori_fidelity_is_used_only_where_it_pays() {
    let points: Vec<_> =
        (1..30).map(|i| format!("{} 0", if i % 2 == 0 { -i } else { 40 - i })).collect();
    for (gate_cost, pays) in [("0.0001", true), ("0.01", false)] {
        let body =
            format!("if (!fid) print \"cost={gate_cost}\" > \"/dev/stderr\"; print a, 1 - a");
        let project =
            Project::new(&body, json!({ "a_priori": { "constraints": [1], "fidelity": 0 } }));
        project.eval("r", &points.join(","));
        assert_eq!(
            project.take_calls().iter().filter(|call| call.starts_with("0 ")).count() > 20,
            pays
        );
    }
}
