//! A known linear constraint: it costs nothing to evaluate, and no simulation breaks it.

/// `lower` ≤ `coefficients` · x ≤ `upper`, in the user's units. A side that is missing is infinite,
/// and an equality has both the same.
#[derive(Clone, Debug, PartialEq)]
pub struct Linear {
    /// One per variable.
    pub coefficients: Vec<f64>,
    pub lower: f64,
    pub upper: f64,
}

impl Linear {
    /// It holds to this share of the size of its terms, since their sum is rounded.
    pub const ROUNDING: f64 = 1e-10;

    pub fn value(&self, x: &[f64]) -> f64 {
        self.coefficients.iter().zip(x).map(|(a, x)| a * x).sum()
    }

    pub fn is_equality(&self) -> bool {
        self.lower == self.upper
    }

    pub fn holds(&self, x: &[f64]) -> bool {
        let size: f64 = self.coefficients.iter().zip(x).map(|(a, x)| (a * x).abs()).sum();
        let slack = Self::ROUNDING * size;
        (self.lower - slack..=self.upper + slack).contains(&self.value(x))
    }
}
