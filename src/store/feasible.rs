//! The DIDS caches of all runs, as rows of numbers that are quick to scan for a new ball.

use std::io;

use xxhash_rust::xxh3::xxh3_64;

use super::Identity;
use super::sidecar::{Sidecar, damaged, word};
use crate::method::dids::{Ball, Cached};

/// Rows read at once.
const BATCH: u64 = 256;

/// A row is a checksum, the run's hash, the point, and its representative fidelities.
pub struct Feasible {
    file: Sidecar,
    pub rows: u64,
    row_bytes: u64,
}

impl Feasible {
    pub fn open(file: Sidecar, rows: u64, blackbox: &Identity) -> io::Result<Self> {
        let row_bytes = 8 * (2 + blackbox.dimension + blackbox.constraints()) as u64;
        (file.length()? == rows * row_bytes)
            .then_some(Self { file, rows, row_bytes })
            .ok_or_else(damaged)
    }

    pub fn push(&mut self, run: &str, point: &Cached) -> io::Result<()> {
        let numbers = point.x.iter().chain(&point.representative).map(|value| value.to_bits());
        let body: Vec<u8> = std::iter::once(xxh3_64(run.as_bytes()))
            .chain(numbers)
            .flat_map(u64::to_le_bytes)
            .collect();
        self.file.write(
            self.rows * self.row_bytes,
            &[&xxh3_64(&body).to_le_bytes(), &body[..]].concat(),
        )?;
        self.rows += 1;
        Ok(())
    }

    pub fn ball(&self, run: &str, centre: &[f64]) -> io::Result<Ball> {
        let (run, mut ball) = (xxh3_64(run.as_bytes()), Ball::around(centre));
        let (mut bytes, mut point) =
            (Vec::new(), Cached { x: Vec::new(), representative: Vec::new() });
        for first in (0..self.rows).step_by(BATCH as usize) {
            bytes.resize((BATCH.min(self.rows - first) * self.row_bytes) as usize, 0);
            self.file.read(first * self.row_bytes, &mut bytes)?;
            for row in bytes.chunks(self.row_bytes as usize) {
                if word(row, 0) != xxh3_64(&row[8..]) {
                    return Err(damaged());
                }
                if word(row, 1) == run {
                    let (x, representative) = row.as_chunks().0[2..].split_at(centre.len());
                    for (values, words) in
                        [(&mut point.x, x), (&mut point.representative, representative)]
                    {
                        values.clear();
                        values.extend(words.iter().map(|bytes| f64::from_le_bytes(*bytes)));
                    }
                    ball.offer(&point);
                }
            }
        }
        Ok(ball)
    }
}
