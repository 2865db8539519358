//! Damped Newton for systems, and Levenberg-Marquardt for least squares, both within bounds.

use nalgebra::{DMatrix, DVector};

use super::jacobian::{self, Factored, SINGULAR, holds_within};
use super::probe::{Point, Probe};
use super::{Goal, Outcome, Unknown, brief};

const MOST_NEWTON_STEPS: usize = 100;
const MOST_FITTING_STEPS: usize = 400;

struct Descent<'a> {
    goal: Goal,
    probe: &'a Probe,
    unknowns: &'a [Unknown],
    at: Point,
    weights: DVector<f64>,
    damping: f64,
    /// Whether the last trial step was a fault.
    is_blocked: bool,
}

pub async fn solve(goal: Goal, probe: &Probe, unknowns: &[Unknown], start: Point) -> Outcome {
    let weights = DVector::repeat(start.left.len(), 1.0);
    let mut descent = Descent { goal, probe, unknowns, at: start, weights, damping: 1e-3, is_blocked: false };
    let free = unknowns.iter().filter(|unknown| unknown.low < unknown.high).count();
    let mut lengths = DVector::zeros(unknowns.len());
    let mut is_determined = false;
    let mut steps_left = if goal == Goal::Exact { MOST_NEWTON_STEPS } else { MOST_FITTING_STEPS };
    loop {
        let Some(mut slopes) = jacobian::jacobian(probe, unknowns, &descent.at, goal == Goal::LeastSquares).await
        else {
            return probe.fault();
        };
        if goal == Goal::Exact {
            descent.weights = jacobian::balancing_weights(&slopes);
        }
        let current = jacobian::column_lengths(&slopes, &descent.weights);
        is_determined = is_determined
            || Factored::new(&slopes, &descent.weights, &current).is_some_and(|all| all.rank(1e-9) >= free);
        // An unknown whose effect fades must not take ever longer strides.
        lengths = if goal == Goal::Exact { current } else { current.sup(&(lengths * 0.5)) };
        let sizes = jacobian::term_sizes(&slopes, unknowns, &descent.at);
        descent.hold_at_bounds(&mut slopes);
        steps_left -= 1;
        let is_done = holds_within(&descent.at, &sizes, 2.0 * f64::EPSILON)
            || (goal == Goal::LeastSquares && descent.is_level(&slopes, 1e-10));
        if !is_done
            && steps_left > 0
            && let Some(factored) = Factored::new(&slopes, &descent.weights, &lengths)
            && descent.advance(&factored, &sizes).await
        {
            continue;
        }
        let is_solved = holds_within(&descent.at, &sizes, 1e-10)
            || (goal == Goal::LeastSquares && (steps_left > 0 || is_done) && descent.is_level(&slopes, 1e-4));
        return match (is_solved, is_determined) {
            (_, false) => Outcome::NoSolution(SINGULAR.into()),
            (true, true) => descent.at.solved(),
            _ if descent.is_blocked => probe.fault(),
            _ => Outcome::NoSolution(descent.failure()),
        };
    }
}

impl Descent<'_> {
    fn weighted_gap(&self, at: &Point) -> DVector<f64> {
        at.gap().component_mul(&self.weights)
    }

    /// Leaves out of the next step each unknown that presses against a bound.
    fn hold_at_bounds(&self, slopes: &mut DMatrix<f64>) {
        let uphill = slopes.tr_mul(&self.weighted_gap(&self.at).component_mul(&self.weights));
        for (index, unknown) in self.unknowns.iter().enumerate() {
            if self.at.x[index] == if uphill[index] > 0.0 { unknown.low } else { unknown.high } {
                slopes.column_mut(index).fill(0.0);
            }
        }
    }

    /// Whether the gaps are at right angles to every unknown's effect, as they are at a best fit.
    fn is_level(&self, slopes: &DMatrix<f64>, tolerance: f64) -> bool {
        let gap = self.at.gap();
        gap.norm() > 1e-100
            && slopes.column_iter().all(|column| column.dot(&gap).abs() <= tolerance * column.norm() * gap.norm())
    }

    /// Moves to a better point, if one can be found.
    async fn advance(&mut self, factored: &Factored, sizes: &DVector<f64>) -> bool {
        let gap = self.at.gap();
        if self.goal == Goal::Exact
            && let Some(newton) = factored.step(&gap, 0.0)
        {
            // So near the root, a full step that fails has met rounding, and shorter ones would too.
            if holds_within(&self.at, sizes, 1e-12) {
                return self.try_step(&newton).await;
            }
            for halvings in 0..10 {
                if self.try_step(&(&newton / f64::from(1 << halvings))).await {
                    return true;
                }
            }
        }
        let mut growth = 2.0;
        while self.damping < 1e20
            && let Some(step) = factored.step(&gap, self.damping)
        {
            if self.try_step(&step).await {
                self.damping = (self.damping / 5.0).max(1e-20);
                return true;
            }
            self.damping *= growth;
            growth *= 2.0;
        }
        false
    }

    async fn try_step(&mut self, step: &DVector<f64>) -> bool {
        let x = jacobian::bounded(self.unknowns, &self.at, step);
        if x == self.at.x || !x.iter().all(|value| value.is_finite()) {
            return false;
        }
        let next = self.probe.at(x).await;
        self.is_blocked = next.is_none();
        let distance = self.weighted_gap(&self.at).norm();
        next.filter(|next| self.weighted_gap(next).norm() < distance).map(|next| self.at = next).is_some()
    }

    fn failure(&self) -> String {
        let is_at_bound =
            self.unknowns.iter().zip(&self.at.x).any(|(unknown, x)| [unknown.low, unknown.high].contains(x));
        let advice = if is_at_bound {
            "an unknown is at its bound"
        } else {
            "try other bounds, or a starting value with `from`"
        };
        match self.goal {
            Goal::Exact => {
                format!("the search ends with the two sides still {} apart; {advice}", brief(self.at.gap().amax()))
            }
            Goal::LeastSquares => format!("the fit does not converge; {advice}"),
        }
    }
}
