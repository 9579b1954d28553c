//! NOMAD's side: its file formats, its batch protocol, and how to start it.

pub mod answer_line;
mod bridge;
pub mod entries;
pub(crate) mod exposure;
pub(crate) mod install;
pub mod launch;
pub(crate) mod leg_params;
pub(crate) mod output_line;
pub mod params;
pub mod point_file;
mod point_header;
pub mod run_id;
mod safe_entries;
pub(crate) mod shell_line;
mod solution_file;
mod start;
pub(crate) mod statement;
mod vector;
pub(crate) mod violation;
