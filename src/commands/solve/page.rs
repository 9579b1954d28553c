//! What `solve` prints at its end, in the user's sign, units and choices.

use super::display::clock;
use super::workload::Workload;
use crate::commands::terminal::{Page, row};
use crate::domain::number::{exact, round, short};
use crate::domain::problem::{Column, Problem, Role};
use crate::domain::standing::Shortfall;
use crate::engine::solve::{Design, End, Outcome};

/// The rows of a front that are printed, evenly picked. `--json` has them all.
const FRONT_ROWS: usize = 20;

pub fn of(problem: &Problem, outcome: &Outcome, workload: &Workload) -> Page {
    let mut page = Page::default();
    match (&outcome.best, &outcome.closest) {
        _ if !outcome.front.is_empty() => front(&mut page, problem, &outcome.front),
        (Some(best), _) => {
            let f = value(best, problem.source(problem.objective));
            let name = if problem.derived.is_empty() {
                "f".into()
            } else {
                problem.name(problem.objective)
            };
            page.heading(&format!("Best feasible point, {}: {name} = {f}", warrant(problem, best)));
            design(&mut page, problem, best);
        }
        (_, Some(closest)) => {
            let violation = short(Shortfall::of(problem, &closest.outputs).violation());
            page.heading(&format!("No feasible point. The least violation is {violation}"));
            design(&mut page, problem, closest);
        }
        _ => page.heading("The truth has given no result"),
    }
    if workload.workers > 1 {
        page.heading(&format!("The {} workers, over {}", workload.workers, clock(outcome.seconds)));
        workload.lines().iter().for_each(|line| page.line(format!("  {line}")));
    }
    page.line(format!("\n{}", bill(outcome)));
    page
}

/// What stands behind a design's values.
fn warrant(problem: &Problem, design: &Design) -> String {
    match design.fresh_truths {
        _ if !problem.noisy => "verified at the truth".to_owned(),
        0 => "by the truths that chose it, which may flatter".to_owned(),
        count => format!("by the mean of {count} fresh truths, with its standard error"),
    }
}

fn value(design: &Design, column: Column) -> String {
    match design.errors.as_ref().map(|errors| errors[column]).filter(|&error| error > 0.0) {
        Some(error) => {
            let mean = design.outputs[column];
            let digits = (mean.abs().log10().floor() - error.log10().floor()) as usize + 2;
            format!("{} ± {}", exact(round(mean, digits.min(17))), exact(round(error, 2)))
        }
        None => exact(design.outputs[column]),
    }
}

fn design(page: &mut Page, problem: &Problem, design: &Design) {
    let Design { x, outputs, errors, .. } = design;
    let texts = problem.x_texts(x);
    page.line(format!("  x = ( {} )", texts.join(" ")));
    let named = (0..problem.variable_names.len()).map(|k| row![problem.variable_name(k), texts[k]]);
    let is_broken = |column: Column| {
        let mut sides = problem.constraints.iter().filter(|c| problem.source(c.column) == column);
        sides.any(|side| problem.violates(outputs, side))
    };
    // A parameter file's other columns are NOMAD's affair.
    let is_stated = !problem.derived.is_empty();
    let shown =
        problem.printed_columns().filter(|&c| is_stated || problem.role(c) != Role::Recorded);
    let outputs = shown.map(|column| {
        let wish = if is_stated { problem.wish(column) } else { String::new() };
        let verdict = match errors {
            _ if !is_broken(column) => "",
            Some(_) => "not met by this mean",
            None => "not met",
        };
        row![problem.name(column), value(design, column), wish, verdict]
    });
    page.table(named.chain(outputs));
}

fn front(page: &mut Page, problem: &Problem, front: &[Design]) {
    let warrant = warrant(problem, &front[0]);
    page.heading(&format!("A front of {} feasible points, each {warrant}", front.len()));
    let goals: Vec<_> = problem.objectives().map(|column| problem.source(column)).collect();
    let variables = (0..problem.dimension()).map(|index| problem.variable_name(index));
    let names = goals.iter().map(|&goal| problem.name(goal)).chain(variables).collect();
    let count = front.len().min(FRONT_ROWS);
    let rows = (0..count).map(|row| {
        let design = &front[row * (front.len() - 1) / (count - 1).max(1)];
        let values = problem.variables.iter().zip(&design.x).map(|(variable, &value)| {
            if variable.step.is_some() { variable.text(value) } else { short(value) }
        });
        let shown = |&goal: &Column| {
            if design.errors.is_some() { value(design, goal) } else { short(design.outputs[goal]) }
        };
        goals.iter().map(shown).chain(values).collect()
    });
    page.table([names].into_iter().chain(rows));
    page.line("  `--json` has all of them, with all their digits.");
}

fn bill(outcome: &Outcome) -> String {
    let Outcome { cost, truths, cheap_calls, cancelled_calls, .. } = outcome;
    let spent = match outcome.end {
        Some(End::Signal(_)) => "Interrupted after spending",
        Some(End::Target) => "The target is reached. Spent",
        Some(End::Time) => "No more truths fit in the time. Spent",
        Some(End::Exhausted) => "No point is left to try. Spent",
        Some(End::Budget) | None => "Spent",
    };
    let cancelled = match cancelled_calls {
        0 => String::new(),
        count => format!(", besides {}", counted(*count, "cancelled call")),
    };
    let again = match outcome.end {
        Some(End::Target | End::Exhausted) => "",
        _ => " Run it again to go on from here.",
    };
    let cost = short(*cost);
    let (truths, cheap) = (counted(*truths, "truth"), counted(*cheap_calls, "cheaper call"));
    format!("{spent} {cost}, on {truths} and {cheap}{cancelled}.{again}")
}

fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}
