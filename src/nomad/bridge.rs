//! Runs a parameter file through NOMAD's Python package.
//!
//! The package has the binary's whole main step, `BB_EXE` included, but reads no file. It takes
//! entries one by one, and with each it reads those before it again. So the bridge hands it the
//! file's lines as they are written, in an order in which that does no harm.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail};

use super::entries::Entry;
use super::params::Params;
use super::shell_line;

const SCRIPT: &str = include_str!("../../assets/bridge.py");
/// The entries that NOMAD takes more than once.
const REPEATABLE: [&str; 5] = [
    "X0",
    "VARIABLE_GROUP",
    "DIRECTION_TYPE",
    "DIRECTION_TYPE_SECONDARY_POLL",
    "ORTHO_MESH_REFINE_FREQ",
];

/// The command that runs the parameter file through the package.
pub fn bridge(python: &Path, params: &Params) -> Result<Command> {
    let folder = std::path::absolute(&params.path)?.with_file_name("");
    let folder = folder.components().as_path();
    let lines = lines(params, folder).with_context(|| params.path.display().to_string())?;
    let mut command = Command::new(python);
    command.args(["-I", "-u", "-c", SCRIPT]).arg(&params.path);
    // Python sets this variable where it finds the C locale, and the simulator must not see that.
    command.arg(std::env::var_os("LC_CTYPE").unwrap_or_default());
    command.args(lines).env("FIDGATE_FOLDER", folder);
    Ok(command)
}

fn lines(params: &Params, folder: &Path) -> Result<Vec<String>> {
    if params.all("BB_EXE").chain(params.all("SURROGATE_EXE")).next().is_none() {
        bail!("BB_EXE is missing. `fidgate init` shows its form");
    }
    refuse_repeats(params)?;
    let written: Vec<&str> = params.source.lines().collect();
    let folder = folder.to_string_lossy();
    let line = |entry: &Entry| {
        let words: Vec<&str> = entry.values.iter().flat_map(|value| value.split(' ')).collect();
        let is_command = entry.name == "BB_EXE" || entry.name == "SURROGATE_EXE";
        // NOMAD would not quote the folder for the shell.
        if is_command && !shell_line::is_plain(&folder) && !shell_line::has_quotes(&words) {
            let words: Vec<&str> = words.into_iter().filter(|word| !word.is_empty()).collect();
            let words = shell_line::words(&words, "\"$FIDGATE_FOLDER\"");
            return format!("{} '${}'", entry.name, words.join(" $"));
        }
        written[entry.line - 1].replace('\u{a0}', " ")
    };

    let quote = if folder.contains('"') { '\'' } else { '"' };
    let mut lines = vec![format!("PROBLEM_DIR {quote}{folder}/{quote}")];
    // A file of points, or a group, would be added once more at each reading.
    let expands_x0 = params.x0_file().is_some();
    let is_placed = |entry: &&Entry| match entry.name.as_str() {
        "DIMENSION" | "VARIABLE_GROUP" | "CAT_GROUP" => true,
        name => name == "X0" && expands_x0,
    };
    lines.extend(params.all("DIMENSION").map(line));
    lines.extend(params.entries.iter().filter(|entry| !is_placed(entry)).map(line));
    if expands_x0 {
        let starts = params.starting_points()?.into_iter().enumerate();
        lines.extend(starts.map(|(at, point)| format!("X0 {at} ( {} )", point.digits.join(" "))));
    }
    lines.extend(params.all("VARIABLE_GROUP").chain(params.all("CAT_GROUP")).map(line));
    Ok(lines)
}

/// The binary refuses a second entry, where the package would silently drop the first.
fn refuse_repeats(params: &Params) -> Result<()> {
    let tolerates_unknown = params.all("REJECT_UNKNOWN_PARAMETERS").next().is_some()
        && !params.is_on("REJECT_UNKNOWN_PARAMETERS");
    let mut first = HashMap::new();
    for Entry { name, line, .. } in &params.entries {
        if let Some(earlier) = first.insert(name, line)
            && !REPEATABLE.contains(&name.as_str())
            && !tolerates_unknown
        {
            bail!("line {line}: {name} is already set on line {earlier}. Keep one of them");
        }
    }
    Ok(())
}
