//! The product as users meet it: the executable, real processes, and the real NOMAD library.
//!
//! Tests marked `ignore` need a tool that `tests/run.sh` installs, and it runs them.

mod analysis;
mod architecture;
mod ask_tell;
mod auto;
mod benchmark;
mod bridge;
mod caller;
mod clock;
mod cluster;
mod differential;
mod docs;
mod estimates;
mod faults;
mod front;
mod generated;
mod input;
mod kinds;
mod legs;
mod methods;
mod names;
mod noisy;
mod nomad;
mod output;
mod point_folder;
mod processes;
mod project;
mod properties;
mod protocol;
mod python;
mod released;
mod replay;
mod report;
mod resident;
mod sample;
mod setup;
mod slurm;
mod solve;
mod stale;
mod starting;
mod stated;
mod study;
mod surrogate;
#[path = "../../examples/replay/trace.rs"]
mod trace;
mod waiting;
mod workers;
