//! fidgate stands in NOMAD's `BB_EXE`. It runs each point at rising fidelities, and stops once the
//! point is known to be useless.
//!
//! A point goes one way: point file → [`nomad`] → [`method`] → [`controller`] ⇄ [`blackbox`] →
//! [`store`] → answer line. [`commands`] is the only place that wires these together.
//! [`controller`], [`method`], [`assignment`] and [`analysis`] touch no file, process or clock.

pub mod analysis;
pub mod answer;
pub mod assignment;
pub mod blackbox;
pub mod commands;
pub mod config;
pub mod controller;
pub mod export;
pub mod import;
pub mod limits;
pub mod method;
pub mod nomad;
pub mod number;
pub mod point;
pub mod problem;
pub mod report;
pub mod sampling;
pub mod simulation;
pub mod store;
pub mod system;
pub mod text;
