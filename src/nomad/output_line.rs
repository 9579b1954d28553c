//! A simulator's line, as NOMAD reads it: a word per column, and each word a number or undefined.

use crate::domain::problem::OutputType;

/// What a parameter file says about reading a line, beyond its columns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dialect {
    /// `INF_STR`: another word for infinity.
    pub infinity: Option<String>,
    /// The last column is DiscoMADS's own, which the simulator may leave out.
    pub ends_revealed: bool,
}

impl Dialect {
    /// The values of a line with a word per column. What NOMAD cannot read is NaN.
    pub fn read(&self, line: &str, columns: usize) -> Option<Vec<f64>> {
        let words = line.split(' ').filter(|word| !word.is_empty()).take(columns + 1);
        let mut values: Vec<f64> = words.map(|word| self.value(word)).collect();
        if self.ends_revealed && values.len() + 1 == columns {
            values.push(-1.0);
        }
        (values.len() == columns).then_some(values)
    }

    fn value(&self, word: &str) -> f64 {
        match &self.infinity {
            Some(own) if word.strip_prefix('-') == Some(own) => f64::NEG_INFINITY,
            Some(own) if word.strip_prefix('+').unwrap_or(word) == own => f64::INFINITY,
            _ => number(word).unwrap_or(f64::NAN),
        }
    }
}

/// Whether every column that NOMAD looks at has a value.
pub(crate) fn is_complete(values: &[f64], types: &[OutputType]) -> bool {
    values.iter().zip(types).all(|(value, &kind)| kind == OutputType::Extra || !value.is_nan())
}

/// NOMAD checks only a word's characters, and then takes the longest number that it starts with.
pub(crate) fn number(word: &str) -> Option<f64> {
    let bare = word.strip_prefix(['+', '-']).unwrap_or(word);
    if ["inf", "nomad::inf"].iter().any(|own| bare.eq_ignore_ascii_case(own)) {
        return Some(if word.starts_with('-') { f64::NEG_INFINITY } else { f64::INFINITY });
    }
    let is_plain = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let is_exponent = |text: &str| {
        text.strip_prefix(|c: char| c.is_ascii_digit() || c == '+' || c == '-')
            .is_some_and(is_plain)
    };
    let mut parts = bare.split(['e', 'E']);
    let is_taken = !["", "+", "-", "."].contains(&word)
        && !word.starts_with(['e', 'E'])
        && parts.next().is_some_and(is_plain)
        && parts.all(is_exponent);
    is_taken.then(|| {
        let starts = (1..=word.len().min(400)).rev().map(|end| &word[..end]);
        std::iter::once(word).chain(starts).find_map(|start| start.parse().ok()).unwrap_or(0.0)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_have_nomads_values() {
        for (word, value) in [("+.5", 0.5), ("1.2.3", 1.2), ("2E+", 2.0), ("-INF", -f64::INFINITY)]
        {
            assert_eq!(number(word), Some(value), "{word}");
        }
        for word in ["-", "nan", "Infinity", "1e", "1D3", "0x10", "1,5", "e5", "7\r"] {
            assert_eq!(number(word), None, "{word}");
        }
    }

    #[test]
    fn a_parameter_file_can_add_a_word_and_a_column() {
        let dialect = Dialect { infinity: Some("Huge".into()), ends_revealed: true };
        assert_eq!(dialect.read(" -Huge  2", 3), Some(vec![-f64::INFINITY, 2.0, -1.0]));
        assert_eq!(dialect.read("1 2 3 4", 3), None);
    }
}
