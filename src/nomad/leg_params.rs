//! The parameter file of a leg of NOMAD within `solve`: the user's algorithm, on a scaled problem.

use super::params::Params;
use crate::domain::number;
use crate::domain::problem::OutputType;
use crate::domain::variable::Variable;

/// The name of the shell script, beside the file, that stands for the simulator.
pub(crate) const BLACKBOX: &str = "blackbox.sh";

/// Entries that contain one of these concern the start, the budget, the calls or the files. A
/// surrogate's calls would go uncounted.
const OWNED: [&str; 16] = [
    "BB_EXE",
    "BB_MAX_BLOCK_SIZE",
    "BB_REDIRECTION",
    "CACHE",
    "DISPLAY",
    "_FILE",
    "HOT_RESTART",
    "LH_",
    "MAX_BB_EVAL",
    "MAX_EVAL",
    "MAX_TIME",
    "NB_THREADS",
    "SEED",
    "SURROGATE",
    "TMP_DIR",
    "X0",
];
/// These state the problem, which a leg has in other units.
const RESTATED: [&str; 9] = [
    "BB_INPUT_TYPE",
    "BB_OUTPUT_TYPE",
    "DIMENSION",
    "EPSILON",
    "FIXED_VARIABLE",
    "GRANULARITY",
    "INF_STR",
    "LOWER_BOUND",
    "UPPER_BOUND",
];

/// A leg is there for its poll: the search has models of its own. NOMAD's take tens to hundreds
/// of milliseconds a point, so from so many variables on each entry is set, unless the user has.
const THRIFT: [(usize, &str, &str); 5] = [
    (0, "QUAD_MODEL_SEARCH", "no"),
    (11, "DIRECTION_TYPE", "ORTHO 2N"),
    (0, "DIRECTION_TYPE", "ORTHO N+1 NEG"),
    (11, "EVAL_QUEUE_SORT", "DIR_LAST_SUCCESS"),
    (21, "NM_SEARCH", "no"),
];

/// The problem of one leg.
#[derive(Debug, Default)]
pub(crate) struct Stated {
    pub variables: Vec<Variable>,
    pub start: Vec<f64>,
    pub frame: Vec<f64>,
    pub output_types: Vec<OutputType>,
}

/// Whether the user has set the mesh, in the units of the variables.
pub(crate) fn sizes_variables(params: &Params) -> bool {
    let sizes = ["INITIAL_FRAME_SIZE", "INITIAL_MESH_SIZE", "MIN_FRAME_SIZE", "MIN_MESH_SIZE"];
    sizes.iter().any(|name| params.all(name).next().is_some())
}

/// Whether the user has set a limit on the violation, in the units of the constraints.
pub(crate) fn sizes_violations(params: &Params) -> bool {
    ["H_MAX_0", "H_MIN"].iter().any(|name| params.all(name).next().is_some())
}

/// `leg` counts from 1.
pub(crate) fn write(params: &Params, stated: &Stated, leg: usize) -> String {
    let Stated { variables, start, frame, output_types } = stated;
    let vector = |name: &str, value: fn(&Variable) -> Option<f64>, absent: &str| {
        let words = variables.iter().map(|v| value(v).map_or(absent.to_owned(), number::exact));
        format!("{name} ( {} )", words.collect::<Vec<_>>().join(" "))
    };
    let types: Vec<_> = output_types.iter().map(|kind| kind.keyword()).collect();
    let mut lines = vec![
        format!("DIMENSION {}", variables.len()),
        format!("BB_OUTPUT_TYPE {}", types.join(" ")),
        vector("LOWER_BOUND", |variable| variable.lower, "-"),
        vector("UPPER_BOUND", |variable| variable.upper, "-"),
        vector("GRANULARITY", |variable| variable.step, "0"),
        format!("X0 ( {} )", number::join(start)),
    ];
    if variables.iter().any(|variable| variable.fixed) {
        let word = |(variable, &x): (&Variable, _)| {
            if variable.fixed { number::exact(x) } else { "-".into() }
        };
        let words: Vec<_> = variables.iter().zip(start).map(word).collect();
        lines.push(format!("FIXED_VARIABLE ( {} )", words.join(" ")));
    }
    if !sizes_variables(params) {
        lines.push(format!("INITIAL_FRAME_SIZE ( {} )", number::join(frame)));
    }

    let is_kept = |name: &str, values: &[String]| {
        // A search step's own limit is the user's affair.
        let is_owned = OWNED.iter().any(|part| name.contains(part)) && !name.contains("_MODEL_");
        !is_owned
            && !RESTATED.contains(&name)
            && !values.iter().any(|value| value.eq_ignore_ascii_case("SURROGATE"))
    };
    let kept = params.entries.iter().filter(|entry| is_kept(&entry.name, &entry.values));
    lines.extend(kept.map(|entry| format!("{} {}", entry.name, entry.values.join(" "))));
    let free = variables.iter().filter(|variable| !variable.fixed).count();
    // Another algorithm than MADS has its own needs.
    let is_mads =
        !params.entries.iter().any(|e| e.name.ends_with("_OPTIMIZATION") && params.is_on(&e.name));
    for (_, name, value) in THRIFT.iter().filter(|(least, ..)| is_mads && free >= *least) {
        if !lines.iter().any(|line| line.split(' ').next() == Some(name)) {
            lines.push(format!("{name} {value}"));
        }
    }
    // Seeds that are close can give NOMAD the same directions.
    let seed = (params.seed.max(0) as usize + 7919 * (leg - 1)) % i32::MAX as usize;
    lines.extend([
        format!("SEED {seed}"),
        format!("BB_EXE \"$/bin/sh ${BLACKBOX}\""),
        "BB_REDIRECTION false".to_owned(),
        "DISPLAY_DEGREE 1\n".to_owned(),
    ]);
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_users_algorithm_stays_and_the_problem_the_files_and_the_budget_go() {
        let text = "DIMENSION 2\nX0 * 0\nMAX_BB_EVAL 9\nHISTORY_FILE h\nDIRECTION_TYPE ORTHO 2N\n\
                    QUAD_MODEL_MAX_EVAL 50\nEVAL_QUEUE_SORT SURROGATE\nSEED 4\nLOWER_BOUND * 7";
        let params = Params::parse(text, "p.txt".as_ref()).unwrap();
        let free = Variable { lower: Some(-2.0), step: Some(1.0), ..Variable::default() };
        let stated = Stated {
            variables: vec![free, Variable { fixed: true, ..Variable::default() }],
            start: vec![0.0; 2],
            frame: vec![3.0, 1.0],
            output_types: vec![OutputType::Objective],
        };
        assert!(write(&params, &stated, 1).starts_with(
            "DIMENSION 2\nBB_OUTPUT_TYPE OBJ\nLOWER_BOUND ( -2 - )\nUPPER_BOUND ( - - )\n\
             GRANULARITY ( 1 0 )\nX0 ( 0 0 )\nFIXED_VARIABLE ( - 0 )\nINITIAL_FRAME_SIZE ( 3 1 )\n\
             DIRECTION_TYPE ORTHO 2N\nQUAD_MODEL_MAX_EVAL 50\nQUAD_MODEL_SEARCH no\nSEED 4\n"
        ));
    }
}
