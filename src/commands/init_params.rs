//! `fidgate init CONFIG`: the parameter file with which `nomad` runs a config through the gate.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::output;
use super::terminal::Page;
use crate::config::Config;
use crate::domain::number::exact;
use crate::domain::problem::{Column, DesignVariable, Problem};
use crate::input::limits;
use crate::input::text::{self, shell_word};
use crate::nomad::{entries, statement};

const MARK: &str = "# The rest is yours: `fidgate init --force` keeps it.";
/// As in NOMAD's own examples: its models know one objective.
const FOR_A_FRONT: &str = "DMULTIMADS_OPTIMIZATION yes
DIRECTION_TYPE ORTHO 2N
EVAL_QUEUE_SORT DIR_LAST_SUCCESS
QUAD_MODEL_SEARCH no
NM_SEARCH no
SPECULATIVE_SEARCH no
";
/// So many values always fit the line that NOMAD reads from stdout.
const VALUES_ON_STDOUT: usize = 40;

pub fn run(path: &Path, force: bool) -> Result<()> {
    let config = Config::load(path)?;
    ensure!(
        !config.has_parameter_file(),
        "{} has a parameter file already. Run it: fidgate run {}",
        path.display(),
        shell_word(&config.params.path)
    );
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    check(&config, &name).with_context(|| path.display().to_string())?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let file = path.with_file_name(format!("{stem}_nomad.txt"));
    ensure!(
        force || !file.exists(),
        "{} exists already. Bring it up to date with --force",
        file.display()
    );
    let stated = stated(&config, &name);
    let own = match text::read(&file, "parameter file", limits::SETTINGS_FILE) {
        Ok(old) => users_part(&old, &stated).with_context(|| file.display().to_string())?,
        Err(_) => None,
    };
    let own = own.unwrap_or_else(|| {
        let most = 50 * (config.problem.dimension() + 1);
        let budget = config.params.word("MAX_BB_EVAL").map_or(most.to_string(), str::to_owned);
        format!(
            "SEED           {}\nMAX_BB_EVAL    {budget}\nDISPLAY_STATS  BBE OBJ\n",
            config.problem.seed % i32::MAX as u64
        )
    });
    output::write_text(&file, &format!("{stated}\n{MARK}\n{own}"))?;

    let mut page = Page::default();
    page.heading(&format!("Wrote {}", file.display()));
    notes(&config.problem).iter().for_each(|note| page.line(format!("  {note}.")));
    page.heading("Next");
    let (file, config) = (shell_word(&file), shell_word(path));
    page.line(format!("  nomad {file}    (or: fidgate run {file})\n  fidgate inspect {config}"));
    page.print()
}

/// Refuses what NOMAD cannot be told.
fn check(config: &Config, name: &str) -> Result<()> {
    config.blackbox.check_programs()?;
    ensure!(
        name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c)),
        "NOMAD splits this name, and gives it to a shell. Rename the config, with letters, digits, \
         - and _"
    );
    let problem = &config.problem;
    let mut variables = problem.variables.iter();
    if let Some(index) = variables.position(|v| v.origin != 0.0 && v.fixed.is_none()) {
        bail!(
            "variables, `{}`: NOMAD's steps pass through 0, and these do not. Make the lower bound \
             a multiple of `step`, or use `fidgate solve`",
            problem.variable_name(index)
        );
    }
    for (constraint, number) in problem.linear.iter().zip(1..) {
        ensure!(
            !constraint.is_equality(),
            "constraints, entry {number}: NOMAD's points would never meet an equality. Have the \
             simulator work out one of its variables from the others, or use `fidgate solve`"
        );
        ensure!(
            constraint.holds(&problem.start()),
            "constraints, entry {number}: the start breaks it, so NOMAD would have no point to go \
             on from. Move the start"
        );
    }
    Ok(())
}

fn stated(config: &Config, name: &str) -> String {
    let problem = &config.problem;
    let variables: Vec<_> = (0..problem.dimension()).map(|i| problem.variable_name(i)).collect();
    let columns = statement::columns(problem).map(|column| formula(problem, Column(column)));
    let mut lines = vec![
        format!("The problem of {name}. After a change there, run `fidgate init --force {name}`."),
        format!("x: {}", variables.join(", ")),
        format!("Outputs: {}", columns.collect::<Vec<_>>().join(", ")),
    ];
    for (variable, name) in problem.variables.iter().zip(&variables) {
        let choices = variable.choices.iter().enumerate();
        let choices: Vec<_> = choices.map(|(at, one)| format!("{at} is {}", one.text())).collect();
        lines.extend((!choices.is_empty()).then(|| format!("{name}: {}", choices.join(", "))));
    }
    let comments: String = lines.iter().map(|line| format!("# {line}\n")).collect();
    let is_wide = statement::columns(problem).len() > VALUES_ON_STDOUT;
    format!(
        "{comments}BB_EXE         \"$fidgate $eval {name}\"\n{}{}{}",
        statement::write(problem),
        if is_wide { "BB_REDIRECTION false\n" } else { "" },
        if problem.has_several_objectives() { FOR_A_FRONT } else { "" }
    )
}

/// A derived column in the user's names: `-range`, `stress - 250`.
fn formula(problem: &Problem, column: Column) -> String {
    let name = problem.name(column);
    let (sign, offset) = problem.derivation(column).map_or((1.0, 0.0), |d| (d.sign, d.offset));
    match (sign > 0.0, offset) {
        (true, 0.0) => name,
        (false, 0.0) => format!("-{name}"),
        (true, ..0.0) => format!("{name} + {}", exact(-offset)),
        (true, _) => format!("{name} - {}", exact(offset)),
        (false, _) => format!("{} - {name}", exact(offset)),
    }
}

/// What follows the mark in an earlier file, but for the entries that are now stated.
fn users_part(old: &str, stated: &str) -> Result<Option<String>> {
    let Some((_, own)) = old.split_once(&format!("{MARK}\n")) else { return Ok(None) };
    let stated = entries::parse(stated)?;
    let is_stated = |name: &str| {
        statement::ENTRIES.contains(&name) || stated.iter().any(|entry| entry.name == name)
    };
    let entries = entries::parse(own)?;
    let is_kept = |number| !entries.iter().any(|e| e.line == number && is_stated(&e.name));
    let kept = own.lines().zip(1..).filter(|&(_, number)| is_kept(number));
    Ok(Some(kept.map(|(line, _)| format!("{line}\n")).collect()))
}

/// Where NOMAD sees the problem otherwise than the user does.
fn notes(problem: &Problem) -> Vec<String> {
    let variables = |is: fn(&DesignVariable) -> bool| {
        let indices = (0..problem.dimension()).filter(|&index| is(&problem.variables[index]));
        indices.map(|index| problem.variable_name(index)).collect::<Vec<_>>()
    };
    let maximized = problem.objectives().filter(|&column| problem.shown(column, 1.0) < 0.0);
    let each = [
        (
            maximized.map(|column| problem.name(column)).collect(),
            "NOMAD minimizes, so it shows the negative",
        ),
        (
            variables(|v| !v.choices.is_empty()),
            "NOMAD takes the choices for whole numbers in a row, from 0",
        ),
        (variables(|v| v.log), "NOMAD knows no log scale, and searches the values as they are"),
        (
            problem.equalities().map(|e| problem.name(e.column)).collect(),
            "NOMAD gets the equality as two limits, and is slow along it. `fidgate solve` is not",
        ),
    ];
    let named = each.into_iter().filter(|(names, _)| !names.is_empty());
    let mut notes: Vec<_> =
        named.map(|(names, note)| format!("{}: {note}", names.join(", "))).collect();
    let others = [
        (
            !problem.linear.is_empty(),
            "A point that breaks one of `constraints` is not simulated: NOMAD hears that it failed",
        ),
        (
            problem.noisy,
            "NOMAD takes one draw of each point for exact. `fidgate solve` repeats them",
        ),
    ];
    notes.extend(
        others.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned()),
    );
    notes
}
