//! The bodies of [`super::Func`].
#![allow(unused_variables)]
pub fn add(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn subtract(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn multiply(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn divide(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn power(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn negate(a: f64) -> f64 {
    todo!()
}
pub fn abs(a: f64) -> f64 {
    todo!()
}
pub fn min(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn max(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn floor(a: f64) -> f64 {
    todo!()
}
pub fn ceil(a: f64) -> f64 {
    todo!()
}
pub fn round(a: f64, digits: f64) -> f64 {
    todo!()
}
pub fn round_even(a: f64, digits: f64) -> f64 {
    todo!()
}
pub fn modulo(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn exp(a: f64) -> f64 {
    todo!()
}
pub fn ln(a: f64) -> f64 {
    todo!()
}
pub fn sqrt(a: f64) -> f64 {
    todo!()
}
pub fn sin(a: f64) -> f64 {
    todo!()
}
pub fn cos(a: f64) -> f64 {
    todo!()
}
pub fn atan(a: f64) -> f64 {
    todo!()
}
pub fn ln_gamma(a: f64) -> f64 {
    todo!()
}
pub fn normal_cdf(a: f64) -> f64 {
    todo!()
}
pub fn normal_inv(p: f64) -> f64 {
    todo!()
}
pub fn student_cdf(a: f64, degrees: f64) -> f64 {
    todo!()
}
pub fn student_inv(p: f64, degrees: f64) -> f64 {
    todo!()
}
pub fn gamma_cdf(a: f64, shape: f64) -> f64 {
    todo!()
}
pub fn equal(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn not_equal(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn less(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn less_or_equal(a: f64, b: f64) -> f64 {
    todo!()
}
pub fn within(a: f64, b: f64, tolerance: f64) -> f64 {
    todo!()
}
pub fn not(a: f64) -> f64 {
    todo!()
}
pub fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    todo!()
}
pub fn require(a: f64, needed: f64) -> f64 {
    todo!()
}
pub fn whole_in(a: f64, low: f64, high: f64) -> f64 {
    todo!()
}
pub fn date(year: f64, month: f64, day: f64) -> f64 {
    todo!()
}
pub fn year(date: f64) -> f64 {
    todo!()
}
pub fn month(date: f64) -> f64 {
    todo!()
}
pub fn day(date: f64) -> f64 {
    todo!()
}
pub fn add_months(date: f64, months: f64) -> f64 {
    todo!()
}
pub fn months_between(from: f64, to: f64) -> f64 {
    todo!()
}
pub fn absorb(state: f64, coordinate: f64) -> f64 {
    todo!()
}
pub fn uniform(state: f64) -> f64 {
    todo!()
}
pub fn normal(state: f64) -> f64 {
    todo!()
}
pub fn poisson(state: f64, mean: f64) -> f64 {
    todo!()
}
pub fn binomial(state: f64, trials: f64, p: f64) -> f64 {
    todo!()
}
pub fn gamma(state: f64, shape: f64) -> f64 {
    todo!()
}
