//! Which point next. It touches no file, process or clock. `docs/solve.md` explains the method.

mod archive;
mod denoise;
mod descent;
mod gamble;
pub mod hypercube;
mod ladder;
mod merit;
mod nearby;
mod opening;
mod outlook;
mod poll;
mod region;
mod rungs;
mod scatter;
mod solver;
mod space;
mod stage;
mod subproblem;
mod surrogate;
mod turns;

pub use solver::{Request, Search, Situation};
pub use turns::Way;
