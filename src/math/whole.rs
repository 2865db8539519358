//! Functions that need all of their values at once.

/// A function of whole lists. Each input lists its values in the same order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Whole {
    /// One input and a probability, to one number, as Excel's PERCENTILE.INC.
    Quantile,
    /// One input and a rank from 1, to one number, as Excel's SMALL.
    Smallest,
    /// One input and a share p in (0, 1], to the mean of the lowest share p of the values.
    /// The value that straddles the edge counts in part.
    TailMean,
    /// One input, to the rank of each value from 1, smallest first; ties go in order.
    Rank,
    /// A symmetric positive semi-definite matrix, row by row, to its lower triangular factor.
    Cholesky,
    /// The values to explain, then the terms, to the least-squares fit on a constant and the terms.
    Fit,
}

impl Whole {
    /// Whether the result is a list as long as the inputs, not one number.
    pub fn keeps_positions(self) -> bool {
        matches!(self, Whole::Rank | Whole::Cholesky | Whole::Fit)
    }

    /// The result, or why there is none, as a clause that the user reads. A value that is not finite
    /// is such a reason. The inputs may be left in any state.
    pub fn apply(self, _inputs: &mut [Vec<f64>], _parameter: f64) -> Result<Vec<f64>, String> {
        todo!()
    }
}
