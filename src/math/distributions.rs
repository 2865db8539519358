//! Distribution functions and their inverses.

use std::f64::consts::PI;

use super::elementary::{exp, exp_of_sum, leading, ln, pick, poison, polynomial};

/// (x + 4) exp(x²/2) Φ(-x) in powers of (x - 4) / (x + 4), for x from 0 to 40.
const SCALED_TAIL: [f64; 22] = [
    0.7552851304157515,
    -0.6078966419718909,
    0.3871374007422045,
    -0.1865218579597869,
    0.0603965748913666,
    -0.007540188962745412,
    -0.003479692374093425,
    0.0016308184012054894,
    0.00013334435888957092,
    -0.00023109449502025509,
    -1.908383391891129e-06,
    3.514262282776373e-05,
    7.164693602343691e-07,
    -5.914153207769086e-06,
    -6.273715787514704e-07,
    1.0106593524647588e-06,
    2.648837433367094e-07,
    -1.4340795532318193e-07,
    -7.503821538179396e-08,
    7.351899004014276e-09,
    1.1627945885955583e-08,
    2.137304001281681e-09,
];

// The numerators and denominators of Wichura's (1988) algorithm AS 241.
const CENTRE: [[f64; 8]; 2] = [
    [
        3.3871328727963665,
        133.14166789178438,
        1971.5909503065513,
        13731.69376550946,
        45921.95393154987,
        67265.7709270087,
        33430.57558358813,
        2509.0809287301227,
    ],
    [
        1.0,
        42.31333070160091,
        687.1870074920579,
        5394.196021424751,
        21213.794301586597,
        39307.89580009271,
        28729.085735721943,
        5226.495278852854,
    ],
];
const NEAR_TAIL: [[f64; 8]; 2] = [
    [
        1.4234371107496835,
        4.630337846156546,
        5.769497221460691,
        3.6478483247632045,
        1.2704582524523684,
        0.2417807251774506,
        0.022723844989269184,
        0.0007745450142783414,
    ],
    [
        1.0,
        2.053191626637759,
        1.6763848301838038,
        0.6897673349851,
        0.14810397642748008,
        0.015198666563616457,
        0.0005475938084995345,
        1.0507500716444169e-09,
    ],
];
const FAR_TAIL: [[f64; 8]; 2] = [
    [
        6.657904643501103,
        5.463784911164114,
        1.7848265399172913,
        0.29656057182850487,
        0.026532189526576124,
        0.0012426609473880784,
        2.7115555687434876e-05,
        2.0103343992922881e-07,
    ],
    [
        1.0,
        0.599832206555888,
        0.1369298809227358,
        0.014875361290850615,
        0.0007868691311456133,
        1.8463183175100548e-05,
        1.421511758316446e-07,
        2.0442631033899397e-15,
    ],
];

/// Series and continued fractions that have not settled by then give a fault.
const MOST_TERMS: u32 = 1_000_000;

#[inline(always)]
pub fn normal_cdf(a: f64) -> f64 {
    let x = pick(a.abs() < 40.0, a.abs(), 40.0);
    let high = leading(x, 26);
    let bell = exp_of_sum(-0.5 * high * high, -0.5 * (x - high) * (x + high));
    let inverse = 1.0 / (x + 4.0);
    let tail = bell * (inverse * polynomial((x - 4.0) * inverse, &SCALED_TAIL));
    pick(a < 0.0, tail, pick(a > 0.0, 1.0 - tail, 0.5)) + poison(a)
}

#[inline(always)]
pub fn normal_inv(p: f64) -> f64 {
    let q = p - 0.5;
    let r = (-ln(pick(q < 0.0, p, 1.0 - p))).sqrt();
    let is_central = q.abs() <= 0.425;
    let ratio = pick(is_central, q, 1f64.copysign(q)) * piece(0, q, r) / piece(1, q, r);
    ratio + poison(r)
}

/// The numerator or the denominator of [`normal_inv`], in whichever region `q` and `r` lie.
#[inline(always)]
fn piece(which: usize, q: f64, r: f64) -> f64 {
    let tail = pick(r <= 5.0, polynomial(r - 1.6, &NEAR_TAIL[which]), polynomial(r - 5.0, &FAR_TAIL[which]));
    pick(q.abs() <= 0.425, polynomial(0.180625 - q * q, &CENTRE[which]), tail)
}

/// 1 / (first + a₁ / (b₁ + a₂ / (b₂ + …))) by Lentz's method, where `term(n)` is (aₙ, bₙ).
fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let off_zero = |value: f64| if value == 0.0 { 1e-300 } else { value };
    let (mut value, mut upper, mut lower) = (off_zero(first), off_zero(first), 0.0);
    for n in 1..MOST_TERMS {
        let (a, b) = term(n.into());
        upper = off_zero(b + a / upper);
        lower = 1.0 / off_zero(b + a * lower);
        value *= upper * lower;
        if (upper * lower - 1.0).abs() <= f64::EPSILON || value.is_nan() {
            return 1.0 / value;
        }
    }
    f64::NAN
}

/// The regularised incomplete beta function, over its leading factor x^a (1 - x)^b / B(a, b).
fn beta_fraction(x: f64, a: f64, b: f64) -> f64 {
    let term = |n: f64| {
        let m = (n / 2.0).floor();
        let top = if n == 2.0 * m { m * (b - m) } else { -(a + m) * (a + b + m) };
        (top * x / ((a + n - 1.0) * (a + n)), 1.0)
    };
    continued_fraction(1.0, term) / a
}

/// What Stirling's formula leaves of ln Γ(a). Large logarithms cancel on paper, and this is what remains.
fn stirling_error(a: f64) -> f64 {
    if a < 15.0 {
        return libm::lgamma(a) - ((a - 0.5) * ln(a) - a + 0.5 * ln(2.0 * PI));
    }
    polynomial(1.0 / (a * a), &[1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0]) / a
}

/// For x ≥ 0: the probability above x, the probability between 0 and x, and x times the density.
fn student_parts(x: f64, degrees: f64) -> (f64, f64, f64) {
    let (half, ratio) = (degrees / 2.0, x * x / degrees);
    let ln_base = if ratio.is_finite() { libm::log1p(ratio) } else { 2.0 * ln(x) - ln(degrees) };
    let ln_scale = half * libm::log1p(0.5 / half) - 0.5 + stirling_error(half + 0.5) - stirling_error(half);
    let slope = exp(ln_scale - half * ln_base) * (half / PI).sqrt() / libm::hypot(1.0, degrees.sqrt() / x);
    if ratio * (half + 1.0) > 1.5 {
        let above = 0.5 * slope * beta_fraction(1.0 / (1.0 + ratio), half, 0.5);
        (above, 0.5 - above, slope)
    } else {
        let between = 0.5 * slope * beta_fraction(ratio / (1.0 + ratio), 0.5, half);
        (0.5 - between, between, slope)
    }
}

/// From here on, Student's law is the normal one with a first correction.
const MANY_DEGREES: f64 = 1e7;

pub fn student_cdf(a: f64, degrees: f64) -> f64 {
    if !(a.is_finite() && degrees.is_finite() && degrees > 0.0) {
        return f64::NAN;
    }
    if degrees > MANY_DEGREES {
        return normal_cdf(a / (1.0 + (a.abs().min(40.0).powi(2) + 1.0) / (4.0 * degrees)));
    }
    let (above, between, _) = student_parts(a.abs(), degrees);
    if a < 0.0 { above } else { 0.5 + between }
}

pub fn student_inv(p: f64, degrees: f64) -> f64 {
    let z = normal_inv(p);
    if !(z.is_finite() && degrees.is_finite() && degrees > 0.0) {
        return f64::NAN;
    }
    let mut x = z.abs() * (1.0 + (z * z + 1.0) / (4.0 * degrees.max(1.0)));
    if z == 0.0 || degrees > MANY_DEGREES {
        return x.copysign(z);
    }
    // Newton's method on the logarithms of both x and the probability, which are nearly in line.
    let tail = p.min(1.0 - p);
    for _ in 0..100 {
        let (above, between, slope) = student_parts(x, degrees);
        let step = match tail < 0.25 {
            true if above == 0.0 => -0.05,
            true => (ln(above) - ln(tail)) * above / slope,
            false => ln((0.5 - tail) / between) * between / slope,
        };
        x *= exp(step);
        if step.abs() < 1e-8 {
            return x.copysign(z);
        }
    }
    f64::NAN
}

pub fn gamma_cdf(a: f64, shape: f64) -> f64 {
    if !(a.is_finite() && shape.is_finite() && shape > 0.0) {
        return f64::NAN;
    }
    if a <= 0.0 {
        return 0.0;
    }
    let excess = (a - shape) / shape;
    let ln_ratio = if excess.abs() < 0.5 { libm::log1p(excess) } else { ln(a) - ln(shape) };
    let factor = exp(shape * ln_ratio - (a - shape) - stirling_error(shape)) * (shape / (2.0 * PI)).sqrt();
    if a > shape + 1.0 {
        return 1.0 - factor * continued_fraction(a + 1.0 - shape, |n| (n * (shape - n), a + 1.0 - shape + 2.0 * n));
    }
    let (mut term, mut sum) = (1.0 / shape, 1.0 / shape);
    for n in 1..MOST_TERMS {
        term *= a / (shape + f64::from(n));
        if sum + term == sum {
            return factor * sum;
        }
        sum += term;
    }
    f64::NAN
}
