//! The imports follow the architecture page.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

use crate::project::ROOT;

/// The top-level modules, in the order of the page's table, and whether it calls each pure.
fn documented() -> Vec<(String, bool)> {
    let row = Regex::new(r"(?m)^\| `(\w+)(?:/|\.rs)` \| (Pure)?").unwrap();
    let rows = row.captures_iter(include_str!("../../docs/architecture.md"));
    rows.map(|row| (row[1].to_owned(), row.get(2).is_some())).collect()
}

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

/// What is wrong with a file, given as its path below `src/`.
fn faults(file: &Path, source: &str) -> Vec<String> {
    let modules = documented();
    let rank = |name: &str| modules.iter().position(|(module, _)| module == name);
    let top = Path::new(file.iter().next().unwrap()).file_stem().unwrap().to_str().unwrap();
    let Some(own) = rank(top) else { return vec![format!("`{top}` is not on the page")] };
    let code: Vec<_> = source.lines().filter(|line| !line.trim().starts_with("//")).collect();
    let code = code.join("\n");

    // So many `super`s reach the crate's root too.
    let depth = file.iter().count() - usize::from(file.ends_with("mod.rs"));
    let outside_tests = code.split("#[cfg(test)]").next().unwrap();
    let mut found = Vec::new();
    let escapes = outside_tests
        .lines()
        .any(|line| line.starts_with(&format!("use {}", "super::".repeat(depth))));
    if escapes {
        found.push("it leaves its module through `super`".to_owned());
    }
    for import in Regex::new(r"\bcrate::(\w*)").unwrap().captures_iter(&code) {
        if rank(&import[1]).is_none_or(|other| other < own) {
            found.push(format!("it imports `{}`", &import[0]));
        }
    }
    let impure =
        Regex::new(r"\b(std::(fs|io|env|process|thread|time)|crate::(system|blackbox|store))\b");
    if let Some(import) = impure.unwrap().find(&code).filter(|_| modules[own].1) {
        found.push(format!("it is pure, but uses `{}`", import.as_str()));
    }
    found
}

#[test]
fn imports_point_down_the_list() {
    let src = Path::new(ROOT).join("src");
    for path in sources(src.clone()) {
        let file = path.strip_prefix(&src).unwrap();
        if !["lib.rs", "main.rs"].map(Path::new).contains(&file) {
            let found = faults(file, &fs::read_to_string(&path).unwrap());
            assert!(found.is_empty(), "{}: {found:?}", file.display());
        }
    }
    for (module, _) in documented() {
        assert!(src.join(&module).is_dir() || src.join(module + ".rs").is_file());
    }
}

#[test]
fn each_way_around_the_list_is_seen() {
    for (file, source) in [
        ("store/view.rs", "use crate::method::dids::Ball;"),
        ("store/view.rs", "use crate::{method, domain};"),
        ("store/view.rs", "use crate::answer::RunState;"),
        ("store/mod.rs", "use super::method::Method;"),
        (
            "method/ids.rs",
            "use std::collections::{BTreeMap, BTreeSet};
use std::fs;",
        ),
        ("loose.rs", ""),
    ] {
        assert_eq!(faults(Path::new(file), source).len(), 1, "{file}: {source}");
    }
}

/// A module's or an item's path below the crate's root.
type Name = Vec<String>;

/// The code of each file, by its module, without comments and unit tests.
struct Modules(BTreeMap<Name, String>);

/// The paths in `a::{b, c::{d as e}}`.
fn flatten(tree: &str) -> Vec<String> {
    static INNERMOST: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"([\w:]*)\{([^{}]*)\}").unwrap());
    let mut tree = tree.to_owned();
    while let Some(group) = INNERMOST.captures(&tree) {
        let items = group[2].split(',').map(str::trim).filter(|item| !item.is_empty());
        let paths: Vec<_> = items.map(|item| format!("{}{item}", &group[1])).collect();
        tree = tree.replacen(&group[0], &paths.join(","), 1);
    }
    tree.split(',').map(|path| path.trim().to_owned()).collect()
}

impl Modules {
    fn new(files: impl IntoIterator<Item = (PathBuf, String)>) -> Self {
        let modules = files.into_iter().map(|(file, source)| {
            let file = file.with_extension("");
            let name = file.iter().map(|part| part.to_str().unwrap().to_owned());
            let code = source.split("#[cfg(test)]\nmod tests").next().unwrap();
            let code: Vec<_> = code.lines().filter(|line| !line.trim().starts_with("//")).collect();
            (name.filter(|part| part != "mod").collect(), code.join("\n"))
        });
        Self(modules.collect())
    }

    /// What each module names, and under which name it is known there.
    fn imports(&self) -> BTreeMap<&Name, Vec<(String, Name)>> {
        let mention = r"\buse ([^;]+);|\b((?:crate|super)(?:::\w+)+)";
        let mention = Regex::new(mention).unwrap();
        let each = self.0.iter().map(|(module, code)| {
            let paths = mention.captures_iter(code).flat_map(|found| {
                let tree = found.get(1).or(found.get(2)).unwrap().as_str();
                flatten(tree)
            });
            let resolved = paths.map(|path| {
                let mut name = module.clone();
                for part in path.split(' ').next().unwrap().split("::") {
                    match part {
                        "crate" => name.clear(),
                        "super" => drop(name.pop()),
                        "self" => {}
                        _ => name.push(part.to_owned()),
                    }
                }
                (path.rsplit([' ', ':']).next().unwrap().to_owned(), name)
            });
            (module, resolved.collect())
        });
        each.collect()
    }

    /// The files and folders that lie on a circle of imports among their siblings.
    fn in_circles(&self) -> Vec<String> {
        let imports = self.imports();
        let owner = |name: &Name| {
            let ends = (0..=name.len()).rev();
            ends.map(|end| name[..end].to_vec()).find(|start| self.0.contains_key(start))
        };
        // What a `mod.rs` hands on belongs to the file that it has it from.
        let origin = |name: &Name| {
            let handed_on = |name: &Name| {
                let module = owner(name)?;
                let item = name.get(module.len())?;
                let (_, source) = imports[&module].iter().find(|(alias, _)| alias == item)?;
                Some(source.clone())
            };
            owner(&std::iter::successors(Some(name.clone()), handed_on).take(8).last()?)
        };
        let mut edges = BTreeSet::new();
        for (&from, names) in &imports {
            for to in names.iter().filter_map(|(_, name)| origin(name)) {
                // The top level has its own rule.
                let fork = from.iter().zip(&to).position(|(a, b)| a != b).filter(|&at| at > 0);
                edges.extend(fork.map(|at| (from[..=at].join("/"), to[..=at].join("/"))));
            }
        }
        loop {
            let before = edges.clone();
            edges.retain(|(from, to)| {
                before.iter().any(|(_, other)| other == from)
                    && before.iter().any(|(other, _)| other == to)
            });
            if edges.len() == before.len() {
                return edges.iter().map(|(from, to)| format!("{from} -> {to}")).collect();
            }
        }
    }
}

#[test]
fn no_folder_has_a_circle() {
    let src = Path::new(ROOT).join("src");
    let files = sources(src.clone()).into_iter().map(|path| {
        (path.strip_prefix(&src).unwrap().to_owned(), fs::read_to_string(&path).unwrap())
    });
    let circles = Modules::new(files).in_circles();
    assert!(circles.is_empty(), "{circles:#?}");
}

#[test]
fn each_way_to_close_a_circle_is_seen() {
    let circles = |file: &str, source: &str| {
        let files = [
            ("top/mod.rs", "pub use first::{One as Uno};\npub struct Shared;"),
            ("top/first.rs", "use super::second::Two;"),
            ("top/second/mod.rs", ""),
            (file, source),
        ];
        Modules::new(files.map(|(file, source)| (file.into(), source.into()))).in_circles().len()
    };
    for (file, source) in [
        ("top/second/mod.rs", "use super::first::One;"),
        ("top/second/mod.rs", "use super::{\n    Shared,\n    first::{self, One},\n};"),
        ("top/second/mod.rs", "use super::Uno;"),
        ("top/second/mod.rs", "fn f() { super::first::g() }"),
        ("top/second/deep.rs", "use crate::top::first;"),
    ] {
        assert_eq!(circles(file, source), 2, "{file}: {source}");
    }
    assert_eq!(circles("top/second/mod.rs", "use super::Shared;\n// super::first::One"), 0);
}
