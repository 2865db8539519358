use super::{assert_near, spread};
use crate::math::Whole;

fn apply(function: Whole, values: &[f64], parameter: f64) -> Result<Vec<f64>, String> {
    function.apply(&mut [values.to_vec()], parameter)
}

#[test]
fn order_statistics_match_hand_calculations() {
    let values = [40.0, 10.0, 30.0, 20.0, 20.0];
    let cases = [
        (Whole::Quantile, 0.875, 35.0),
        (Whole::Quantile, 0.0, 10.0),
        (Whole::Quantile, 1.0, 40.0),
        (Whole::Smallest, 4.0, 30.0),
        (Whole::TailMean, 0.5, 16.0),
        (Whole::TailMean, 0.01, 10.0),
        (Whole::TailMean, 1.0, 24.0),
    ];
    for (function, parameter, expected) in cases {
        assert_eq!(apply(function, &values, parameter), Ok(vec![expected]), "{function:?} at {parameter}");
    }
    assert_eq!(apply(Whole::Rank, &values, 0.0), Ok(vec![5.0, 1.0, 4.0, 2.0, 3.0]));
    for (function, parameter) in
        [(Whole::Quantile, 1.5), (Whole::Smallest, 6.0), (Whole::Smallest, 1.5), (Whole::TailMean, 0.0)]
    {
        assert!(apply(function, &values, parameter).is_err(), "{function:?} at {parameter}");
    }
    assert!(apply(Whole::Quantile, &[], 0.5).is_err() && apply(Whole::Quantile, &[1.0, f64::INFINITY], 0.0).is_err());
}

#[test]
fn cholesky_takes_singular_matrices_and_refuses_impossible_ones() {
    let factor = |entries: &[f64]| apply(Whole::Cholesky, entries, 0.0);
    assert_eq!(factor(&[4.0, 2.0, 2.0, 10.0]), Ok(vec![2.0, 0.0, 1.0, 3.0]));
    assert_eq!(factor(&[1.0; 9]), Ok([1.0, 0.0, 0.0].repeat(3)));
    assert!(factor(&[1.0, 0.5, 0.4, 1.0]).unwrap_err().contains("not symmetric"));
    for entries in [[1.0, 0.9, -0.9, 0.9, 1.0, 0.9, -0.9, 0.9, 1.0], [1.0, 1.0, 0.0, 1.0, 1.0, 0.5, 0.0, 0.5, 1.0]] {
        assert!(factor(&entries).unwrap_err().contains("first 3 rows"));
    }
}

#[test]
fn a_fit_matches_a_hand_calculation() {
    let fitted = Whole::Fit.apply(&mut [vec![1.0, 3.0, 2.0], vec![0.0, 1.0, 2.0]], 0.0).unwrap();
    fitted.into_iter().zip([1.5, 2.0, 2.5]).for_each(|(found, expected)| assert_near(found, expected, 1e-14));
}

#[test]
fn a_fit_on_high_powers_of_a_large_number_is_stable() {
    let x: Vec<f64> = spread(1.0, 500, 800.0, 1200.0).collect();
    let values: Vec<f64> = x.iter().map(|x| 2.0 + ((x - 1000.0) / 200.0).powi(6)).collect();
    let mut inputs = vec![values.clone()];
    inputs.extend((1..=6).map(|degree| x.iter().map(|x| x.powi(degree)).collect()));
    let fitted = Whole::Fit.apply(&mut inputs, 0.0).unwrap();
    fitted.into_iter().zip(values).for_each(|(found, expected)| assert_near(found, expected, 1e-9));
}

#[test]
fn a_fit_refuses_terms_that_it_cannot_tell_apart() {
    let x: Vec<f64> = spread(2.0, 50, 0.0, 1.0).collect();
    let refusal = |term: Vec<f64>| Whole::Fit.apply(&mut [x.clone(), x.clone(), term], 0.0).unwrap_err();
    assert!(refusal(x.iter().map(|x| 0.3 * x + 7.0).collect()).contains("term 2 of the fit is a combination"));
    assert!(refusal(vec![0.1; 50]).contains("same at every point"));
    assert!(Whole::Fit.apply(&mut vec![vec![1.0, 2.0]; 3], 0.0).unwrap_err().contains("2 points"));
}
