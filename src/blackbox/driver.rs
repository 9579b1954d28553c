//! What the engine and the kinds of simulator ask of each other.

use anyhow::Result;

use crate::domain::simulation::Simulation;

/// One point's simulator, as the controller sees it.
pub trait Blackbox {
    /// Every simulation of the point so far, from this run or any other.
    fn known(&self) -> &[Simulation];

    /// Makes sure that `known` tells of this fidelity, and returns the cost of getting there.
    /// A stored simulation costs what it did then. An error is a fault of the set-up: a failed
    /// simulation is not one.
    fn simulate(&mut self, fidelity: f64) -> Result<f64>;

    /// Ends whatever still runs, and returns the cost not yet counted.
    fn close(&mut self) -> Result<f64>;
}

/// Where a [`Driver`] finds a point's simulations, and puts each as soon as it has finished.
pub trait Log {
    fn known(&self) -> &[Simulation];

    fn record(&mut self, simulations: Vec<Simulation>);
}

/// One kind of simulator, at work on one point.
pub trait Driver {
    /// Simulates what is missing to reach a fidelity.
    fn reach(&mut self, fidelity: f64, log: &mut dyn Log) -> Result<()>;

    fn close(&mut self, _log: &mut dyn Log) -> Result<()> {
        Ok(())
    }
}
