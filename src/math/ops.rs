//! The bodies of [`super::Func`].
//!
//! Those marked `#[inline(always)]` have no branch or table, so that a plain loop
//! over one becomes vector instructions, and gives the same bits at every vector width.

pub use super::date::{add_months, date, day, month, months_between, year};
pub use super::distributions::{gamma_cdf, normal_cdf, normal_inv, student_cdf, student_inv};
pub use super::draws::{absorb, binomial, gamma, normal, poisson, uniform};
pub use super::elementary::{exp, exp_of_small, is_ordinary_power, is_small, ln, ordinary_power, power};
use super::elementary::{pick, poison, poison_of_both};

/// Beyond this, a number no longer holds every whole value.
const WHOLE_LIMIT: f64 = (1u64 << 53) as f64;

#[inline(always)]
fn flag(holds: bool) -> f64 {
    pick(holds, 1.0, 0.0)
}

#[inline(always)]
pub fn add(a: f64, b: f64) -> f64 {
    a + b
}

#[inline(always)]
pub fn subtract(a: f64, b: f64) -> f64 {
    a - b
}

#[inline(always)]
pub fn multiply(a: f64, b: f64) -> f64 {
    a * b
}

#[inline(always)]
pub fn divide(a: f64, b: f64) -> f64 {
    a / b + poison(b)
}

#[inline(always)]
pub fn negate(a: f64) -> f64 {
    0.0 - a
}

#[inline(always)]
pub fn abs(a: f64) -> f64 {
    a.abs()
}

#[inline(always)]
pub fn min(a: f64, b: f64) -> f64 {
    pick(a < b, a, b) + poison_of_both(a, b)
}

#[inline(always)]
pub fn max(a: f64, b: f64) -> f64 {
    pick(a > b, a, b) + poison_of_both(a, b)
}

#[inline(always)]
pub fn floor(a: f64) -> f64 {
    a.floor()
}

#[inline(always)]
pub fn ceil(a: f64) -> f64 {
    // Adding zero turns the -0 of `ceil(-0.5)` into 0.
    a.ceil() + 0.0
}

#[inline(always)]
pub fn round(a: f64, digits: f64) -> f64 {
    round_halves(a, digits, |_| true)
}

#[inline(always)]
pub fn round_even(a: f64, digits: f64) -> f64 {
    round_halves(a, digits, |below| (below * 0.5).floor() != below * 0.5)
}

/// Rounds as the number reads in decimal: 1.005 is a half, though its nearest binary value is a little less.
#[inline(always)]
fn round_halves(a: f64, digits: f64, half_goes_up: impl Fn(f64) -> bool) -> f64 {
    let decimals = digits.trunc();
    let scale = power_of_ten(decimals.abs());
    let scaled = pick(decimals < 0.0, a.abs() / scale, a.abs() * scale);
    let below = scaled.floor();
    let past_half = (scaled - below) - 0.5;
    let noise = scaled * (4.0 * f64::EPSILON);
    let is_half = past_half.abs() <= pick(noise < 0.01, noise, 0.01);
    let whole = below + flag((is_half & half_goes_up(below)) | (!is_half & (past_half > 0.0)));
    let rounded = pick(decimals < 0.0, whole * scale, whole / scale).copysign(a) + 0.0;
    pick(scaled < WHOLE_LIMIT, rounded, a) + poison(digits)
}

/// Exact up to 10^22, and never above 10^308.
#[inline(always)]
fn power_of_ten(exponent: f64) -> f64 {
    let mut left = pick(exponent < 308.0, exponent, 308.0);
    let mut product = 1.0;
    let mut take = |bit: f64, factor: f64| {
        product *= pick(left >= bit, factor, 1.0);
        left -= pick(left >= bit, bit, 0.0);
    };
    take(256.0, 1e256);
    take(128.0, 1e128);
    take(64.0, 1e64);
    take(32.0, 1e32);
    take(16.0, 1e16);
    take(8.0, 1e8);
    take(4.0, 1e4);
    take(2.0, 1e2);
    take(1.0, 1e1);
    product
}

/// A fault where `a` or the quotient is so large that the remainder is lost in rounding.
#[inline(always)]
pub fn modulo(a: f64, b: f64) -> f64 {
    let quotient = (a / b).floor();
    let rest = a - b * quotient;
    let rest = rest + pick(rest * b < 0.0, b, 0.0);
    pick((a.abs() <= WHOLE_LIMIT) & (quotient.abs() <= WHOLE_LIMIT), rest, f64::NAN)
}

#[inline(always)]
pub fn sqrt(a: f64) -> f64 {
    a.sqrt()
}

pub fn sin(a: f64) -> f64 {
    libm::sin(a)
}

pub fn cos(a: f64) -> f64 {
    libm::cos(a)
}

pub fn atan(a: f64) -> f64 {
    libm::atan(a) + poison(a)
}

pub fn ln_gamma(a: f64) -> f64 {
    pick(a > 0.0, libm::lgamma(a), f64::NAN)
}

#[inline(always)]
pub fn equal(a: f64, b: f64) -> f64 {
    flag(a == b) + poison_of_both(a, b)
}

#[inline(always)]
pub fn not_equal(a: f64, b: f64) -> f64 {
    flag(a != b) + poison_of_both(a, b)
}

#[inline(always)]
pub fn less(a: f64, b: f64) -> f64 {
    flag(a < b) + poison_of_both(a, b)
}

#[inline(always)]
pub fn less_or_equal(a: f64, b: f64) -> f64 {
    flag(a <= b) + poison_of_both(a, b)
}

/// Inclusive as the numbers read in decimal: 1.01 is within 0.01 of 1, though their binary values are a little further apart.
#[inline(always)]
pub fn within(a: f64, b: f64, tolerance: f64) -> f64 {
    let gap = (a - b).abs();
    let noise = pick(a.abs() > b.abs(), a.abs(), b.abs()) * f64::EPSILON;
    let allowance = pick(noise < tolerance * 1e-3, noise, tolerance * 1e-3);
    flag(gap <= tolerance + allowance) + poison_of_both(a, b) * tolerance
}

#[inline(always)]
pub fn not(a: f64) -> f64 {
    flag(a == 0.0) + poison(a)
}

#[inline(always)]
pub fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    pick(condition != 0.0, then, otherwise) + poison(condition)
}

#[inline(always)]
pub fn require(a: f64, needed: f64) -> f64 {
    a + poison(needed)
}

#[inline(always)]
pub fn whole_in(a: f64, low: f64, high: f64) -> f64 {
    pick((a.floor() == a) & (low <= a) & (a <= high), a, f64::NAN) + poison_of_both(low, high)
}
