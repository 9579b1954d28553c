//! `fidgate compare`: methods against a base case, over several stores.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::output;
use super::terminal::{self, Page, row, warn};
use crate::analysis::comparison::{Comparison, Entrant, MethodFigures, Rules, Spread};
use crate::analysis::progress::Progress;
use crate::config::Config;
use crate::domain::number::{exact, percent, short};
use crate::store::History;

/// Compare methods over several stores, as in the paper's section 5
#[derive(clap::Args)]
#[command(
    after_help = "Runs are paired by NOMAD's SEED, and runs of one method and seed in the order \
        given.

Examples:
  fidgate compare base.json auto.json
  fidgate compare runs/*/store.jsonl --budget 600 --tau 0.1,0.01 -o comparison.html"
)]
pub struct Args {
    /// Stores, or configs (.json) that name them. Each stands for its longest run
    #[arg(required = true)]
    stores: Vec<PathBuf>,
    /// The method that the others are measured against
    #[arg(long, default_value = "truth", value_name = "METHOD")]
    base: String,
    /// The tolerances of the data profiles
    #[arg(long, value_delimiter = ',', default_value = "0.1,0.01")]
    tau: Vec<f64>,
    /// Cut every run at this cost
    #[arg(long, value_name = "COST")]
    budget: Option<f64>,
    /// Take an answer for the base run's if it falls short by at most this share of that run's gain
    #[arg(long, default_value_t = 0.0, value_name = "SHARE")]
    tolerance: f64,
    /// Count each point as if the simulator could resume from level to level
    #[arg(long)]
    as_if_resumed: bool,
    /// Also draw the profiles, in this HTML file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    ensure!(
        args.tau.iter().all(|&tau| tau > 0.0 && tau < 1.0),
        "--tau: give shares between 0 and 1, such as 0.1,0.01"
    );
    ensure!((0.0..1.0).contains(&args.tolerance), "--tolerance: give a share from 0 to below 1");
    ensure!(args.budget.is_none_or(|budget| budget > 0.0), "--budget: give a positive cost");
    let mut entrants: Vec<Entrant> = Vec::new();
    let mut maximized = Vec::new();
    for path in &args.stores {
        let (mut entrant, is_maximized) = read(path, &args)?;
        let instance = entrant.instance.clone();
        for repeat in 2.. {
            if !entrants.iter().any(|other| {
                (&other.method, &other.instance) == (&entrant.method, &entrant.instance)
            }) {
                break;
            }
            entrant.instance = format!("{instance} #{repeat}");
        }
        maximized.extend(is_maximized.then(|| (entrant.method.clone(), entrant.instance.clone())));
        entrants.push(entrant);
    }
    let rules =
        Rules { base: args.base.clone(), taus: args.tau.clone(), tolerance: args.tolerance };
    let mut comparison = Comparison::of(&entrants, &rules)?;
    for (method, instance) in maximized {
        let methods = comparison.methods.iter_mut().filter(|own| own.method == method);
        let runs = methods.flat_map(|own| &mut own.runs).filter(|run| run.instance == instance);
        runs.for_each(|run| run.best_f = run.best_f.map(|f| -f));
    }

    let tables = tables(&comparison, args.as_if_resumed);
    if let Some(path) = &args.output {
        output::write_text(path, &crate::report::comparison::html(&comparison, tables.clone()))?;
    }
    if args.json {
        return terminal::print_json(&comparison);
    }
    let mut page = Page::default();
    for (title, rows) in tables {
        page.heading(&title);
        page.table(rows);
    }
    page.print()
}

/// With the run comes whether its goal is to maximize.
fn read(path: &Path, args: &Args) -> Result<(Entrant, bool)> {
    let store = if path.extension().is_some_and(|extension| extension == "json") {
        Config::load(path)?.store
    } else {
        path.to_owned()
    };
    let (history, blackbox) = History::read_alone(&store)?;
    history.damage.warning(&store).iter().for_each(|warning| warn(warning));
    ensure!(
        blackbox.objectives() == 1,
        "{} has several objectives, and `compare` follows one. Use `fidgate export --format front`",
        store.display()
    );
    let answers = history.main_run();
    let run = history
        .run_of(&answers)
        .with_context(|| format!("{} holds no run yet", store.display()))?;
    if history.runs.iter().any(|other| (&other.method, other.seed) != (&run.method, run.seed)) {
        warn(&format!(
            "{} holds several runs, and only the longest ({}) is compared. Give each its own store",
            store.display(),
            run.method
        ));
    }
    let costs = answers
        .iter()
        .map(|answer| if args.as_if_resumed { answer.cost_if_resumed } else { answer.cost });
    let entrant = Entrant {
        method: run.method.clone(),
        instance: format!(
            "n={} m={} seed {}",
            blackbox.dimension,
            blackbox.constraints(),
            run.seed
        ),
        progress: Progress::of(&answers, costs, args.budget.unwrap_or(f64::INFINITY)),
    };
    Ok((entrant, blackbox.maximizes()))
}

fn tables(comparison: &Comparison, as_if_resumed: bool) -> Vec<(String, Vec<Vec<String>>)> {
    let (methods, base) = (&comparison.methods, &comparison.base);
    let or_dash = |value: Option<f64>, show: fn(f64) -> String| value.map_or("-".to_owned(), show);
    let spread = |spread: &Option<Spread>| {
        let show =
            |value: Option<f64>| value.map_or("never".to_owned(), |value| format!("{value:.2}"));
        spread.as_ref().map_or("-".to_owned(), |s| {
            format!("{} ({} to {})", show(s.median), show(s.min), show(s.max))
        })
    };
    let table = |header: Vec<String>, row: &dyn Fn(&MethodFigures) -> Vec<String>| {
        [header]
            .into_iter()
            .chain(methods.iter().map(|method| [row![method.method], row(method)].concat()))
            .collect()
    };

    let sequence = table(
        row![
            "method",
            "evaluations factor",
            "median (range)",
            "runs that differ",
            "points before they do"
        ],
        &|m| {
            row![
                or_dash(m.evaluations_factor, short),
                spread(&m.evaluations_factor_spread),
                percent(m.share_differing),
                or_dash(m.share_before_difference, percent)
            ]
        },
    );
    let reach = table(row!["method", "runs that reach it", "cost ratio: median (range)"], &|m| {
        row![format!("{} of {}", m.reached, m.runs.len()), spread(&m.cost_ratio)]
    });
    let fidelities = comparison.fidelities();
    let last =
        table([row!["method"], fidelities.iter().map(|&f| exact(f)).collect()].concat(), &|m| {
            fidelities
                .iter()
                .map(|&fidelity| or_dash(m.share_ending_at(fidelity), percent))
                .collect()
        });
    let unit = if as_if_resumed { ", as if the simulator could resume" } else { "" };
    let mut tables = vec![
        (format!("The sequence of points, against {base}{unit}"), sequence),
        (format!("Cost to reach {base}'s answer, over {base}'s own{unit}"), reach),
        ("Evaluations by last fidelity".to_owned(), last),
    ];

    let horizon =
        methods.iter().flat_map(|method| &method.runs).map(|run| run.cost).fold(0.0, f64::max);
    let marks = [0.125, 0.25, 0.5, 0.75, 1.0].map(|share| share * horizon);
    for (index, profile) in methods[0].profiles.iter().enumerate() {
        let rows = table([row!["by a cost of"], marks.map(short).to_vec()].concat(), &|m| {
            let solved_by = |mark| {
                m.profiles[index]
                    .solved
                    .iter()
                    .rfind(|(cost, _)| *cost <= mark)
                    .map_or(0.0, |(_, share)| *share)
            };
            marks.map(|mark| percent(solved_by(mark))).to_vec()
        });
        tables.push((
            format!("Data profile: instances solved to τ = {}{unit}", exact(profile.tau)),
            rows,
        ));
    }
    let runs = methods.iter().flat_map(|m| {
        m.runs.iter().map(|run| {
            row![
                m.method,
                run.instance,
                run.evaluations,
                short(run.cost),
                or_dash(run.best_f, exact),
                or_dash(run.cost_to_base_answer, short),
                or_dash(run.limit, short)
            ]
        })
    });
    let header = row![
        "method",
        "instance",
        "evaluations",
        "cost",
        "best f",
        "cost to the base's answer",
        "cost over its incumbents'"
    ];
    tables.push((format!("Runs{unit}"), [header].into_iter().chain(runs).collect()));
    tables
}
