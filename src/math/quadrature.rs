//! Numerical integration.

use std::f64::consts::PI;

/// The rising nodes and the weights of the `n`-point Gauss-Legendre rule on 0..1.
pub fn gauss_legendre(n: usize) -> (Vec<f64>, Vec<f64>) {
    let node = |index: usize| {
        let mut x = libm::cos(PI * (index as f64 + 0.75) / (n as f64 + 0.5));
        // The guess is good to two digits, and each of Newton's steps doubles them.
        for _ in 0..5 {
            let (value, slope) = legendre(n, x);
            x -= value / slope;
        }
        let slope = legendre(n, x).1;
        ((1.0 - x) / 2.0, 1.0 / ((1.0 - x) * (1.0 + x) * slope * slope))
    };
    (0..n).map(node).unzip()
}

/// The Legendre polynomial of a degree, and its slope.
fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let (value, previous) = (0..degree).fold((1.0, 0.0), |(value, previous), k| {
        let k = k as f64;
        (((2.0 * k + 1.0) * x * value - k * previous) / (k + 1.0), value)
    });
    (value, degree as f64 * (previous - x * value) / ((1.0 - x) * (1.0 + x)))
}
