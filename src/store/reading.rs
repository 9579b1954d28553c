//! Between a line of the store and a record of the problem as it is stated today.
//!
//! A line holds what the simulator was given and what it printed: each choice as its text, and no
//! derived column. So limits, goals and the order of choices may change under a store.

use serde_json::Value;

use super::record::{Identity, Record};
use crate::domain::choice::{self, Choice};

impl Identity {
    /// The line that stores a record, with its newline.
    pub(super) fn write(&self, record: &Record) -> Vec<u8> {
        let Some(terms) = &self.terms else { return record.to_line() };
        let mut record = record.clone();
        match &mut record {
            Record::Simulation(simulation) => {
                simulation.outputs.iter_mut().for_each(|o| o.0.truncate(self.output_types.len()));
            }
            Record::Answer(answer) => answer.terms.clone_from(&terms.digest),
            _ => {}
        }
        if terms.choices.is_empty() {
            return record.to_line();
        }
        let mut line = serde_json::to_value(&record).expect("a record has only text keys");
        if let Some(x) = point_of(&mut line) {
            for (index, choices) in &terms.choices {
                if let Some(value) = x.get_mut(*index) {
                    *value = choice::to_json(choices, value.as_f64().unwrap_or_default());
                }
            }
        }
        format!("{line}\n").into_bytes()
    }

    /// `None` for a damaged line. One that has no meaning under these terms is [`Record::Other`].
    pub(super) fn read(&self, line: &[u8]) -> Option<Record> {
        let has_choices = self.terms.as_ref().is_some_and(|terms| !terms.choices.is_empty());
        let mut record = match (!has_choices).then(|| Record::parse(line)).flatten() {
            Some(record) => record,
            None => self.read_choices(line)?,
        };
        match &mut record {
            Record::Simulation(simulation) if self.terms.is_some() => {
                simulation.outputs.iter_mut().for_each(|outputs| self.judge(outputs));
                simulation.line = None;
            }
            Record::Answer(answer) if answer.terms != self.digest() => return Some(Record::Other),
            Record::Assignment { solution, .. }
                if self.terms.is_some() && solution.assignment.len() != self.constraints() =>
            {
                return Some(Record::Other);
            }
            _ => {}
        }
        record.fits(self).then_some(record)
    }

    fn read_choices(&self, line: &[u8]) -> Option<Record> {
        let terms = self.terms.as_ref()?;
        if Record::parse(line) == Some(Record::Other) {
            return Some(Record::Other);
        }
        let mut record: Value = serde_json::from_slice(line).ok()?;
        for (index, value) in point_of(&mut record).into_iter().flatten().enumerate() {
            let own = terms.choices.iter().find(|(place, _)| *place == index);
            match choice::from_json(own.map_or(&[], |(_, choices)| choices), value) {
                Some(number) => *value = number.into(),
                // The choice has been taken off the list. Its records wait for it to come back.
                None => return Choice::new(value.take()).map(|_| Record::Other),
            }
        }
        serde_json::from_value(record).ok()
    }
}

/// Whether a line is a whole record, under whichever terms.
pub(super) fn is_record(line: &[u8]) -> bool {
    let Ok(mut record) = serde_json::from_slice::<Value>(line) else { return false };
    point_of(&mut record).into_iter().flatten().for_each(|value| *value = 0.into());
    serde_json::from_value(record).is_ok_and(|record: Record| record != Record::Other)
}

fn point_of(record: &mut Value) -> Option<&mut Vec<Value>> {
    let key = if record.get("x").is_some() { "x" } else { "centre" };
    record.get_mut(key)?.as_array_mut()
}
