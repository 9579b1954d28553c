//! Reads earlier experiments from a CSV file, as spreadsheets save it.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use csv::{ReaderBuilder, StringRecord, Trim};

use crate::domain::problem::{Choice, DesignVariable, OutputType, Problem};
use crate::domain::simulation::{Outputs, Simulation, Status};
use crate::domain::{number, point};
use crate::input::headers::{self, Header, key as name};
use crate::input::{limits, numerals, text};

/// The header is looked for this far down, below any title.
const TITLE_LINES: usize = 50;

/// Where each needed column is.
struct Layout {
    names: Vec<String>,
    x: Vec<usize>,
    /// It may be left out where there is one level.
    fidelity: Option<usize>,
    outputs: Vec<Option<usize>>,
    cost: Option<usize>,
    status: Option<usize>,
}

/// The decimal mark of the file so far, which must not change.
struct Decimals {
    delimiter: u8,
    seen: Option<char>,
}

/// Reads a row per simulation, under the columns `x1`…, `fidelity`, `f`, `c1`… and `cost`.
pub fn read(path: &Path, problem: &Problem) -> Result<Vec<Simulation>> {
    parse(&text::read(path, "CSV file", limits::CSV_FILE)?, problem)
        .with_context(|| path.display().to_string())
}

pub fn parse(text: &str, problem: &Problem) -> Result<Vec<Simulation>> {
    let (above, delimiter) = find_header(text, problem).with_context(|| {
        let names: Vec<_> = headers::of(problem).into_iter().map(|header| header.text).collect();
        format!(
            "no header row was found. It must name the columns {}, fidelity and, if known, cost",
            text::excerpt(&names.join(", "))
        )
    })?;
    let table = text.splitn(above + 1, '\n').last().unwrap_or_default();
    let mut rows = records(table, delimiter);
    let header = rows.next().transpose()?.unwrap_or_default();
    let layout = Layout::of(&header, problem).with_context(|| format!("line {}", above + 1))?;
    let (mut simulations, mut decimals) = (Vec::new(), Decimals { delimiter, seen: None });
    // The reader's own line count leaves out the blank lines before a row.
    let (mut line, mut counted) = (above + 1, 0);
    let mut points = HashSet::new();
    for row in rows {
        let row = row?;
        let start = row.position().map_or(counted, |position| position.byte() as usize);
        let start =
            start + table.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count();
        line += table.as_bytes()[counted..start].iter().filter(|&&byte| byte == b'\n').count();
        counted = start;
        if row.iter().any(|cell| !cell.is_empty()) && row != header && !text::is_comment(&row[0]) {
            simulations.extend(
                layout
                    .simulation(&row, problem, &mut decimals)
                    .with_context(|| format!("line {line}"))?,
            );
            points.extend(simulations.last().map(|simulation| point::key(&simulation.x)));
            ensure!(
                points.len() <= limits::POINTS,
                "line {line}: more than {} points. Split the file",
                limits::POINTS
            );
        }
    }
    ensure!(!simulations.is_empty(), "there is no row below the header");
    Ok(simulations)
}

fn records(text: &str, delimiter: u8) -> csv::StringRecordsIntoIter<&[u8]> {
    let mut reader = ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    reader.from_reader(text.as_bytes()).into_records()
}

fn find_header(text: &str, problem: &Problem) -> Option<(usize, u8)> {
    let first = [name(&headers::of(problem)[0].text), "x1".to_owned()];
    text.lines().take(TITLE_LINES).enumerate().find_map(|(above, line)| {
        let splits = |&delimiter: &u8| {
            records(line, delimiter).flatten().any(|row| {
                row.len() > 1 + usize::from(problem.fidelities.len() > 1)
                    && row.iter().any(|cell| first.contains(&name(cell)))
            })
        };
        b",;\t|".iter().copied().find(splits).map(|delimiter| (above, delimiter))
    })
}

impl Layout {
    fn of(header: &StringRecord, problem: &Problem) -> Result<Self> {
        let names: Vec<String> = header.iter().map(name).collect();
        let mut places: HashMap<&str, Vec<usize>> = HashMap::new();
        names.iter().zip(0..).for_each(|(name, place)| places.entry(name).or_default().push(place));
        let find = |wanted: &str| {
            let places = places.get(name(wanted).as_str()).map_or(&[][..], Vec::as_slice);
            ensure!(places.len() <= 1, "the column `{wanted}` stands twice. Keep one");
            Ok(places.first().copied())
        };
        let need = |wanted: &str| {
            find(wanted)?
                .with_context(|| format!("the column `{wanted}` is missing. Add it to the header"))
        };
        let headers = headers::of(problem);
        let (variables, outputs) = headers.split_at(problem.dimension());
        let find_own = |own: &Header| anyhow::Ok(find(&own.text)?.or(find(&own.symbol)?));
        let need_own = |own: &Header| find_own(own)?.map_or_else(|| need(&own.text), Ok);
        let output = |(own, kind): (&Header, &OutputType)| match kind {
            OutputType::CountEval | OutputType::Extra => find_own(own),
            _ => need_own(own).map(Some),
        };
        for surplus in
            [format!("x{}", problem.dimension() + 1), format!("c{}", problem.constraints.len() + 1)]
        {
            ensure!(
                find(&surplus)?.is_none(),
                "there is a column `{surplus}`, which this problem lacks. Check that it is the \
                 right file"
            );
        }
        Ok(Self {
            x: variables.iter().map(need_own).collect::<Result<_>>()?,
            fidelity: match problem.fidelities.len() {
                1 => find("fidelity")?,
                _ => Some(need("fidelity")?),
            },
            outputs: outputs
                .iter()
                .zip(&problem.printed_types())
                .map(output)
                .collect::<Result<_>>()?,
            cost: find("cost")?,
            status: find("status")?,
            names: names.clone(),
        })
    }

    /// `None` for a row that tells nothing of its point.
    fn simulation(
        &self,
        row: &StringRecord,
        problem: &Problem,
        decimals: &mut Decimals,
    ) -> Result<Option<Simulation>> {
        let filled = row
            .iter()
            .enumerate()
            .filter(|(_, cell)| !cell.is_empty())
            .last()
            .map_or(0, |(place, _)| place + 1);
        let needed =
            self.outputs.iter().flatten().chain(&self.x).max().map_or(0, |place| place + 1);
        ensure!(
            filled <= self.names.len() && row.len() >= needed,
            "{} cells under a header of {}. With decimal commas, separate the cells by semicolons",
            row.len(),
            self.names.len()
        );
        let status = match self
            .status
            .and_then(|place| row.get(place))
            .unwrap_or_default()
            .to_lowercase()
            .as_str()
        {
            "" | "ok" => Status::Ok,
            "failed" | "timeout" => Status::Failed,
            "killed" | "lost" | "closed" | "skipped" => return Ok(None),
            other => bail!("unknown status `{}`. Write ok or failed", text::excerpt(other)),
        };
        let mut cell = |place: usize| {
            decimals
                .read(row.get(place).unwrap_or_default())
                .with_context(|| format!("column {}", self.names[place]))
        };
        let outputs = self
            .outputs
            .iter()
            .map(|place| place.map_or(Ok(f64::NAN), &mut cell))
            .collect::<Result<_>>()?;
        let mut finite = |place: usize| {
            let value = cell(place)?;
            ensure!(
                value.is_finite(),
                "column {}: a number is needed here. Fill it in",
                self.names[place]
            );
            Ok(value)
        };
        let mut coordinate = |(&place, variable): (&usize, &DesignVariable)| {
            if variable.choices.is_empty() {
                return finite(place);
            }
            choice(variable, row.get(place).unwrap_or_default())
                .with_context(|| format!("column {}", self.names[place]))
        };
        let x =
            self.x.iter().zip(&problem.variables).map(&mut coordinate).collect::<Result<_>>()?;
        let given = self.fidelity.map_or(Ok(problem.true_fidelity()), &mut finite)?;
        let mut known = problem.fidelities.iter().chain(&problem.a_priori_fidelity);
        let fidelity = *known
            .find(|&&fidelity| (fidelity - given).abs() <= 1e-9 * fidelity.abs())
            .with_context(|| {
                format!(
                    "fidelity {} is not in the config ({}). Add it there, or remove the row",
                    number::exact(given),
                    number::join(&problem.fidelities)
                )
            })?;
        let cost = self.cost.map(finite).transpose()?;
        ensure!(cost.is_none_or(|cost| cost >= 0.0), "column cost: it is negative. Correct it");
        // Without costs, a level is taken to cost its share of the truth's fidelity.
        let assumed = Some(fidelity / problem.true_fidelity())
            .filter(|share| (0.0..=1.0).contains(share))
            .unwrap_or(1.0);
        Ok(Some(Simulation {
            x,
            fidelity,
            status,
            outputs: (status == Status::Ok).then_some(Outputs(outputs)),
            cost: cost.unwrap_or(assumed),
            cost_assumed: cost.is_none(),
            imported: true,
            run: Simulation::SAMPLE_RUN.to_owned(),
            ..Simulation::default()
        }))
    }
}

/// The index of a choice, as `export` wrote it or as a spreadsheet has left it.
fn choice(variable: &DesignVariable, cell: &str) -> Result<f64> {
    let texts: Vec<_> = variable.choices.iter().map(Choice::text).collect();
    let only = |is_it: &dyn Fn(&str) -> bool| {
        let mut places = (0..texts.len()).filter(|&index| is_it(&texts[index]));
        places.next().filter(|_| places.next().is_none())
    };
    let value = numerals::parse(&cell.replacen(',', ".", 1));
    let index = only(&|text| text == cell || headers::cell(text) == cell)
        .or_else(|| only(&|text| text.eq_ignore_ascii_case(cell)))
        .or_else(|| only(&|text| value.is_some() && numerals::parse(text) == value));
    index.map(|index| index as f64).with_context(|| {
        format!(
            "`{}` is not among its choices ({}). Add it there, or remove the row",
            text::excerpt(cell),
            texts.join(", ")
        )
    })
}

impl Decimals {
    /// NaN for a cell that is empty or says "not available".
    fn read(&mut self, cell: &str) -> Result<f64> {
        let cell = cell.trim_matches('"');
        if ["", "na", "n/a", "#n/a", "null", "none"]
            .iter()
            .any(|blank| cell.eq_ignore_ascii_case(blank))
        {
            return Ok(f64::NAN);
        }
        let shown = text::excerpt(cell);
        let value = numerals::parse(&cell.replacen(',', ".", 1)).with_context(|| {
            format!("`{shown}` is not a number. Write it without units or thousands separators")
        })?;
        if let Some(mark) = cell.chars().find(|&c| c == ',' || c == '.') {
            let (whole, decimals) = cell.split_once(mark).unwrap_or_default();
            let may_group = decimals.len() == 3 && !whole.trim_start_matches('-').starts_with('0');
            ensure!(
                !(mark == ',' && self.delimiter == b',' && may_group && self.seen.is_none()),
                "the comma in `{shown}` may mark decimals or thousands. Save the file with \
                 decimal points and no thousands separators"
            );
            ensure!(
                *self.seen.get_or_insert(mark) == mark,
                "`{shown}` has another decimal mark than the cells before it, so one of them may \
                 mark thousands. Use one decimal mark, and no thousands separators"
            );
        }
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Simulation>> {
        parse(
            text,
            &Problem::new(
                1,
                vec![OutputType::Objective, OutputType::ExtremeBarrier],
                vec![0.5, 1.0],
            ),
        )
    }

    #[test]
    fn a_spreadsheets_file_reads_as_a_clean_one() {
        let clean = read("x1,fidelity,f,c1,cost\n1.5,0.5,2,,3\n1.5,1,1250,-0.25,4").unwrap();
        assert_eq!(
            (&clean[1].x, &clean[1].outputs, clean[1].cost),
            (&vec![1.5], &Some(Outputs(vec![1250.0, -0.25])), 4.0)
        );
        let saved = "Essais d'été\n\nNote; X1 \
            ;Fidelity;C1;F;Cost;\n\"a;b\";1,5;0,5;#N/A;2;3;\n;;;;;;\n\n;1,5;1;-0,25;1,25E+03;4;\n";
        assert_eq!(read(saved).unwrap(), clean);
    }

    #[test]
    fn what_is_ambiguous_or_wrong_is_named() {
        for (row, expected) in [
            ("1,1,\"1,250\",0", "line 4: column f: the comma"),
            ("1.5,1,\"2,5\",0", "line 4: column x1: `1.5` has another decimal mark"),
            ("1,5,1,2,0", "line 4: 5 cells under a header of 4"),
            ("1,0.7,2,0", "line 4: fidelity 0.7 is not in the config"),
            ("#DIV/0!,1,2,0", "line 4: column x1: `#DIV/0!` is not a number"),
            (",1,2,0", "line 4: column x1: a number is needed"),
        ] {
            let message =
                format!("{:#}", read(&format!("Title\nx1,fidelity,f,c1\n\n{row}")).unwrap_err());
            assert!(message.starts_with(expected), "{message}");
        }
    }
}
