//! Counter-based random draws: each is a pure function of a state, which is a number in [1, 2).

use std::convert::Infallible;
use std::f64::consts::LN_2;

use rand::TryRng;
use rand_distr::{Binomial, Distribution, Gamma, Poisson};

use super::elementary::{poison, polynomial, split_normal};

/// 2^64 divided by the golden ratio.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// Counts above this could not all be told apart.
const LARGEST_COUNT: f64 = 1e15;

/// sin(πx) / x in powers of x², for |x| up to ½.
const SINE: [f64; 6] = [
    3.141592653536129,
    -5.1677127645927206,
    2.550163317932369,
    -0.5992521864819006,
    0.08205035003144684,
    -0.007028303652380903,
];
/// -4 atanh(s) / s in powers of s², for |s| up to 0.1716.
const ATANH: [f64; 5] =
    [-4.000000000016716, -1.333333304951078, -0.8000076932560805, -0.5707010307616371, -0.4723270109493981];

/// The output function of SplitMix64 (Steele, Lea and Flood, 2014).
#[inline(always)]
fn mix(bits: u64) -> u64 {
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

#[inline(always)]
fn state_from(bits: u64) -> f64 {
    f64::from_bits((bits >> 12) | 1f64.to_bits())
}

#[inline(always)]
pub fn absorb(state: f64, coordinate: f64) -> f64 {
    // Small whole numbers differ only in their highest bits, so those are spread over the word first.
    let label = (coordinate + 0.0).to_bits();
    let spread = (label ^ (label >> 32)).wrapping_mul(GOLDEN);
    poison(state).mul_add(coordinate, state_from(mix(state.to_bits().wrapping_add(spread))))
}

#[inline(always)]
pub fn uniform(state: f64) -> f64 {
    state - (1.0 - f64::EPSILON / 2.0)
}

/// Box and Muller's method. The state gives the radius, and its multiple by the golden ratio the angle:
/// the 2^52 pairs form a lattice that fills the unit square evenly. The polynomials keep ten digits, which is
/// far more than any number of scenarios can tell.
#[inline(always)]
pub fn normal(state: f64) -> f64 {
    let (k, m) = split_normal(uniform(state));
    let s = (m - 1.0) / (m + 1.0);
    let radius = s.mul_add(polynomial(s * s, &ATANH), k * (-2.0 * LN_2)).sqrt();
    let angle = state_from(state.to_bits().wrapping_mul(GOLDEN)) - 1.5;
    radius.mul_add(angle * polynomial(angle * angle, &SINE), poison(state))
}

/// As many random words as a rejection method asks for, all fixed by one state.
struct Stream(u64);

impl Stream {
    fn new(state: f64) -> Stream {
        Stream(mix(state.to_bits()))
    }
}

impl TryRng for Stream {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|word| (word >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0 = self.0.wrapping_add(GOLDEN);
        Ok(mix(self.0))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.try_next_u64()?.to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}

pub fn poisson(state: f64, mean: f64) -> f64 {
    let draw = match Poisson::new(mean) {
        Ok(law) if mean <= LARGEST_COUNT => law.sample(&mut Stream::new(state)),
        _ if mean == 0.0 => 0.0,
        _ => f64::NAN,
    };
    draw + poison(state)
}

/// A fault unless `trials` is a whole number.
pub fn binomial(state: f64, trials: f64, p: f64) -> f64 {
    if trials.fract() != 0.0 || !(0.0..=LARGEST_COUNT).contains(&trials) {
        return f64::NAN;
    }
    Binomial::new(trials as u64, p).map_or(f64::NAN, |law| law.sample(&mut Stream::new(state)) as f64) + poison(state)
}

/// A shape of 0 gives 0, the law's limit.
pub fn gamma(state: f64, shape: f64) -> f64 {
    let draw = match Gamma::new(shape, 1.0) {
        Ok(law) if shape.is_finite() => law.sample(&mut Stream::new(state)),
        _ if shape == 0.0 => 0.0,
        _ => f64::NAN,
    };
    draw + poison(state)
}
