//! Files of points: NOMAD's own, with one point a line, and those that users write.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::point_header::Header;
use crate::domain::number;
use crate::domain::point::Point;
use crate::domain::problem::Problem;
use crate::input::{limits, numerals, text};

/// A point file as NOMAD wrote it.
#[derive(Debug)]
pub(crate) struct Asked {
    pub path: PathBuf,
    pub points: Vec<Point>,
    lines: Vec<String>,
}

impl Asked {
    /// `None` unless the file that these points were read from is NOMAD's.
    pub fn new(path: &Path, points: &[Point]) -> Option<Self> {
        nomad_pid(path)?;
        let lines: Vec<_> = std::fs::read_to_string(path).ok()?.lines().map(Into::into).collect();
        (lines.len() == points.len()).then(|| Self {
            path: path.to_owned(),
            points: points.to_vec(),
            lines,
        })
    }

    /// A point's line, with NOMAD's padding.
    pub fn line_of(&self, point: &Point) -> Option<&str> {
        Some(&self.lines[self.points.iter().position(|own| own == point)?])
    }
}

/// NOMAD names its point files `nomadtmp.<pid>.<thread>`.
pub(crate) fn nomad_pid(point_file: &Path) -> Option<u32> {
    point_file.file_name()?.to_str()?.strip_prefix("nomadtmp.")?.split('.').next()?.parse().ok()
}

/// Reads one point a line. Blank lines, `#` comments and titles above the first point are passed
/// over. A header that names the variables says which column is which.
pub fn read(path: &Path, dimension: usize) -> Result<Vec<Point>> {
    let text = text::read(path, "point file", limits::POINT_FILE)?;
    parse(&text, dimension).with_context(|| path.display().to_string())
}

/// As [`read`], but the coordinates may be spread over lines, as in a file that `X0` names.
pub fn read_freely(path: &Path, dimension: usize) -> Result<Vec<Point>> {
    let text = text::read(path, "point file", limits::POINT_FILE)?;
    parse(&text, dimension)
        .or_else(|error| {
            let words: Vec<&str> = text.split_whitespace().collect();
            let lines: Vec<String> = words.chunks(dimension).map(|point| point.join(" ")).collect();
            parse(&lines.join("\n"), dimension).map_err(|_| error)
        })
        .with_context(|| path.display().to_string())
}

/// As [`parse`], for points that a person wrote, with each choice as its text.
pub(crate) fn parse_for(text: &str, problem: &Problem) -> Result<Vec<Point>> {
    if problem.variables.iter().all(|variable| variable.choices.is_empty()) {
        return parse(text, problem.dimension());
    }
    let names: Vec<_> = (0..problem.dimension()).map(|i| problem.variable_name(i)).collect();
    let mut points = Vec::new();
    let lines = text.lines().map(str::trim).zip(1..);
    for (content, line) in
        lines.filter(|(content, _)| !content.is_empty() && !text::is_comment(content))
    {
        let words = cells(content);
        if words != names {
            let values: Vec<_> = words.into_iter().map(Into::into).collect();
            let x = problem.read_x(&values).map_err(|fault| anyhow!("line {line}: {fault}"))?;
            points.push(Point::new(x));
        }
        ensure!(
            points.len() <= limits::POINTS,
            "more than {} points. Split the file",
            limits::POINTS
        );
    }
    ensure!(!points.is_empty(), "there is no point in it. Write one a line: {}", names.join(" "));
    Ok(points)
}

/// The words of a line, parted by tabs, semicolons, commas or spaces. Quotes keep a word whole.
fn cells(line: &str) -> Vec<String> {
    let unquoted: String = line.split('"').step_by(2).collect();
    let delimiter = b"\t;,".iter().copied().find(|&d| unquoted.contains(char::from(d)));
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).trim(csv::Trim::All).delimiter(delimiter.unwrap_or(b' '));
    let row = reader.from_reader(line.as_bytes()).into_records().flatten().next();
    let words = row.iter().flatten().filter(|word| !word.is_empty());
    words.map(|word| word.trim_matches('"').to_owned()).collect()
}

pub fn parse(text: &str, dimension: usize) -> Result<Vec<Point>> {
    let (mut points, mut header) = (Vec::new(), None::<Header>);
    for (content, line) in text.lines().zip(1..) {
        let comment = content.match_indices('#').find(|(at, _)| text::is_comment(&content[*at..]));
        let (content, remark) = content.split_at(comment.map_or(content.len(), |(at, _)| at));
        let content = content.replace('"', "");
        let words = numerals::words(&content, header.as_ref().map_or(dimension, Header::width));
        if words.is_empty() {
            // NumPy writes its header as a comment.
            if points.is_empty() {
                let named = Header::read(remark.trim_start_matches('#'), line, dimension);
                header = named.filter(Header::is_only_variables).or(header);
            }
            continue;
        }
        if points.is_empty() {
            let numbers = words.iter().filter(|word| numerals::parse(word).is_some()).count();
            let named = Header::read(&content, line, dimension);
            // A full row with any number in it is more likely a mistyped point than a heading.
            let width = header.as_ref().map_or(dimension, Header::width);
            let looks_full = words.len() == width && numbers > 0;
            if named.as_ref().is_some_and(Header::is_only_variables)
                || (numbers * 2 < words.len() && !looks_full)
            {
                header = named.or(header);
                continue;
            }
        }
        let words = match &header {
            Some(header) => {
                header.arrange(words, dimension).with_context(|| format!("line {line}"))?
            }
            None => words,
        };
        let mut point = Point { x: Vec::new(), digits: Vec::new() };
        for word in words {
            let Some(value) = numerals::parse(&word).filter(|value| value.is_finite()) else {
                bail!("line {line}: `{}` is not a finite number. Correct it", text::excerpt(&word));
            };
            point.x.push(value);
            point.digits.push(if word.parse::<f64>().is_ok() {
                word
            } else {
                number::exact(value)
            });
        }
        ensure!(
            point.x.len() == dimension,
            "line {line}: {} values, but DIMENSION is {dimension}. Write one point a line",
            point.x.len()
        );
        ensure!(
            points.len() < limits::POINTS,
            "more than {} points. Split the file",
            limits::POINTS
        );
        points.push(point);
    }
    ensure!(!points.is_empty(), "there is no point in it. Write {dimension} numbers a line");
    Ok(points)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digits_are_kept() {
        let points = parse("  1.10000000000000   -0   \n2 1e-05\n", 2).unwrap();
        assert_eq!(points[0].digits, ["1.10000000000000", "-0"]);
        assert_eq!(points[1].x, [2.0, 1e-5]);
    }

    #[test]
    fn a_spreadsheets_points_are_the_same_points() {
        assert_eq!(
            parse("My points, 2026 study\nx1;x2\n\n1,5;2\n;\n", 2).unwrap(),
            parse("1.5 2", 2).unwrap()
        );
    }

    #[test]
    fn a_header_says_which_column_is_which() {
        for text in [
            "x3,x2,x1\n3,2,1",
            "Runs of x1 and x2\n\"X_2 (mm)\";note;x 3;x1\n2,0;fine;3;1",
            "# x2 x0 x1\n3 1 2",
            "x1 x2 x3 f\n1 2 3 9",
            "width x2 depth\n1 2 3",
        ] {
            assert_eq!(parse(text, 3).unwrap()[0].x, [1.0, 2.0, 3.0], "{text}");
        }
        for text in ["x2,x1,x1\n1,2,3", "x3,x2,f\n1,2,3", "x2,x1,x3,f\n1,2,3"] {
            assert!(format!("{:#}", parse(text, 3).unwrap_err()).contains("line 1"), "{text}");
        }
    }

    #[test]
    fn a_bad_line_is_named() {
        assert!(parse("1 2\n3", 2).unwrap_err().to_string().starts_with("line 2: 1 values"));
        assert!(parse("1 2\n3 nan", 2).unwrap_err().to_string().contains("`nan`"));
        assert!(parse("1 2 # best\n#N/A 2", 2).unwrap_err().to_string().contains("`#N/A`"));
        assert!(parse("l.0 O.5 3\n1 2 3", 3).unwrap_err().to_string().starts_with("line 1"));
    }
}
