//! NOMAD's side: its file formats, its batch protocol, and how to start it.

pub mod answer_line;
pub mod entries;
pub mod launch;
pub mod params;
pub mod point_file;
pub mod run_id;
