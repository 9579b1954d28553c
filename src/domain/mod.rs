//! The types that every other module shares.

pub mod answer;
pub mod assignment;
pub mod choice;
pub mod front;
pub mod identity;
pub mod known;
pub mod linear;
pub mod number;
pub mod point;
pub mod problem;
mod projection;
pub mod repeats;
pub mod role;
pub mod simulation;
pub mod standing;
pub mod terms;
pub mod variable;
