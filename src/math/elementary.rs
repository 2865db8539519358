//! Exponentials, logarithms and powers without branches or tables.
//!
//! Every polynomial is a Chebyshev approximation on the interval that its comment gives. `mul_add` rounds once on every
//! processor, in software where it has no such instruction, so all give the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// ln 2 in two parts. The first has 32 bits, so that its product with an exponent is exact.
const LN_2_HIGH: f64 = 0.6931471803691238;
const LN_2_LOW: f64 = 1.9082149292705877e-10;
const TWO_TO_52: f64 = (1u64 << 52) as f64;
/// Adding this rounds a small number to a whole one, which the sum holds in its lowest bits.
const ROUNDER: f64 = 1.5 * TWO_TO_52;
/// Beyond this either way, an exponential is 0 or infinite.
const EXP_LIMIT: f64 = 750.0;

/// (exp(r) - 1 - r) / r², for |r| up to ln(2) / 2.
const EXP_TAIL: [f64; 11] = [
    0.5,
    0.1666666666666667,
    0.04166666666666667,
    0.00833333333332612,
    0.0013888888888883737,
    0.00019841269874873975,
    2.480158732558584e-05,
    2.755725533255441e-06,
    2.7557273594799413e-07,
    2.510524515390137e-08,
    2.0914707069612355e-09,
];
/// (2 atanh(s) - 2s) / s³ in powers of s², for |s| up to 0.1716.
const ATANH_FROM_CUBE: [f64; 7] = [
    0.666666666666667,
    0.3999999999989945,
    0.28571428626001427,
    0.22222211130560726,
    0.18182889433757515,
    0.15331711346672997,
    0.14616576421644387,
];
/// (2 atanh(s) - 2s - 2s³/3) / s⁵, likewise.
const ATANH_FROM_FIFTH: [f64; 8] = [
    0.4,
    0.28571428571429364,
    0.22222222221655907,
    0.181818183353876,
    0.15384594963074136,
    0.13334804663624336,
    0.11706237148816372,
    0.11723170160799075,
];

/// A choice between two values that are both already computed, which compiles to a blend.
#[inline(always)]
pub fn pick(condition: bool, then: f64, otherwise: f64) -> f64 {
    if condition { then } else { otherwise }
}

/// Zero, or NaN if `a` is not finite. Adding it to a result passes a fault on.
#[inline(always)]
#[expect(clippy::eq_op, reason = "the difference is NaN for infinities and NaN")]
pub fn poison(a: f64) -> f64 {
    a - a
}

#[inline(always)]
pub fn poison_of_both(a: f64, b: f64) -> f64 {
    poison(a) * b
}

/// With the constant term first. Odd and even powers are summed side by side, to halve the wait.
#[inline(always)]
pub fn polynomial<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let square = x * x;
    let horner = |lowest: usize| {
        let mut power = lowest + (N - 1 - lowest) / 2 * 2;
        let mut sum = coefficients[power];
        while power > lowest {
            power -= 2;
            sum = sum.mul_add(square, coefficients[power]);
        }
        sum
    };
    x.mul_add(horner(1), horner(0))
}

/// The first `bits` significant bits of `a`.
#[inline(always)]
pub fn leading(a: f64, bits: u32) -> f64 {
    f64::from_bits(a.to_bits() & (u64::MAX << (53 - bits)))
}

/// Splits `a` into k ln 2 + r. Gives k as a number, and as bits for [`times_power_of_two`].
#[inline(always)]
fn multiple_of_ln_2(a: f64) -> (f64, u64) {
    const OFFSET: f64 = ROUNDER + 2.0 * 1023.0;
    let shifted = a.mul_add(LOG2_E, OFFSET);
    (shifted - OFFSET, shifted.to_bits())
}

/// Multiplies by two halves of the power, each of which is in range even where the whole is not.
#[inline(always)]
fn times_power_of_two(a: f64, twice_biased: u64) -> f64 {
    let half = twice_biased >> 1;
    a * f64::from_bits(half << 52) * f64::from_bits(twice_biased.wrapping_sub(half) << 52)
}

#[inline(always)]
fn clamp_exponent(a: f64) -> f64 {
    let a = pick(a < EXP_LIMIT, a, EXP_LIMIT);
    pick(a > -EXP_LIMIT, a, -EXP_LIMIT)
}

#[inline(always)]
pub fn exp(a: f64) -> f64 {
    let clamped = clamp_exponent(a);
    let (k, exponent) = multiple_of_ln_2(clamped);
    let r = k.mul_add(-LN_2_LOW, k.mul_add(-LN_2_HIGH, clamped));
    a.mul_add(0.0, times_power_of_two(exp_of_small(r), exponent))
}

/// Whether [`exp_of_small`] gives the very bits of [`exp`].
#[inline(always)]
pub fn is_small(a: f64) -> bool {
    a.abs() < 0.346
}

#[inline(always)]
pub fn exp_of_small(a: f64) -> f64 {
    1.0 + (a * a).mul_add(polynomial(a, &EXP_TAIL), a)
}

/// exp(high + low) for a small `low`, so near that a result which a number can hold comes out exactly.
#[inline(always)]
pub fn exp_of_sum(high: f64, low: f64) -> f64 {
    let clamped = clamp_exponent(high);
    let (k, exponent) = multiple_of_ln_2(clamped);
    let r_high = k.mul_add(-LN_2_HIGH, clamped);
    let r_low = k.mul_add(-LN_2_LOW, pick(clamped == high, low, 0.0));
    let r = r_high + r_low;
    let head = 1.0 + r;
    let lost = ((r_high - r) + r_low).mul_add(head, (1.0 - head) + r);
    times_power_of_two(head + (r * r).mul_add(polynomial(r, &EXP_TAIL), lost), exponent)
}

/// Splits a positive normal number into 2^k m, with m between √½ and √2.
#[inline(always)]
pub fn split_normal(a: f64) -> (f64, f64) {
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    let shifted = a.to_bits().wrapping_add(1f64.to_bits() - LOWEST);
    let k = f64::from_bits((shifted >> 52) | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    (k, f64::from_bits((shifted & (u64::MAX >> 12)) + LOWEST))
}

#[inline(always)]
fn split(a: f64) -> (f64, f64) {
    let is_tiny = a < f64::MIN_POSITIVE;
    let (k, m) = split_normal(a * pick(is_tiny, TWO_TO_52, 1.0));
    (k - pick(is_tiny, 52.0, 0.0), m)
}

/// ln(2^k m), from ln m = 2 atanh((m - 1) / (m + 1)).
#[inline(always)]
fn ln_of_parts((k, m): (f64, f64)) -> f64 {
    let f = m - 1.0;
    let s = f / (m + 1.0);
    let half_square = 0.5 * f * f;
    let tail = s * s * polynomial(s * s, &ATANH_FROM_CUBE);
    k.mul_add(LN_2_HIGH, f - (half_square - s.mul_add(half_square + tail, k * LN_2_LOW)))
}

#[inline(always)]
pub fn ln(a: f64) -> f64 {
    ln_of_parts(split(a)) + pick(a > 0.0, poison(a), f64::NAN)
}

/// ln(2^k m) to about 63 bits, as a number and what it leaves out.
#[inline(always)]
fn ln_in_two_parts((k, m): (f64, f64)) -> (f64, f64) {
    const TWO_THIRDS_HIGH: f64 = 2.0 / 3.0;
    const TWO_THIRDS_LOW: f64 = f64::EPSILON / 6.0;
    let (f, inverse) = (m - 1.0, 1.0 / (m + 1.0));
    let s = f * inverse;
    let s_low = s.mul_add(-f, s.mul_add(-2.0, f)) * inverse;
    let square = s * s;
    let cube = square * s;
    let cube_low = s.mul_add(s, -square).mul_add(s, square.mul_add(s, -cube));
    // Each sum is followed by its own rounding error.
    let whole = k * LN_2_HIGH;
    let linear = s.mul_add(2.0, whole);
    let rest = k.mul_add(LN_2_LOW, s.mul_add(2.0, whole - linear));
    let cubic = cube.mul_add(TWO_THIRDS_HIGH, linear);
    let rest = cube_low.mul_add(TWO_THIRDS_HIGH, rest + cube.mul_add(TWO_THIRDS_HIGH, linear - cubic));
    let rest = s_low.mul_add(square.mul_add(2.0, 2.0), rest);
    let rest = cube.mul_add(square.mul_add(polynomial(square, &ATANH_FROM_FIFTH), TWO_THIRDS_LOW), rest);
    let high = cubic + rest;
    (high, (cubic - high) + rest)
}

#[inline(always)]
fn power_of_parts(parts: (f64, f64), b: f64) -> f64 {
    let (ln_high, ln_low) = ln_in_two_parts(parts);
    let high = b * ln_high;
    exp_of_sum(high, b.mul_add(ln_low, b.mul_add(ln_high, -high)))
}

/// Exact wherever the result can be, and `a * a` for a square. 0 ^ 0 is 1.
#[inline(always)]
pub fn power(a: f64, b: f64) -> f64 {
    let size = power_of_parts(split(a.abs()), b);
    let is_even = (b * 0.5).floor() == b * 0.5;
    let of_negative = pick(is_even, size, pick(b.floor() == b, -size, f64::NAN));
    let of_zero = pick(b > 0.0, 0.0, pick(b == 0.0, 1.0, f64::NAN));
    let general = pick(a > 0.0, size, pick(a < 0.0, of_negative, of_zero));
    pick(b == 2.0, a * a, general) + poison_of_both(a, b)
}

/// Whether [`ordinary_power`] gives the very bits of [`power`].
#[inline(always)]
pub fn is_ordinary_power(a: f64, b: f64) -> bool {
    (f64::MIN_POSITIVE..=f64::MAX).contains(&a) & b.is_finite() & (b != 2.0)
}

#[inline(always)]
pub fn ordinary_power(a: f64, b: f64) -> f64 {
    power_of_parts(split_normal(a), b)
}
