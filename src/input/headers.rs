//! The headers of a CSV file's variables and outputs, as `export` writes and `sample` reads them.

use std::collections::HashMap;

use crate::domain::problem::Problem;
use crate::input::text;

/// The other columns of fidgate's files.
const RESERVED: [&str; 8] =
    ["fidelity", "cost", "status", "run", "message", "verified", "reason", "method"];

/// One column's header.
pub(crate) struct Header {
    /// `x3` or `c2`.
    pub symbol: String,
    /// The user's name. If it could be taken for another column, the symbol follows in brackets.
    pub text: String,
}

/// Those of the variables, and then those of the outputs.
pub(crate) fn of(problem: &Problem) -> Vec<Header> {
    let variables =
        (0..problem.dimension()).map(|i| (format!("x{}", i + 1), problem.variable_name(i)));
    let outputs = problem.printed_columns();
    let named: Vec<_> =
        variables.chain(outputs.map(|c| (problem.symbol(c), problem.name(c)))).collect();
    let mut uses: HashMap<String, usize> = RESERVED.map(|name| (name.to_owned(), 1)).into();
    uses.extend(problem.noisy.then(|| ("draw".to_owned(), 1)));
    named.iter().for_each(|(_, name)| *uses.entry(key(name)).or_default() += 1);
    let header = |(symbol, name): (String, String)| {
        let is_clear = name == symbol || (uses[&key(&name)] == 1 && !is_symbol(&key(&name)));
        Header { text: cell(&if is_clear { name } else { format!("{name} ({symbol})") }), symbol }
    };
    named.into_iter().map(header).collect()
}

/// What is left of a header after a spreadsheet, or a person, has had it.
pub(crate) fn key(header: &str) -> String {
    header.to_lowercase().replace([' ', '\u{a0}', '_', '"', '\''], "")
}

/// Text that a spreadsheet will not take for a formula.
pub(crate) fn cell(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    format!("{}{}", if is_formula { "'" } else { "" }, text::printable(text))
}

fn is_symbol(key: &str) -> bool {
    let stem = key.trim_end_matches(|c: char| c.is_ascii_digit());
    ["f", "cnteval"].contains(&stem) || (stem != key && ["x", "c", "extra"].contains(&stem))
}
