//! Every bound is 4.5 standard errors, which a sound generator passes but for one case in 150,000.

use crate::math::ops::*;

const COUNT: u32 = 100_000;

fn sample(count: u32, key: f64, step: f64, draw: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..count).map(|scenario| draw(absorb(absorb(key, step), scenario.into()))).collect()
}

#[track_caller]
fn assert_mean(values: impl Iterator<Item = f64>, mean: f64, variance: f64) {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    let errors = (sum / count - mean) / (variance / count).sqrt();
    assert!(errors.abs() < 4.5, "the mean {} is {errors} standard errors from {mean}", sum / count);
}

#[test]
fn normal_draws_have_the_right_moments_and_tails() {
    let draws = sample(10 * COUNT, 1.25, 0.0, normal);
    for (degree, mean, variance) in [(1, 0.0, 1.0), (2, 1.0, 2.0), (3, 0.0, 15.0), (4, 3.0, 96.0)] {
        assert_mean(draws.iter().map(|z| z.powi(degree)), mean, variance);
    }
    for (edge, p) in [(0.5, 0.308_537_5), (1.0, 0.158_655_3), (2.575_829_3, 0.005), (3.719_016_5, 1e-4)] {
        assert_mean(draws.iter().map(|&z| less(edge, z)), p, p * (1.0 - p));
        assert_mean(draws.iter().map(|&z| less(z, -edge)), p, p * (1.0 - p));
    }
}

#[test]
fn a_normal_draw_is_that_of_box_and_muller_to_ten_digits() {
    for state in sample(COUNT, 1.25, 0.0, |state| state).into_iter().chain([1.0, 2.0 - f64::EPSILON]) {
        let turn = (state.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 12) as f64 * f64::EPSILON - 0.5;
        let exact = (-2.0 * uniform(state).ln()).sqrt() * (std::f64::consts::PI * turn).sin();
        assert!((normal(state) - exact).abs() <= 1e-10 * exact.abs(), "{} is not {exact}", normal(state));
    }
}

#[test]
fn uniform_draws_fill_the_open_interval_evenly() {
    assert_eq!([uniform(1.0), 1.0 - uniform(2.0 - f64::EPSILON)], [f64::EPSILON / 2.0; 2]);
    let draws = sample(COUNT, 1.5, 3.0, uniform);
    for tenth in 0..10 {
        assert_mean(draws.iter().map(|u| equal((u * 10.0).floor(), tenth.into())), 0.1, 0.09);
    }
}

#[test]
fn draws_are_independent_across_keys_steps_and_scenarios() {
    let first = sample(COUNT, 1.0, 1.0, normal);
    let mut others =
        [(1.0 + f64::EPSILON, 1.0), (1.5, 1.0), (1.0, 0.0), (1.0, 2.0), (1.0, -1.0), (1.0, 1.0 + f64::EPSILON)]
            .map(|(key, step)| sample(COUNT, key, step, normal))
            .to_vec();
    others.extend([1, 2, 256].map(|lag| first[lag..].to_vec()));
    others.push((2..COUNT).map(|step| normal(absorb(absorb(1.0, step.into()), 1.0))).collect());
    for other in others {
        assert_mean(first.iter().zip(&other).map(|(a, b)| a * b), 0.0, 1.0);
        assert_mean(first.iter().zip(&other).map(|(a, b)| (a * a - 1.0) * (b * b - 1.0)), 0.0, 4.0);
    }
}

#[test]
fn no_two_positions_of_a_grid_share_a_state() {
    let mut states: Vec<u64> =
        (0..400).flat_map(|step| sample(400, 1.0, step.into(), |state| state)).map(f64::to_bits).collect();
    states.sort_unstable();
    states.dedup();
    assert_eq!(states.len(), 400 * 400);
    assert_eq!(absorb(1.5, 0.0), absorb(1.5, -0.0));
}

#[test]
fn counts_and_gamma_draws_have_the_right_moments() {
    let check = |draw: &dyn Fn(f64) -> f64, mean: f64, variance: f64, excess_kurtosis: f64| {
        let draws = sample(COUNT, 1.75, mean, draw);
        assert_mean(draws.iter().copied(), mean, variance);
        assert_mean(draws.iter().map(|x| (x - mean).powi(2)), variance, variance * variance * (2.0 + excess_kurtosis));
    };
    for mean in [0.05, 4.0, 300.0] {
        check(&|state| poisson(state, mean), mean, mean, 1.0 / mean);
        check(&|state| gamma(state, mean), mean, mean, 6.0 / mean);
    }
    for (trials, p) in [(10.0, 0.3), (50_000.0, 0.01), (200.0, 0.98)] {
        let variance = trials * p * (1.0 - p);
        check(&|state| binomial(state, trials, p), trials * p, variance, (1.0 - 6.0 * p * (1.0 - p)) / variance);
    }
}

#[test]
fn laws_accept_their_limits_and_refuse_what_lies_beyond() {
    assert_eq!(
        [poisson(1.5, 0.0), binomial(1.5, 0.0, 0.5), binomial(1.5, 7.0, 1.0), gamma(1.5, 0.0)],
        [0.0, 0.0, 7.0, 0.0]
    );
    let wrong = [poisson(1.5, -1.0), binomial(1.5, 2.5, 0.5), binomial(1.5, 3.0, 1.1), gamma(1.5, -1.0)];
    assert!(wrong.iter().all(|draw| draw.is_nan()));
}
