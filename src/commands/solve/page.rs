//! What `solve` prints at its end, in the user's sign, units and choices.

use super::display::clock;
use super::workload::Workload;
use crate::commands::terminal::{Page, row};
use crate::domain::number::{exact, short};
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
            let f = exact(problem.shown_f(best.outputs[problem.objective]));
            let name = if problem.derived.is_empty() {
                "f".into()
            } else {
                problem.name(problem.objective)
            };
            page.heading(&format!("Best feasible point, verified at the truth: {name} = {f}"));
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

fn design(page: &mut Page, problem: &Problem, Design { x, outputs }: &Design) {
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
        let verdict = if is_broken(column) { "not met" } else { "" };
        row![problem.name(column), exact(outputs[column]), wish, verdict]
    });
    page.table(named.chain(outputs));
}

fn front(page: &mut Page, problem: &Problem, front: &[Design]) {
    page.heading(&format!("A front of {} feasible points, verified at the truth", front.len()));
    let goals: Vec<_> = problem.objectives().map(|column| problem.source(column)).collect();
    let variables = (0..problem.dimension()).map(|index| problem.variable_name(index));
    let names = goals.iter().map(|&goal| problem.name(goal)).chain(variables).collect();
    let count = front.len().min(FRONT_ROWS);
    let rows = (0..count).map(|row| {
        let Design { x, outputs } = &front[row * (front.len() - 1) / (count - 1).max(1)];
        let values = problem.variables.iter().zip(x).map(|(variable, &value)| {
            if variable.step.is_some() { variable.text(value) } else { short(value) }
        });
        goals.iter().map(|&goal| short(outputs[goal])).chain(values).collect()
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
        count => format!("; {count} more were cancelled"),
    };
    let again = match outcome.end {
        Some(End::Target | End::Exhausted) => "",
        _ => " Run it again to go on from here.",
    };
    let cost = short(*cost);
    format!("{spent} {cost}, on {truths} truths and {cheap_calls} cheaper calls{cancelled}.{again}")
}
