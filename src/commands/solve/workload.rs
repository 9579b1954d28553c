//! How busy the workers have been, over the whole of a run.

use crate::domain::number::percent;

/// The most columns of the chart. When they are full, each two become one.
const COLUMNS: usize = 48;
const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

pub struct Workload {
    pub workers: usize,
    /// The seconds that a column stands for.
    span: f64,
    /// By column, the seconds that workers spent on cheap calls, and on truths.
    columns: Vec<[f64; 2]>,
    /// The latest moment, and the workers that were then at each.
    now: f64,
    busy: [usize; 2],
}

impl Workload {
    pub fn new(workers: usize) -> Self {
        Self { workers, span: 0.01, columns: Vec::new(), now: 0.0, busy: [0; 2] }
    }

    /// From `now` on, so many workers run cheap calls, and so many truths.
    pub fn note(&mut self, now: f64, busy: [usize; 2]) {
        while now > self.span * COLUMNS as f64 {
            let sum = |pair: &[[f64; 2]]| [0, 1].map(|kind| pair.iter().map(|c| c[kind]).sum());
            (self.columns, self.span) =
                (self.columns.chunks(2).map(sum).collect(), 2.0 * self.span);
        }
        self.columns.resize(self.columns.len().max((now / self.span).ceil() as usize), [0.0; 2]);
        for (index, column) in self.columns.iter_mut().enumerate() {
            let start = index as f64 * self.span;
            let overlap = (now.min(start + self.span) - self.now.max(start)).max(0.0);
            (0..2).for_each(|kind| column[kind] += overlap * self.busy[kind] as f64);
        }
        (self.now, self.busy) = (now, busy);
    }

    /// A line for the truths, and one for the cheap calls. A full bar is all the workers.
    pub fn lines(&self) -> [String; 2] {
        [("truths", 1), ("cheap ", 0)].map(|(name, kind)| {
            let bar = |(index, column): (usize, &[f64; 2])| {
                let seconds = (self.now - index as f64 * self.span).min(self.span);
                let eighths = 8.0 * column[kind] / (seconds * self.workers as f64);
                BARS[((eighths - 1e-9).ceil() as usize).min(8)]
            };
            let bars: String = self.columns.iter().enumerate().map(bar).collect();
            let total: f64 = self.columns.iter().map(|column| column[kind]).sum();
            let share = total / (self.now * self.workers as f64).max(f64::MIN_POSITIVE);
            format!("{name} |{bars}| {} of the workers' time", percent(share))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_its_shape_and_its_totals() {
        let mut workload = Workload::new(8);
        for (now, busy) in [(0.0, [0, 8]), (10.24, [4, 1]), (20.48, [0, 0])] {
            workload.note(now, busy);
        }
        let [truths, cheap] = workload.lines();
        let halves = |first: &str, second: &str| first.repeat(16) + &second.repeat(16);
        assert_eq!(truths, format!("truths |{}| 56.3% of the workers' time", halves("█", "▁")));
        assert_eq!(cheap, format!("cheap  |{}| 25% of the workers' time", halves(" ", "▄")));
    }
}
