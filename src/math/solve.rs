//! Solvers that ask for one trial at a time, so that many can advance side by side.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Every equation holds.
    Exact,
    /// The sum of squared differences is least.
    LeastSquares,
}

/// One unknown. Without bounds, `low` and `high` are infinite.
#[derive(Clone, Copy, Debug)]
pub struct Unknown {
    pub low: f64,
    pub high: f64,
    pub start: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Solved(Vec<f64>),
    /// Why not, as a clause that the user reads.
    NoSolution(String),
    /// The equations gave a fault at this trial, and the search could not go round it.
    Fault(Vec<f64>),
}

pub struct Solver {}

impl Solver {
    pub fn new(_goal: Goal, _unknowns: &[Unknown]) -> Solver {
        todo!()
    }

    /// The values to try next. Once there is an outcome, the last ones tried.
    pub fn trial(&self) -> &[f64] {
        todo!()
    }

    /// Takes both sides of every equation at the last trial. Does nothing once there is an outcome.
    pub fn tell(&mut self, _left: &[f64], _right: &[f64]) {
        todo!()
    }

    /// Always reached in a bounded number of trials.
    pub fn outcome(&self) -> Option<&Outcome> {
        todo!()
    }
}
