//! A prediction of one output, with its uncertainty.

/// What an output is expected to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    /// The typical error. It is 0 where the value is known.
    pub error: f64,
}

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Self { mean: value, error: 0.0 }
    }

    /// The chance that the output is at most `limit`.
    pub fn chance_within(&self, limit: f64) -> f64 {
        if self.error > 0.0 {
            chance_below((limit - self.mean) / self.error)
        } else {
            f64::from(self.mean <= limit)
        }
    }
}

/// The chance of an error below this many typical ones. Simulators err with heavy tails, so this
/// is Student's distribution with four degrees of freedom, which has a closed form.
pub fn chance_below(errors: f64) -> f64 {
    let bounded = errors.clamp(-1e6, 1e6);
    let squashed = bounded / (1.0 + bounded * bounded / 4.0).sqrt();
    (0.5 + 0.375 * squashed * (1.0 - squashed * squashed / 12.0)).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chances_are_those_of_the_tables() {
        for (errors, chance) in [(0.0, 0.5), (0.941, 0.8), (-2.132, 0.05), (f64::INFINITY, 1.0)] {
            assert!((chance_below(errors) - chance).abs() < 1e-4, "{errors}");
        }
    }
}
