//! fidgate optimizes a costly simulator, mostly at its cheap fidelities. It has a search of its own.
//! Or it stands in NOMAD's `BB_EXE`, runs each point at rising fidelities, and stops once the point
//! is known to be useless.
//!
//! The command line is a thin layer over the [`Engine`], which a Rust program can use as well:
//!
//! ```
//! use fidgate::{Engine, config::Config};
//!
//! # fn main() -> anyhow::Result<()> {
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("bowl.json");
//! # std::fs::write(folder.path().join("params.txt"), "DIMENSION 2\nBB_OUTPUT_TYPE OBJ\n")?;
//! # std::fs::write(&path, r#"{"nomad_params": "params.txt", "fidelities": [0.1, 1],
//! #     "blackbox": {"command": ["awk", "{print $1 * $1 + $2 * $2}", "{x}"]}}"#)?;
//! let engine = Engine::open(Config::load(&path)?, |warning| eprintln!("{warning}"))?;
//! let answer = engine.evaluate("my run", &[3.0, 4.0])?;
//! assert!(answer.is_verified());
//! assert_eq!(answer.f, Some(25.0));
//! # Ok(())
//! # }
//! ```
//!
//! `docs/architecture.md` has the modules, and the order in which they may import each other.

pub mod analysis;
pub mod blackbox;
pub mod commands;
pub mod config;
mod domain;
pub mod engine;
pub mod export;
mod input;
#[path = "store/mod.rs"]
mod journaled;
pub mod method;
mod model;
pub mod nomad;
pub mod report;
mod search;
pub mod system;

pub use engine::Engine;

// The public paths of the modules that live elsewhere. The crate itself does not use them.
pub use domain::{point, problem, simulation};
pub use engine::controller;
pub use input::{experiments as import, limits, text};
pub use method::assignment;

/// The store: one append-only JSON Lines file, and derived files that keep `eval` quick.
pub mod store {
    pub use crate::engine::{Store, Summary, View};
    pub use crate::journaled::*;
}

/// One answer to the solver, and the state of a run that its answers add up to.
pub mod answer {
    pub use crate::domain::answer::*;
    pub use crate::domain::front::Front;
    pub use crate::domain::standing::{Shortfall, Standing};
    pub use crate::method::RunState;
}

/// Numbers as simulators and people write them, and as fidgate writes them back.
pub mod number {
    pub use crate::domain::number::*;
    pub use crate::input::numerals::*;
}

/// Latin hypercube sampling near a point.
pub mod sampling {
    pub use crate::domain::variable::Variable;
    pub use crate::search::hypercube::latin_hypercube;
}
