//! Factoring a covariance matrix, and linear regression.

use nalgebra::{DMatrix, DVector};

/// A share of a variance, or of a term's spread, below which nothing but rounding is left.
const NEGLIGIBLE: f64 = 1e-12;

/// The lower triangular factor of a matrix given row by row. Unlike nalgebra's, it accepts a singular
/// matrix, such as one with a correlation of 100%.
pub fn cholesky(entries: &[f64]) -> Result<Vec<f64>, String> {
    let size = entries.len().isqrt();
    if size * size != entries.len() {
        return Err("the matrix is not square".into());
    }
    let matrix = DMatrix::from_row_slice(size, size, entries);
    let mut factor = DMatrix::<f64>::zeros(size, size);
    for i in 0..size {
        for j in 0..=i {
            let (entry, mirror) = (matrix[(i, j)], matrix[(j, i)]);
            let scale = matrix[(i, i)].abs().sqrt() * matrix[(j, j)].abs().sqrt();
            if (entry - mirror).abs() > NEGLIGIBLE * scale {
                let (row, column) = (i + 1, j + 1);
                return Err(format!(
                    "the matrix is not symmetric: row {row}, column {column} holds {entry}, but row {column}, column {row} holds {mirror}"
                ));
            }
            let left = entry - (0..j).map(|k| factor[(i, k)] * factor[(j, k)]).sum::<f64>();
            let pivot = factor[(j, j)];
            factor[(i, j)] = if i == j && left > NEGLIGIBLE * scale {
                left.sqrt()
            } else if pivot > 0.0 {
                left / pivot
            } else if left.abs() <= scale * if i == j { NEGLIGIBLE } else { NEGLIGIBLE.sqrt() } {
                0.0
            } else {
                return Err(format!(
                    "the matrix is not positive semi-definite: no variables can have the correlations in its first {} rows and columns",
                    i + 1
                ));
            };
        }
    }
    Ok(factor.transpose().as_slice().to_vec())
}

/// The projection of `values` on a constant and `terms`.
///
/// Each term is made orthogonal to those before it, twice over, which keeps full precision
/// for powers of one variable, where the normal equations lose it all.
pub fn fit(values: &[f64], terms: &[Vec<f64>]) -> Result<Vec<f64>, String> {
    let points = values.len();
    if terms.len() >= points {
        return Err(format!("a constant and {} terms cannot be fitted to {points} points", terms.len()));
    }
    let mut basis = vec![DVector::repeat(points, 1.0 / (points as f64).sqrt())];
    for (term, number) in terms.iter().zip(1..) {
        if term.len() != points {
            return Err(format!("term {number} has {} values for {points} points", term.len()));
        }
        let mut direction = DVector::from_column_slice(term);
        direction /= direction.amax().max(f64::MIN_POSITIVE);
        let length = direction.norm();
        remove_projection(&mut direction, &basis);
        if direction.norm() <= NEGLIGIBLE * length {
            let cause = if term.iter().all(|value| *value == term[0]) {
                "is the same at every point"
            } else {
                "is a combination of the constant and the terms before it"
            };
            return Err(format!("term {number} of the fit {cause}; leave it out"));
        }
        basis.push(direction.normalize());
    }
    let mut residual = DVector::from_column_slice(values);
    remove_projection(&mut residual, &basis);
    Ok(values.iter().zip(&residual).map(|(value, residual)| value - residual).collect())
}

fn remove_projection(vector: &mut DVector<f64>, basis: &[DVector<f64>]) {
    for direction in basis.iter().chain(basis) {
        vector.axpy(-vector.dot(direction), direction, 1.0);
    }
}
