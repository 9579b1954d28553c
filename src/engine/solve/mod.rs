//! `solve`: the loop between the pure search and whoever runs the simulator.
//!
//! A `run::Run` hands out jobs and takes back what came of them. It starts no simulator and reads
//! no clock. Two short loops drive it: `workers`, which runs the config's simulator on threads,
//! and `dialogue`, which leaves the calls to the program on stdin and stdout.

mod books;
mod confirmation;
mod dialogue;
mod flights;
mod guide;
mod job;
mod legs;
mod limits;
mod outcome;
mod plan;
mod repeats;
mod run;
mod seats;
mod task;
mod timings;
mod workers;

pub(crate) use dialogue::{converse, refuse_to_converse};
pub(crate) use outcome::{Design, End, Outcome};
pub(crate) use plan::{Budget, Nomad, Plan, starts};
pub(crate) use run::Progress;
