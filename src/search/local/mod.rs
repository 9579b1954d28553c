//! A descent: a trust region on the corrected cheap level, inside a fence around its best truth.

mod cliff;
mod descent;
mod gamble;
mod layer;
mod merit;
mod model;
mod outlook;
mod poll;
mod region;
mod sample;
mod screen;
mod step;
mod surface;

pub use descent::{Descent, Move, Setting};
pub use merit::Aim;
