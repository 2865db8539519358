//! Exponentials, logarithms and powers without branches or tables.
//!
//! Every polynomial is a Chebyshev approximation on the interval that its comment gives.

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
            sum = sum * square + coefficients[power];
        }
        sum
    };
    horner(0) + x * horner(1)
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
    let shifted = a * LOG2_E + OFFSET;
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
    let r = (clamped - k * LN_2_HIGH) - k * LN_2_LOW;
    times_power_of_two(1.0 + (r + r * r * polynomial(r, &EXP_TAIL)), exponent) + poison(a)
}

/// exp(high + low) for a small `low`, so near that a result which a number can hold comes out exactly.
#[inline(always)]
pub fn exp_of_sum(high: f64, low: f64) -> f64 {
    let clamped = clamp_exponent(high);
    let (k, exponent) = multiple_of_ln_2(clamped);
    let r_high = clamped - k * LN_2_HIGH;
    let r_low = pick(clamped == high, low, 0.0) - k * LN_2_LOW;
    let r = r_high + r_low;
    let head = 1.0 + r;
    let lost = ((r_high - r) + r_low) * head + ((1.0 - head) + r);
    times_power_of_two(head + (lost + r * r * polynomial(r, &EXP_TAIL)), exponent)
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
    k * LN_2_HIGH + (f - (half_square - (s * (half_square + tail) + k * LN_2_LOW)))
}

#[inline(always)]
pub fn ln(a: f64) -> f64 {
    ln_of_parts(split(a)) + pick(a > 0.0, poison(a), f64::NAN)
}

/// The logarithm to about 63 bits, as a part of 26 bits and the rest.
#[inline(always)]
fn ln_in_two_parts(a: f64) -> (f64, f64) {
    // With 14 bits here and 13 in `s_high`, the cubic term's leading part is exact.
    const TWO_THIRDS_HIGH: f64 = 10922.0 / 16384.0;
    const TWO_THIRDS_LOW: f64 = 2.0 / 3.0 / 16384.0;
    let (k, m) = split(a);
    let (f, inverse) = (m - 1.0, 1.0 / (m + 1.0));
    let sum_high = leading(m + 1.0, 26);
    let sum_low = m - (sum_high - 1.0);
    let s_high = leading(f * inverse, 13);
    let s_low = ((f - s_high * sum_high) - s_high * sum_low) * inverse;
    let s = s_high + s_low;
    let (square, cube_high) = (s * s, s_high * s_high * s_high);
    let cubic = TWO_THIRDS_HIGH * cube_high;
    let cubic_low = TWO_THIRDS_LOW * cube_high + (2.0 / 3.0) * s_low * (square + s_high * (s + s_high));
    let fifth_on = square * square * s * polynomial(square, &ATANH_FROM_FIFTH);
    let rest = (cubic_low + k * LN_2_LOW + fifth_on) + 2.0 * s_low;
    let high = leading(k * LN_2_HIGH + 2.0 * s_high + cubic + rest, 26);
    (high, (((k * LN_2_HIGH - high) + 2.0 * s_high) + cubic) + rest)
}

/// Exact wherever the result can be, and `a * a` for a square. 0 ^ 0 is 1.
#[inline(always)]
pub fn power(a: f64, b: f64) -> f64 {
    let (ln_high, ln_low) = ln_in_two_parts(a.abs());
    let b_high = leading(b, 26);
    let size = exp_of_sum(b_high * ln_high, (b - b_high) * ln_high + b * ln_low);
    let is_even = (b * 0.5).floor() == b * 0.5;
    let of_negative = pick(is_even, size, pick(b.floor() == b, -size, f64::NAN));
    let of_zero = pick(b > 0.0, 0.0, pick(b == 0.0, 1.0, f64::NAN));
    let general = pick(a > 0.0, size, pick(a < 0.0, of_negative, of_zero));
    pick(b == 2.0, a * a, general) + poison_of_both(a, b)
}
