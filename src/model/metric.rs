//! How a shape measures distance: each variable over its length, and then perhaps sheared.

use nalgebra::{DMatrix, DVector, DVectorView};

#[derive(Clone, Debug)]
pub struct Metric {
    pub inverse_lengths: Vec<f64>,
    /// The shear times the inverse lengths.
    map: Option<DMatrix<f64>>,
}

impl Metric {
    pub fn new(inverse_lengths: Vec<f64>, shear: Option<&DMatrix<f64>>) -> Self {
        let lengths = || DMatrix::from_diagonal(&DVector::from_column_slice(&inverse_lengths));
        Self { map: shear.map(|shear| shear * lengths()), inverse_lengths }
    }

    /// A point, in coordinates whose distances are this metric's.
    pub fn place(&self, point: &[f64]) -> Vec<f64> {
        match &self.map {
            Some(map) => (map * DVectorView::from(point)).data.into(),
            None => point.iter().zip(&self.inverse_lengths).map(|(x, own)| x * own).collect(),
        }
    }

    /// Turns each row from a gradient by places into one by points.
    pub fn pull_back(&self, mut rows: DMatrix<f64>) -> DMatrix<f64> {
        if let Some(map) = &self.map {
            return rows * map;
        }
        rows.column_iter_mut().zip(&self.inverse_lengths).for_each(|(mut all, &own)| all *= own);
        rows
    }

    /// Adds a multiple of the Hessian of half a squared distance.
    pub fn add_square(&self, factor: f64, hessian: &mut DMatrix<f64>) {
        if let Some(map) = &self.map {
            return hessian.gemm_tr(factor, map, map, 1.0);
        }
        let each = self.inverse_lengths.iter().enumerate();
        each.for_each(|(k, own)| hessian[(k, k)] += factor * own * own);
    }

    /// By variable: the squared distance of a move by 1.
    pub fn squares(&self) -> Vec<f64> {
        match &self.map {
            Some(map) => map.column_iter().map(|own| own.norm_squared()).collect(),
            None => self.inverse_lengths.iter().map(|own| own * own).collect(),
        }
    }
}
