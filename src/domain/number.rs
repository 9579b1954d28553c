//! Numbers as fidgate writes them.

/// The shortest text that reads back as exactly `value`. A whole number is written as one.
pub fn exact(value: f64) -> String {
    if value.is_nan() {
        "nan".to_owned()
    } else if value == 0.0 || value.is_infinite() || (1e-5..1e16).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// `values`, each [`exact`], with spaces between them.
pub fn join(values: &[f64]) -> String {
    values.iter().map(|&value| exact(value)).collect::<Vec<_>>().join(" ")
}

/// `value` rounded to a number of significant digits.
pub fn round(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// `value` to four digits, for people.
pub fn short(value: f64) -> String {
    exact(round(value, 4))
}

/// A share as a percentage, for people.
pub fn percent(share: f64) -> String {
    format!("{}%", exact((share * 1000.0).round() / 10.0))
}

/// The unit in which people count so many seconds: its length, and its symbol.
pub fn time_unit(seconds: f64) -> (f64, &'static str) {
    let units = [(86400.0, "d"), (3600.0, "h"), (60.0, "min")];
    units.into_iter().find(|(length, _)| seconds >= 2.0 * length).unwrap_or((1.0, "s"))
}

/// A time for people.
pub fn duration(seconds: f64) -> String {
    let (length, unit) = time_unit(seconds);
    format!("{} {unit}", exact(round(seconds / length, 3)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_are_written_whole() {
        assert_eq!(join(&[200.0, 1e-10, 0.1, 1e20, f64::NAN]), "200 1e-10 0.1 1e20 nan");
    }
}
