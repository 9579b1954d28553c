//! Finds a point's records without reading the store: a chained hash table in a file.
//!
//! The file is a fixed table of buckets, then entries in the order of the store. It only grows at
//! its end and is never rehashed, so a look-up takes a few small reads and no memory. Each bucket
//! and entry carries a checksum, salted anew at each rebuild, so damage cannot pass for absence.

use std::collections::HashMap;
use std::io;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::journal::Span;
use super::sidecar::{Sidecar, damaged, word};

const BUCKETS: u64 = 1 << 16;
const BUCKET_BYTES: u64 = 8;
/// Four words: key, offset, length and next entry, checksum.
const ENTRY_BYTES: u64 = 32;
/// Entries that may wait in memory.
const BATCH: usize = 1 << 16;

/// What the summary knows of the index. A file of any other length is not the one that it
/// describes.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct IndexState {
    salt: u64,
    entries: u32,
}

pub struct Index {
    file: Sidecar,
    state: IndexState,
    waiting: Vec<(u64, Span)>,
}

impl Index {
    pub fn create(mut file: Sidecar) -> io::Result<Self> {
        file.clear()?;
        let mut index = Self {
            file,
            state: IndexState { salt: fastrand::u64(..), entries: 0 },
            waiting: Vec::new(),
        };
        let table: Vec<u8> =
            (0..BUCKETS).flat_map(|bucket| index.bucket_bytes(bucket, 0)).collect();
        index.file.write(0, &table)?;
        Ok(index)
    }

    pub fn open(file: Sidecar, state: IndexState) -> io::Result<Self> {
        let is_whole = file.length()? == entry_offset(state.entries + 1);
        is_whole.then_some(Self { file, state, waiting: Vec::new() }).ok_or_else(damaged)
    }

    pub fn insert(&mut self, key: u64, span: Span) -> io::Result<()> {
        self.waiting.push((key, span));
        if self.waiting.len() >= BATCH {
            self.flush()?;
        }
        Ok(())
    }

    /// Entries go before the buckets that point to them, so an interrupted flush shows in the
    /// length.
    pub fn flush(&mut self) -> io::Result<IndexState> {
        let start = entry_offset(self.state.entries + 1);
        let (mut heads, mut entries) = (HashMap::new(), Vec::new());
        for (key, span) in std::mem::take(&mut self.waiting) {
            self.state.entries += 1;
            let next = match heads.insert(key % BUCKETS, self.state.entries) {
                Some(head) => head,
                None => self.head(key % BUCKETS)?,
            };
            let words = [key, span.offset, u64::from(span.length) << 32 | u64::from(next)]
                .map(u64::to_le_bytes);
            entries.extend_from_slice(words.as_flattened());
            entries.extend(xxh3_64_with_seed(words.as_flattened(), self.state.salt).to_le_bytes());
        }
        self.file.write(start, &entries)?;
        for (bucket, head) in heads {
            self.file.write(bucket * BUCKET_BYTES, &self.bucket_bytes(bucket, head))?;
        }
        Ok(self.state)
    }

    /// The lines with this key, oldest first.
    pub fn find(&self, key: u64) -> io::Result<Vec<Span>> {
        let (mut spans, mut entry, mut bytes) =
            (Vec::new(), self.head(key % BUCKETS)?, [0; ENTRY_BYTES as usize]);
        while entry != 0 {
            self.file.read(entry_offset(entry), &mut bytes)?;
            let next = word(&bytes, 2) as u32;
            if word(&bytes, 3) != xxh3_64_with_seed(&bytes[..24], self.state.salt) || next >= entry
            {
                return Err(damaged());
            }
            if word(&bytes, 0) == key {
                spans
                    .push(Span { offset: word(&bytes, 1), length: (word(&bytes, 2) >> 32) as u32 });
            }
            entry = next;
        }
        spans.reverse();
        Ok(spans)
    }

    /// The number of a bucket's latest entry, from 1; 0 if it has none.
    fn head(&self, bucket: u64) -> io::Result<u32> {
        let mut bytes = [0; BUCKET_BYTES as usize];
        self.file.read(bucket * BUCKET_BYTES, &mut bytes)?;
        let head = word(&bytes, 0) as u32;
        (bytes == self.bucket_bytes(bucket, head)).then_some(head).ok_or_else(damaged)
    }

    fn bucket_bytes(&self, bucket: u64, head: u32) -> [u8; 8] {
        let check =
            xxh3_64_with_seed(&(bucket << 32 | u64::from(head)).to_le_bytes(), self.state.salt);
        (check << 32 | u64::from(head)).to_le_bytes()
    }
}

fn entry_offset(entry: u32) -> u64 {
    BUCKETS * BUCKET_BYTES + u64::from(entry - 1) * ENTRY_BYTES
}
