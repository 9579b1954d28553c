//! A study's findings as `inspect` and the report both put them.

use super::Study;
use crate::analysis::designs::Design;
use crate::analysis::local::Frame;
use crate::domain::number::{exact, percent, round, short};

impl Study<'_> {
    pub fn variable_text(&self, index: usize, value: f64) -> String {
        let variable = &self.problem.variables[index];
        variable.text(if variable.step.is_some() { value } else { round(value, 5) })
    }

    pub fn bounds_text(&self, index: usize) -> String {
        let variable = &self.problem.variables[index];
        match (variable.lower, variable.upper) {
            _ if variable.fixed.is_some() => "fixed".to_owned(),
            _ if !variable.choices.is_empty() => format!("one of {}", variable.choices.len()),
            (Some(lower), Some(upper)) => format!("{} to {}", short(lower), short(upper)),
            (Some(lower), None) => format!("at least {}", short(lower)),
            (None, Some(upper)) => format!("at most {}", short(upper)),
            (None, None) => "none".to_owned(),
        }
    }

    /// Each active limit, and its price.
    pub fn price_rows(&self) -> impl Iterator<Item = Vec<String>> {
        let best = self.best().map_or(f64::NAN, |best| self.goal(best));
        self.prices.iter().map(move |price| {
            let sentence = price.sentence(self.problem, best).unwrap_or("not known".to_owned());
            vec![format!("{} {}", price.name, price.wish()), sentence]
        })
    }

    /// With a header.
    pub fn level_rows(&self) -> impl Iterator<Item = Vec<String>> {
        let total: f64 = self.levels.iter().map(|level| level.cost).sum();
        let rows = self.levels.iter().map(move |level| {
            let share = if total > 0.0 {
                format!(" ({})", percent(level.cost / total))
            } else {
                String::new()
            };
            vec![
                exact(level.fidelity),
                level.calls.to_string(),
                short(level.cost) + &share,
                level.agreement.map_or("-".to_owned(), percent),
                level.verdict.clone(),
            ]
        });
        [["fidelity", "calls", "cost", "order", ""].map(str::to_owned).to_vec()]
            .into_iter()
            .chain(rows)
    }

    /// The values in which a design is furthest from the best, choices first.
    pub fn differences(&self, best: &Design, other: &Design, most: usize) -> String {
        let frame = Frame::new(self.problem, best.x, std::iter::empty());
        let distance = |index: usize| {
            let axis = frame.axes.binary_search(&index);
            axis.map_or(f64::INFINITY, |axis| frame.along(axis, other.x[index]).abs())
        };
        let mut moved: Vec<_> = (0..best.x.len()).filter(|&i| best.x[i] != other.x[i]).collect();
        moved.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
        let each = moved.into_iter().take(most).map(|index| {
            format!(
                "{} = {}",
                self.problem.variable_name(index),
                self.variable_text(index, other.x[index])
            )
        });
        each.collect::<Vec<_>>().join(", ")
    }
}
