//! The docs' commands and configs work as written.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use fidgate::config::{Config, SCHEMA};
use fidgate::nomad::params::Params;
use regex::Regex;
use serde_json::{Value, json};

use crate::project::*;

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths =
        fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let paths = [files(".", "md"), files("docs", "md"), files("examples", "md")].concat();
    paths.into_iter().map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn blocks(page: &str, language: &str) -> Vec<String> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .map(str::to_owned)
        .collect()
}

/// Every JSON block, as a whole config: a block may show only the keys that it is about.
fn documented_configs() -> Vec<Value> {
    let complete = |block: String| {
        let mut config = json!({ "nomad_params": "params.txt", "blackbox": { "command": ["sim", "{x}"] }, "fidelities": [0.1, 1] });
        let keys = config.as_object_mut().unwrap();
        keys.extend(serde_json::from_str::<serde_json::Map<_, _>>(&block).unwrap());
        if keys.contains_key("variables") {
            keys.remove("nomad_params");
        }
        config
    };
    pages().iter().flat_map(|(_, page)| blocks(page, "json")).map(complete).collect()
}

fn shipped_configs() -> Vec<PathBuf> {
    let examples = [
        "stream", "draws", "levels", "stages", "ngspice", "slurm", "resident", "resume", "front",
        "queue",
    ]
    .map(|name| format!("examples/{name}"));
    examples
        .iter()
        .map(String::as_str)
        .chain(["nomad_params", "assets/demo"])
        .flat_map(|folder| files(folder, "json"))
        .collect()
}

#[test]
fn every_config_is_valid() {
    let project = Project::empty();
    project.write("deck.in", "{coords}");
    assert!(documented_configs().len() > 5);
    for config in documented_configs() {
        let params = |path: &Path| Params::parse(&PARAMS.replace("OBJ EB", "OBJ EB EB"), path);
        Config::parse(&config.to_string(), &project.path("config.json"), params)
            .unwrap_or_else(|error| panic!("{error:#}\n{config}"));
    }
    for path in shipped_configs() {
        assert_eq!(Config::load(&path).unwrap().params.starting_points().unwrap().len(), 1);
    }
}

#[test]
#[ignore = "needs the Python package jsonschema"]
fn the_schema_accepts_every_config_and_refuses_a_slip() {
    let project = Project::empty();
    let shipped = shipped_configs()
        .into_iter()
        .map(|path| serde_json::from_str(&fs::read_to_string(path).unwrap()).unwrap());
    let mut configs: Vec<Value> = documented_configs().into_iter().chain(shipped).collect();
    configs.push(configs[0].clone());
    configs[0]["blackbox"]["timeout"] = json!(1);
    project.write("configs.json", json!(configs).to_string());
    project.write("schema.json", ok(&mut project.fidgate("schema")));
    let script = "import json, jsonschema\nschema = \
        jsonschema.Draft7Validator(json.load(open('schema.json')))\n\
        print([i for i, config in enumerate(json.load(open('configs.json'))) if not \
        schema.is_valid(config)])";
    assert_eq!(ok(project.program("python3").args(["-c", script])), "[0]\n");
}

#[test]
fn the_parser_the_schema_and_the_docs_have_the_same_keys() {
    let schema: Value = serde_json::from_str(SCHEMA).unwrap();
    for (source, described) in
        [(r#"{"?": 1}"#, &schema), (r#"{"blackbox": {"?": 1}}"#, &schema["properties"]["blackbox"])]
    {
        let message =
            format!("{:#}", Config::parse(source, Path::new("c"), Params::read).unwrap_err());
        let parsed: BTreeSet<&str> = message.rsplit(": ").next().unwrap().split(", ").collect();
        assert_eq!(
            parsed,
            described["properties"].as_object().unwrap().keys().map(String::as_str).collect()
        );
        parsed
            .iter()
            .for_each(|key| has(include_str!("../../docs/config.md"), &format!("`{key}`")));
    }
}

/// A page's `console` blocks run in order, in an empty folder. (Its `sh` blocks need SOLAR, a
/// build or the user's own files.)
#[test]
fn every_console_block_runs() {
    let scripts: Vec<_> = pages()
        .iter()
        .map(|(_, page)| blocks(page, "console").concat())
        .filter(|script| !script.is_empty())
        .collect();
    assert!(scripts.len() >= 2);
    for script in scripts {
        let project = Project::empty();
        let commands: String = script
            .lines()
            .filter_map(|line| line.strip_prefix("$ "))
            .map(|line| format!("{line}\n"))
            .collect();
        // The demo is cut short, to keep the tests quick.
        let shorten = "fidgate() { command fidgate \"$@\"; if [ $1 = demo ]; then sed -i.orig \
            's/EVAL .*/EVAL 20/' $2/params.txt; fi; }";
        ok(project.program("sh").args(["-ec", &format!("{shorten}\n{commands}")]));
    }
}

#[test]
fn every_link_leads_somewhere() {
    let link = Regex::new(r"\]\(([^):#]+)[#)]").unwrap();
    for (path, page) in pages() {
        for target in link.captures_iter(&page) {
            assert!(path.with_file_name(&target[1]).exists(), "{}: {}", path.display(), &target[1]);
        }
    }
}
