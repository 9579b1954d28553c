//! The problem as NOMAD's parameter file states it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::entries::{self, Entry};
use super::output_line::{self, Dialect};
use super::vector::{self, Slot};
use crate::domain::problem::{Column, OutputType, Problem};
use crate::domain::variable::Variable;
use crate::input::{limits, numerals, text};

/// A parameter file. Entries that do not concern fidgate are kept, unchecked.
#[derive(Clone, Debug)]
pub struct Params {
    pub path: PathBuf,
    pub entries: Vec<Entry>,
    pub variables: Vec<Variable>,
    pub output_types: Vec<OutputType>,
    pub epsilon: f64,
    pub seed: i64,
    /// False when the answer goes to `FILE.output`.
    pub redirection: bool,
    /// `H_MAX_0`: NOMAD drops a point whose violation is above it.
    pub h_max: f64,
    /// `H_NORM`: how the violations of the PB constraints add up.
    pub h_norm: Norm,
    /// The text, for the lines as they are written.
    pub(crate) source: String,
}

/// A measure of violation. NOMAD 4.4 has only the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Norm {
    /// The sum.
    L1,
    /// The sum of the squares.
    #[default]
    L2,
    /// The largest.
    Linf,
}

impl Params {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path, "parameter file", limits::SETTINGS_FILE)?, path)
    }

    /// `path` names the file in messages, and is where its own paths start from.
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        Self::parse_within(text, path, limits::OUTPUTS)
    }

    pub(crate) fn parse_within(text: &str, path: &Path, most_outputs: usize) -> Result<Self> {
        let interpret = || {
            let mut params = Self {
                path: path.to_owned(),
                entries: entries::parse(text)?,
                variables: Vec::new(),
                output_types: Vec::new(),
                epsilon: Problem::EPSILON,
                seed: 0,
                redirection: true,
                h_max: f64::INFINITY,
                h_norm: Norm::default(),
                source: text.to_owned(),
            };
            params.variables = params.read_variables()?;
            params.output_types = params
                .value("BB_OUTPUT_TYPE", |entry| output_types(entry, most_outputs))?
                .unwrap_or(vec![OutputType::Objective]);
            params.epsilon = params.value("EPSILON", positive)?.unwrap_or(params.epsilon);
            params.seed = params
                .value("SEED", |entry| Ok(single(entry)?.parse().unwrap_or(-1)))?
                .unwrap_or(0);
            params.redirection = params.value("BB_REDIRECTION", boolean)?.unwrap_or(true);
            params.h_max = params.word("H_MAX_0").and_then(number).unwrap_or(params.h_max);
            params.h_norm = match params.word("H_NORM").map(str::to_uppercase).as_deref() {
                Some("L1") => Norm::L1,
                Some("LINF") => Norm::Linf,
                _ => Norm::L2,
            };
            Ok(params)
        };
        interpret().map_err(|error: anyhow::Error| error.context(path.display().to_string()))
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Entry> {
        self.entries.iter().filter(move |entry| entry.name == name)
    }

    /// The words of `BB_EXE` as written, each with its `$` if it has one.
    pub fn bb_exe(&self) -> Option<Vec<&str>> {
        self.command("BB_EXE")
    }

    /// The same for `BB_EXE` or `SURROGATE_EXE`.
    pub(crate) fn command(&self, name: &str) -> Option<Vec<&str>> {
        let entry = self.entries.iter().find(|entry| entry.name == name)?;
        let words = entry.values.iter().flat_map(|value| value.split(' '));
        Some(words.filter(|word| !word.is_empty()).collect())
    }

    /// The path that a word of `BB_EXE` stands for: from this file's folder, unless it has a `$`.
    pub fn resolve(&self, word: &str) -> PathBuf {
        word.strip_prefix('$').map_or(self.folder().join(word), PathBuf::from)
    }

    /// The first value of an entry.
    pub(crate) fn word(&self, name: &str) -> Option<&str> {
        Some(self.entries.iter().find(|entry| entry.name == name)?.values.first()?)
    }

    /// Whether an entry is there, and true.
    pub(crate) fn is_on(&self, name: &str) -> bool {
        self.all(name).any(|entry| boolean(entry).unwrap_or(false))
    }

    /// The most points that NOMAD puts in one point file.
    pub(crate) fn block_size(&self) -> usize {
        self.word("BB_MAX_BLOCK_SIZE").and_then(number).map_or(1, |size| size as usize)
    }

    /// The file in which NOMAD keeps its answers for later runs. A hot restart implies one.
    pub(crate) fn cache_file(&self) -> Option<PathBuf> {
        let restarts =
            self.is_on("HOT_RESTART_READ_FILES") || self.is_on("HOT_RESTART_WRITE_FILES");
        let name = self.word("CACHE_FILE").filter(|name| !name.is_empty());
        Some(self.folder().join(name.or(restarts.then_some("cache.txt"))?))
    }

    /// The columns that NOMAD 4.6's `EQPB` wants at 0.
    pub(crate) fn equalities(&self) -> impl Iterator<Item = Column> {
        let words = self.all("BB_OUTPUT_TYPE").flat_map(|e| e.bracketed().unwrap_or(&e.values));
        let columns = words.enumerate().filter(|(_, word)| word.eq_ignore_ascii_case("EQPB"));
        columns.map(|(index, _)| Column(index))
    }

    /// From NOMAD 4.5, a point is feasible while its h is under this.
    pub(crate) fn h_min(&self) -> f64 {
        self.word("H_MIN").and_then(number).unwrap_or(0.0)
    }

    /// How far from 0 an equality may be, if nothing else is violated.
    pub(crate) fn equality_tolerance(&self) -> f64 {
        let h_min = self.h_min().max(self.epsilon);
        if self.h_norm == Norm::L2 { h_min.sqrt() } else { h_min }
    }

    pub(crate) fn dialect(&self) -> Dialect {
        let last = self.all("BB_OUTPUT_TYPE").next().and_then(|entry| entry.values.last());
        Dialect {
            infinity: self.word("INF_STR").map(str::to_owned),
            ends_revealed: last.is_some_and(|word| word.eq_ignore_ascii_case("RPB")),
        }
    }

    /// Reads an entry that may stand only once.
    fn value<T>(&self, name: &str, read: impl Fn(&Entry) -> Result<T>) -> Result<Option<T>> {
        let mut entries = self.all(name);
        let Some(entry) = entries.next() else { return Ok(None) };
        if let Some(again) = entries.next() {
            bail!(
                "line {}: {name} is already set on line {}. Keep one of them",
                again.line,
                entry.line
            );
        }
        read(entry).map(Some).with_context(|| format!("line {}: {name}", entry.line))
    }

    pub(super) fn slots(&self, name: &str, dimension: usize) -> Result<Vec<Slot>> {
        let mut slots = vec![Slot::Unset; dimension];
        for entry in self.all(name) {
            vector::fill(&mut slots, &entry.values)
                .with_context(|| format!("line {}: {name}", entry.line))?;
        }
        Ok(slots)
    }

    fn read_variables(&self) -> Result<Vec<Variable>> {
        let n = self
            .value("DIMENSION", dimension)?
            .context("DIMENSION is missing. Add it: the number of variables")?;
        // Each of these costs time in proportion to the dimension.
        for name in ["X0", "LOWER_BOUND", "UPPER_BOUND", "GRANULARITY", "FIXED_VARIABLE"] {
            let most = limits::most_points(n);
            if let Some(entry) = self.all(name).nth(most) {
                bail!("line {}: {name} stands more than {most} times. Remove some", entry.line);
            }
        }
        let types =
            self.value("BB_INPUT_TYPE", |entry| input_types(entry, n))?.unwrap_or(vec!['R'; n]);
        let (lower, upper) = (self.slots("LOWER_BOUND", n)?, self.slots("UPPER_BOUND", n)?);
        let (steps, fixed) = (self.slots("GRANULARITY", n)?, self.slots("FIXED_VARIABLE", n)?);
        let variable = |i: usize| {
            let mut variable = Variable {
                lower: lower[i].finite(),
                upper: upper[i].finite(),
                step: steps[i].finite().filter(|&step| step > 0.0),
                fixed: fixed[i] != Slot::Unset,
            };
            if types[i] != 'R' {
                variable.step = Some(variable.step.unwrap_or(1.0).max(1.0));
            }
            if types[i] == 'B' {
                (variable.lower, variable.upper) = (Some(0.0), Some(1.0));
            }
            if let Some((lower, upper)) =
                variable.lower.zip(variable.upper).filter(|(lower, upper)| lower > upper)
            {
                bail!(
                    "variable {}: LOWER_BOUND {lower} is above UPPER_BOUND {upper}. Correct one \
                     of them",
                    i + 1
                );
            }
            Ok(variable)
        };
        (0..n).map(variable).collect()
    }
}

fn number(word: &str) -> Option<f64> {
    numerals::parse(word).or_else(|| output_line::number(word))
}

fn single(entry: &Entry) -> Result<&str> {
    match &entry.values[..] {
        [value] => Ok(value),
        values => bail!("{} values. Give exactly one", values.len()),
    }
}

fn dimension(entry: &Entry) -> Result<usize> {
    let dimension = single(entry)?.parse().ok().filter(|n| (1..=limits::DIMENSION).contains(n));
    dimension.with_context(|| format!("give a whole number from 1 to {}", limits::DIMENSION))
}

fn positive(entry: &Entry) -> Result<f64> {
    number(single(entry)?)
        .filter(|&value| value > 0.0 && value.is_finite())
        .context("give a positive number")
}

fn boolean(entry: &Entry) -> Result<bool> {
    match single(entry)?.to_uppercase().as_str() {
        "Y" | "YES" | "1" | "TRUE" => Ok(true),
        "N" | "NO" | "0" | "FALSE" => Ok(false),
        _ => bail!("write true or false"),
    }
}

fn input_types(entry: &Entry, n: usize) -> Result<Vec<char>> {
    let letter = |word: &str| match word.to_uppercase().as_str() {
        "R" => Ok('R'),
        "I" => Ok('I'),
        "B" => Ok('B'),
        _ => Err(anyhow!("`{}` is no variable type. Use R, I or B", text::excerpt(word))),
    };
    if let Some(word) = entry.values.concat().strip_prefix('*') {
        return Ok(vec![letter(word)?; n]);
    }
    let words = entry.bracketed().unwrap_or(&entry.values);
    ensure!(words.len() == n, "{} types, but DIMENSION is {n}. Give one per variable", words.len());
    words.iter().map(|word| letter(word)).collect()
}

fn output_types(entry: &Entry, most: usize) -> Result<Vec<OutputType>> {
    let words = entry.bracketed().unwrap_or(&entry.values);
    ensure!(words.len() <= most, "fidgate takes at most {most} outputs");
    // DiscoMADS marks a revealing output with -R.
    let kind = |word: &String| match word.to_uppercase().split("-R").next().unwrap_or_default() {
        "OBJ" => Ok(OutputType::Objective),
        "EB" => Ok(OutputType::ExtremeBarrier),
        "PB" | "CSTR" | "RPB" => Ok(OutputType::ProgressiveBarrier),
        "CNT_EVAL" => Ok(OutputType::CountEval),
        "EXTRA_O" | "NOTHING" | "-" | "BBO_UNDEFINED" => Ok(OutputType::Extra),
        // Its two sides are derived from it: see `Params::equalities`.
        "EQPB" => Ok(OutputType::Extra),
        _ => Err(anyhow!(
            "`{}` is no output type. Use OBJ, EB, PB, EQPB, CNT_EVAL or EXTRA_O",
            text::excerpt(word)
        )),
    };
    let types = words.iter().map(kind).collect::<Result<Vec<_>>>()?;
    ensure!(types.contains(&OutputType::Objective), "there is no objective. Mark its column OBJ");
    Ok(types)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Params> {
        Params::parse(text, Path::new("p.txt"))
    }

    #[test]
    fn every_form_of_a_vector() {
        let params = parse(
            "dimension 3\nlower_bound * -1\nUPPER_BOUND [5 - inf]\nbb_input_type (r i \
             b)\nFIXED_VARIABLE 0-1\n\
             GRANULARITY 0 0.5\nX0 (1 2 0)\nX0 1 * 1\nBB_OUTPUT_TYPE cstr - OBJ-R \
             EB\nbb_redirection no",
        )
        .unwrap();
        let variable = |lower, upper, step, fixed| Variable {
            lower: Some(lower),
            upper,
            step: Some(step),
            fixed,
        };
        assert_eq!(
            params.variables,
            [
                variable(-1.0, Some(5.0), 0.5, true),
                variable(-1.0, None, 1.0, true),
                variable(0.0, Some(1.0), 1.0, false)
            ]
        );
        let starts: Vec<_> =
            params.starting_points().unwrap().into_iter().map(|point| point.x).collect();
        assert_eq!(starts, [[1.0, 2.0, 0.0], [1.0; 3]]);
        assert_eq!(
            params.output_types.iter().map(|t| t.keyword()).collect::<Vec<_>>(),
            ["PB", "EXTRA_O", "OBJ", "EB"]
        );
        assert!(!params.redirection);
    }

    #[test]
    fn what_nomad_lets_pass() {
        let params = parse(
            "DIMENSION 3\nX0 0.0 ( 1 - 2 )\nFIXED_VARIABLE 1.0 0.5\nLOWER_BOUND * -6 % metres\n\
             UPPER_BOUND 2-0 1\nH_MAX_0 4\nH_NORM Linf",
        )
        .unwrap();
        assert_eq!(params.starting_points().unwrap()[0].x, [1.0, 0.5, 2.0]);
        assert!(params.variables.iter().all(|v| (v.lower, v.upper) == (Some(-6.0), None)));
        assert_eq!((params.h_max, params.h_norm), (4.0, Norm::Linf));
    }

    #[test]
    fn a_vector_may_be_quoted_and_a_bound_nomads_own_infinity() {
        let plain = "DIMENSION 2\nX0 ( 1 2 )\nLOWER_BOUND ( - 0 )\nBB_INPUT_TYPE ( R I )\n\
            BB_OUTPUT_TYPE OBJ PB";
        let spelled = "DIMENSION 2\nX0 \"(1\" '2)'\nLOWER_BOUND \"( -NOMAD::INF 0 )\"\n\
            UPPER_BOUND * nomad::inf\nBB_INPUT_TYPE \"( R I )\"\nBB_OUTPUT_TYPE 'OBJ PB'";
        let [plain, spelled] = [plain, spelled].map(|text| {
            let params = parse(text).unwrap();
            (params.starting_points().unwrap(), params.variables, params.output_types)
        });
        assert_eq!(plain, spelled);
        assert!(parse("DIMENSION 1\nX0 'my start.txt'").unwrap().x0_file().is_some());
    }

    #[test]
    fn without_x0_the_middle_is_on_the_grid() {
        let text = "DIMENSION 4\nLOWER_BOUND ( 1 2.2 - 0 )\nUPPER_BOUND ( 2 - - 9 )\n\
            BB_INPUT_TYPE ( R I R R )\nFIXED_VARIABLE 3 7\n";
        assert!(parse(text).unwrap().starts_or_middle().is_err());
        let params = parse(&format!("{text}LH_SEARCH 5 0")).unwrap();
        assert_eq!(params.starts_or_middle().unwrap()[0].x, [1.5, 3.0, 0.0, 7.0]);
    }

    #[test]
    fn errors_name_the_file_the_line_and_the_cure() {
        for (line, expected) in [
            ("BB_OUTPUT_TYPE EB", "Mark its column OBJ"),
            ("LOWER_BOUND ( 1 2 3 )", "3 values, but DIMENSION is 2"),
            ("LOWER_BOUND ( 1,5 2 )", "Use decimal points"),
            ("UPPER_BOUND 1-7 3", "from 0 to 1"),
            ("DIMENSION 3", "already set on line 1"),
        ] {
            let message = format!("{:#}", parse(&format!("DIMENSION 2\n{line}")).unwrap_err());
            assert!(
                message.starts_with("p.txt: line 2") && message.contains(expected),
                "{message}"
            );
        }
    }
}
