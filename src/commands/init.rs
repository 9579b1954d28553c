//! `fidgate init`: from a working NOMAD set-up to one that goes through fidgate.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::init_params;
use super::init_simulator::{Simulator, surrogate_and_truth};
use super::output::{self, SCHEMA_FILE};
use super::terminal::Page;
use crate::analysis::diagnosis;
use crate::config::{self, Config};
use crate::domain::number;
use crate::domain::problem::OutputType;
use crate::engine::Shield;
use crate::input::limits;
use crate::input::text::{self, shell_word};
use crate::nomad::params::Params;

/// Put the gate between NOMAD and a simulator, from a parameter file or from a config
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fidgate init params.txt    writes a config, and a parameter file that calls it
  fidgate init params.txt --fidelity-arg=--mesh={fidelity} --fidelities 10,40,160
  fidgate init wing.json     writes the parameter file for a config with `variables`")]
pub struct Args {
    /// NOMAD's parameter file, or a config. It stays untouched
    params: PathBuf,
    /// The levels, rising, with the truth last [default: 1%, 10% and all of the truth's]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    fidelities: Vec<f64>,
    /// The words that give the simulator its fidelity, added after the point file
    #[arg(long, allow_hyphen_values = true, value_name = "WORDS")]
    fidelity_arg: Option<String>,
    /// Turn PB constraints into EB in the new parameter file
    #[arg(long)]
    eb: bool,
    /// Replace the files of an earlier init
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args) -> Result<()> {
    if config::is_config(&args.params) {
        ensure!(
            args.fidelities.is_empty() && args.fidelity_arg.is_none() && !args.eb,
            "{} is a config, so it says these things itself: in `fidelities`, `blackbox` and \
             `barrier`. Leave out the options",
            args.params.display()
        );
        return init_params::run(&args.params, args.force);
    }
    let source = text::read(&args.params, "parameter file", limits::SETTINGS_FILE)?;
    let params = Params::parse(&source, &args.params)?;
    let simulator = Simulator::from_bb_exe(&params, args.fidelity_arg.as_deref())
        .with_context(|| args.params.display().to_string())?;

    // NOMAD splits BB_EXE at spaces and gives it to a shell, so the config's name must be plain.
    let stem = args
        .params
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
    let [params_name, config_name, store_name] =
        ["txt", "json", "jsonl"].map(|extension| format!("{stem}_fidgate.{extension}"));
    let (params_path, config_path) =
        (params.folder().join(&params_name), params.folder().join(&config_name));
    for path in [&params_path, &config_path] {
        ensure!(
            args.force || !path.exists(),
            "{} exists already. Move it away, or replace it with --force",
            path.display()
        );
    }

    let has_knob = args.fidelity_arg.is_some() || !args.fidelities.is_empty();
    let levels = if has_knob { Ok(None) } else { surrogate_and_truth(&params) };
    let levels = levels.with_context(|| args.params.display().to_string())?;
    // Where the fidelity is a guess, the truth is to be the very call that NOMAD made.
    let truth_is_default = simulator.is_guess && args.fidelities.is_empty();
    let (blackbox, fidelities) = match &levels {
        Some(levels) => {
            let [cheap, truth] = levels.each_ref().map(|words| command(words));
            let levels = format!("\"levels\": [\n      {{ {cheap} }},\n      {{ {truth} }}\n    ]");
            (blackbox(&levels, &params, false), vec![1.0, 2.0])
        }
        None => (
            blackbox(&command(&simulator.command), &params, truth_is_default),
            Some(args.fidelities)
                .filter(|given| !given.is_empty())
                .unwrap_or_else(|| default_fidelities(simulator.truth.unwrap_or(1.0))),
        ),
    };
    let config = format!(
        "{{\n  \"$schema\": \"{SCHEMA_FILE}\",\n  \"nomad_params\": \"{params_name}\",\n  \
         \"blackbox\": {{\n    {blackbox}\n  }},\n  \
         \"fidelities\": [{}],\n  \"method\": \"auto\",\n  \"store\": \"{store_name}\"\n}}\n",
        number::join(&fidelities).replace(' ', ", ")
    );
    let new_params = rewrite(&source, &params, &config_name, args.eb);
    let checked = Config::parse(&config, &config_path, |path| Params::parse(&new_params, path))?;
    output::write_text(&config_path, &config)?;
    output::write_text(&params_path, &new_params)?;
    output::write_text(&params.folder().join(SCHEMA_FILE), config::SCHEMA)?;

    let mut page = Page::default();
    page.heading(&format!("Wrote {}", config_path.display()));
    page.line(match &levels {
        Some([cheap, truth]) => format!(
            "  The cheap level is SURROGATE_EXE: {}\n  The truth is BB_EXE: {}",
            cheap.join(" "),
            truth.join(" ")
        ),
        None => format!("  The simulator: {}\n  {}", simulator.command.join(" "), simulator.remark),
    });
    if let Some(wrapper) = checked.blackbox.wrapper_that_ignores_fidelity() {
        page.line(format!("  {}.", diagnosis::ignored_fidelity(&wrapper)));
    }
    if checked.blackbox.takes_blocks {
        page.line("  It gets the points of a block in one call, as it did from NOMAD.");
    }
    if levels.is_none() {
        page.line(format!(
            "  The fidelities: {}. The last must be the truth; edit them to suit.",
            number::join(&fidelities)
        ));
    }
    page.heading(&format!("Wrote {}", params_path.display()));
    page.line(format!("  BB_EXE now calls fidgate. {} is untouched.", args.params.display()));
    if levels.is_some() {
        page.line("  SURROGATE_EXE stays, so NOMAD uses it as before. fidgate does not count those calls.");
    }
    explain_barrier(&mut page, &params, args.eb);
    if let Some(shield) = Shield::of(&checked, &checked.params) {
        page.line(format!("  Note: {}.", shield.explain()));
    }
    page.heading("Next");
    page.line(format!(
        "  fidgate check {}\n  fidgate run {}",
        shell_word(&config_path),
        shell_word(&params_path)
    ));
    page.print()
}

fn command(words: &[String]) -> String {
    let words: Vec<_> = words.iter().map(|word| json!(word).to_string()).collect();
    format!("\"command\": [{}]", words.join(", "))
}

/// The keys that make fidgate call the simulator as NOMAD did.
fn blackbox(programs: &str, params: &Params, truth_is_default: bool) -> String {
    let keys = [
        (true, programs),
        (truth_is_default, r#""default_fidelity": 1"#),
        (true, r#""workdir": "caller""#),
        (true, r#""point_file": "nomad""#),
        (!params.redirection, r#""result_file": "{x}.output""#),
        (true, r#""result_line": "first""#),
        (params.block_size() > 1, r#""blocks": true"#),
    ];
    let written: Vec<_> =
        keys.into_iter().filter_map(|(is_due, key)| is_due.then_some(key)).collect();
    written.join(",\n    ")
}

fn default_fidelities(truth: f64) -> Vec<f64> {
    let is_count = truth > 1.0 && truth.fract() == 0.0;
    let lower = [0.01, 0.1].map(|share| {
        if is_count { (share * truth).ceil() } else { number::round(share * truth, 6) }
    });
    let mut fidelities = [&lower[..], &[truth]].concat();
    fidelities.dedup();
    fidelities
}

fn rewrite(source: &str, params: &Params, config_name: &str, eb: bool) -> String {
    let entries: HashMap<_, _> = params.entries.iter().map(|entry| (entry.line, entry)).collect();
    let rewritten = source.lines().zip(1..).map(|(text, line)| {
        match entries.get(&line).map(|entry| (entry.name.as_str(), &entry.values)) {
            Some(("BB_EXE", _)) => format!("BB_EXE \"$fidgate $eval {config_name}\"\n"),
            Some(("BB_OUTPUT_TYPE", values)) if eb => {
                let is_pb = |word: &str| {
                    word.eq_ignore_ascii_case("PB") || word.eq_ignore_ascii_case("CSTR")
                };
                let words: Vec<_> =
                    values.iter().map(|word| if is_pb(word) { "EB" } else { word }).collect();
                format!("BB_OUTPUT_TYPE {}\n", words.join(" "))
            }
            _ => format!("{text}\n"),
        }
    });
    rewritten.collect()
}

fn explain_barrier(page: &mut Page, params: &Params, eb: bool) {
    match params.output_types.iter().filter(|&&kind| kind == OutputType::ProgressiveBarrier).count()
    {
        0 => {}
        count if eb => page.line(format!("  {count} PB constraint(s) became EB.")),
        count => page.line(format!(
            "  {count} constraint(s) are PB, and stay so. auto stops points under either barrier; \
             the paper's methods\n  need EB, which --eb --force writes."
        )),
    }
}
