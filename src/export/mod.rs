//! A store's data in other tools' formats.

pub mod csv;
pub mod nomad_cache;
pub mod runner_post;
