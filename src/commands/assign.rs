//! `fidgate assign`: the assignment vector, and the estimates behind it.

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::terminal::{self, Page, row, warn};
use crate::analysis::levels;
use crate::config::Config;
use crate::domain::number::{self, exact, percent, short};
use crate::domain::problem::{Level, Problem};
use crate::domain::standing::Standing;
use crate::engine::{self, Engine, Store, strategy};
use crate::method::assignment::{Assignment, Estimates, Population, SamplePoint};
use crate::method::auto::{Auto, Fit, Paying, Trust};
use crate::method::dids::Dids;
use crate::method::{Knowledge, Method, MethodName, Strategy};

/// Show the level at which the gate may stop a point for each constraint, and why
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fidgate assign sim.json\n  fidgate assign sim.json --method \
        ids --json")]
pub struct Args {
    /// The JSON config
    config: PathBuf,
    /// Another method than the config's
    #[arg(long)]
    method: Option<MethodName>,
    /// Print JSON, with levels and constraints numbered from 1
    #[arg(long)]
    json: bool,
}

/// The output of `assign --json`. `docs/commands.md` describes the fields.
#[derive(Default, Serialize)]
struct Shown {
    method: &'static str,
    assignment: Vec<Level>,
    lowest_representative: Vec<Level>,
    costs: Vec<Option<f64>>,
    expected_cost: Option<f64>,
    levels: Vec<Level>,
    fidelities: Vec<f64>,
    exact: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    satisfied: Vec<Vec<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    representativity: Vec<Vec<f64>>,
    /// Under `auto`: by level, then the objective and each constraint.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    trust: Vec<Vec<String>>,
    notes: Vec<String>,
}

pub fn run(args: Args) -> Result<()> {
    let mut config = Config::load(&args.config)?;
    config.method = args.method.unwrap_or(config.method);
    let engine = Engine::open(config, warn)?;
    let (config, problem, store) = (&engine.config, &engine.config.problem, &engine.store);
    let shown = match strategy::load(&engine)?.0 {
        Strategy::Assigned(solution) => {
            Shown { notes: strategy::caveats(config, &solution), ..Shown::default() }.with(solution)
        }
        Strategy::Dids => dids(config, store)?,
        Strategy::Auto(_) => auto(config, &store.read(|view| view.latest_knowledge())?),
        Strategy::Truth => truth(config)?,
    };
    let shown =
        Shown { method: config.method_label(), fidelities: problem.fidelities.clone(), ..shown };
    if args.json { terminal::print_json(&shown) } else { shown.page(problem).print() }
}

fn dids(config: &Config, store: &Store) -> Result<Shown> {
    let (problem, ball) = (&config.problem, store.read(|view| view.latest_knowledge())?.ball());
    let mut sample = Vec::new();
    for point in ball.iter().flat_map(|ball| ball.members()) {
        sample.extend(SamplePoint::from_simulations(
            problem,
            &store.read(|view| view.point(&point.x))?.simulations,
        ));
    }
    let assignment = Dids::new(problem, ball.as_ref()).assignment().unwrap_or_default();
    let estimates = Estimates::measure(problem, &sample, Population::Feasible, 0.0);
    let note = format!(
        "Until the run has {} feasible points, every constraint is assigned to the truth",
        problem.dimension() + 1
    );
    let notes = if sample.len() <= problem.dimension() { vec![note] } else { Vec::new() };
    Ok(Shown { notes, ..Shown::default() }
        .with(Assignment::through_every_level(problem, estimates, assignment)))
}

fn auto(config: &Config, knowledge: &Knowledge) -> Shown {
    let problem = &config.problem;
    let latest = knowledge.experience.latest_first().next().map(|point| &point.x);
    let best = knowledge.run.incumbent.as_ref().map(|incumbent| &incumbent.x);
    let x = best.or(latest).unwrap_or(&problem.scales);
    let auto = Auto::new(problem, &knowledge.experience, &knowledge.run, x, config.stopped_values);
    let describe = |trust: &Trust| match trust.fit.filter(Fit::is_informative) {
        Some(Fit::Exact) => "exact".to_owned(),
        Some(Fit::Line { margin, .. }) => format!("±{}", exact(number::round(margin, 2))),
        None => if trust.agrees { "same" } else { "-" }.to_owned(),
    };
    let rule = match knowledge.run.standing() {
        None => "No point has a true result yet, so none is stopped".to_owned(),
        Some(Standing::Feasible(best)) => format!(
            "A point stops if its chance of being feasible with {} {} {} is under one in ten",
            problem.name(problem.objective),
            if problem.shown_f(1.0) < 0.0 { "above" } else { "below" },
            short(problem.shown_f(best))
        ),
        Some(Standing::Infeasible(least)) => format!(
            "No point is feasible yet. One stops if its chance of a violation below {} is under \
             one in ten",
            short(least.violation())
        ),
    };
    let rates = auto.paying.iter().map(|Paying { level, stop_rate }| {
        format!("Level {level} stops {} of the points that visit it", percent(*stop_rate))
    });
    let on_probation =
        problem.levels().zip(&auto.screens).filter(|(_, screen)| screen.on_probation);
    Shown {
        assignment: auto.assignment().unwrap_or_default(),
        lowest_representative: auto.lowest_trusted(problem.levels()),
        costs: problem.levels().map(|level| auto.costs.reach(level)).collect(),
        expected_cost: auto.expected_cost(),
        levels: auto.paying.iter().map(|paying| paying.level).chain([problem.truth()]).collect(),
        exact: true,
        trust: auto
            .screens
            .iter()
            .map(|screen| {
                problem.judged_columns().map(|column| describe(screen.trust(column))).collect()
            })
            .collect(),
        notes: std::iter::once(rule)
            .chain(rates)
            .chain(on_probation.map(|(level, _)| {
                format!("Level {level} made a wrong stop, and is not trusted for now")
            }))
            .collect(),
        ..Shown::default()
    }
}

fn truth(config: &Config) -> Result<Shown> {
    let (problem, history) = (&config.problem, engine::read_history(config, warn)?);
    let costs: Vec<_> =
        problem.levels().map(|level| levels::mean_cost(problem, &history, level)).collect();
    let all = vec![problem.truth(); problem.constraints.len()];
    let (expected_cost, levels) = (costs[problem.truth().0], vec![problem.truth()]);
    Ok(Shown {
        assignment: all.clone(),
        lowest_representative: all,
        costs,
        expected_cost,
        levels,
        exact: true,
        ..Shown::default()
    })
}

impl Shown {
    fn with(self, solution: Assignment) -> Self {
        let estimates = solution.estimates;
        let basis = format!(
            "From {} points: {} pass the a priori constraints, and {} are feasible",
            estimates.sample_size, estimates.passing, estimates.feasible
        );
        Self {
            assignment: solution.assignment,
            lowest_representative: estimates.lowest_representative,
            costs: estimates.costs.into_iter().map(Some).collect(),
            expected_cost: Some(solution.expected_cost),
            levels: solution.levels,
            exact: solution.exact,
            satisfied: estimates.satisfied,
            representativity: estimates.representativity,
            notes: [vec![basis], self.notes].concat(),
            ..self
        }
    }

    fn page(&self, problem: &Problem) -> Page {
        let cost = |cost: Option<f64>| cost.map_or("unknown".to_owned(), short);
        let mut page = Page::default();
        page.heading(&format!("Assignment under {}", self.method));
        let constraints = problem
            .constraints
            .iter()
            .zip(&self.assignment)
            .zip(&self.lowest_representative)
            .map(|((c, &level), lowest)| {
                let kind = if !c.interrupts && self.method != "auto" {
                    "PB: never stops a point"
                } else if c.a_priori {
                    "a priori"
                } else {
                    ""
                };
                row![problem.label(c.column), level, exact(problem.fidelity(level)), lowest, kind]
            });
        page.table(
            [row!["constraint", "level", "fidelity", "lowest representative"]]
                .into_iter()
                .chain(constraints),
        );

        page.heading("Levels");
        let level = |level: Level| {
            row![
                level,
                exact(problem.fidelity(level)),
                cost(self.costs[level.0]),
                if self.levels.contains(&level) { "yes" } else { "" }
            ]
        };
        page.table(
            [row!["level", "fidelity", "cost", "visited"]]
                .into_iter()
                .chain(problem.levels().map(level)),
        );
        page.line(format!("  Expected cost of a point: {}", cost(self.expected_cost)));

        let names: Vec<_> = problem.judged_columns().map(|column| problem.label(column)).collect();
        let limited = &names[problem.objectives().count()..];
        let shares = |table: &[Vec<f64>]| {
            table.iter().map(|row| row.iter().map(|&share| percent(share)).collect()).collect()
        };
        for (title, names, by_level) in [
            (
                "Share of points at which the level is representative (r)",
                limited,
                shares(&self.representativity),
            ),
            ("Share of points that satisfy the constraint (p)", limited, shares(&self.satisfied)),
            (
                "Trust (exact; ± the typical error at the best point; same, but never varied; - none)",
                &names[..],
                self.trust.clone(),
            ),
        ] {
            if !by_level.is_empty() && !names.is_empty() {
                page.heading(title);
                let header = ["level".to_owned()]
                    .into_iter()
                    .chain((1..=by_level.len()).map(|level| level.to_string()))
                    .collect();
                let rows = names.iter().enumerate().map(|(j, name)| {
                    [name].into_iter().chain(by_level.iter().map(|row| &row[j])).cloned().collect()
                });
                page.table([header].into_iter().chain(rows));
            }
        }
        self.notes.iter().for_each(|note| page.line(format!("\n{note}.")));
        page
    }
}
