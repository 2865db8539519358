//! Turns series of values into the series that a chart draws: ranks, classes and bands.

use super::spec::Order;
use crate::report::Language;
use crate::report::document::{ChartKind, Series};
use crate::session::Value;

/// Sorted values are drawn at no more ranks than this, evenly spread from the first to the last.
const MOST_RANKS: usize = 2000;
/// The outer and inner shades of a fan, and its middle line.
const PALEST: u32 = 0xD3E0F0;
const DARKEST: u32 = 0x7FA3D1;
const MIDDLE: u32 = 0x1F3A5F;

/// Single values as one series, with their names as categories.
pub fn joined(points: Vec<Series>) -> Vec<Series> {
    let joined = points.into_iter().reduce(|mut all, point| {
        all.xs.extend(point.xs);
        all.ys.extend(point.ys);
        Series { name: String::new(), ..all }
    });
    joined.into_iter().collect()
}

pub fn sorted(series: Series, order: Order) -> Series {
    let mut values: Vec<f64> = series.ys.iter().flatten().copied().collect();
    values.sort_by(|a, b| if order == Order::Ascending { a.total_cmp(b) } else { b.total_cmp(a) });
    let count = values.len().min(MOST_RANKS);
    let ranks = (0..count).map(|point| point * (values.len() - 1) / (count - 1).max(1));
    let (xs, ys) = ranks.map(|rank| (Value::Number(rank as f64 + 1.0), Some(values[rank]))).unzip();
    Series { xs, ys, ..series }
}

/// Counts in about `bins` classes of a round width, each at its middle, and a format that tells those apart.
pub fn histogram(all: Vec<Series>, bins: usize) -> (Vec<Series>, String) {
    let values = || all.iter().flat_map(|series| series.ys.iter().flatten().copied());
    let (low, high) = (values().reduce(f64::min).unwrap_or(0.0), values().reduce(f64::max).unwrap_or(0.0));
    // Halved first, so that the widest range stays finite.
    let least = (high / 2.0 - low / 2.0) / bins as f64 * 2.0;
    let least = if least > 1e-12 * high.abs().max(low.abs()) { least } else { high.abs().max(1.0) / 10.0 };
    let power = 10_f64.powf(least.log10().floor());
    let round_widths = [1.0, 2.0, 5.0, 10.0].map(|digit| digit * power);
    let mut width = round_widths.into_iter().find(|width| *width * 1.4 >= least).unwrap_or(least);
    if values().all(|value| value.fract() == 0.0) {
        width = width.max(1.0);
    }
    // Centred on round numbers, which then serve as labels.
    let class = |value: f64| (value / width + 0.5).floor();
    let count = ((class(high) - class(low)) as usize).min(2 * bins) + 1;
    let decimals = (-width.log10().floor()).clamp(0.0, 15.0) as usize;
    let middle = |index: usize| (class(low) + index as f64) * width;
    let xs: Vec<_> = (0..count).map(|index| Value::Number(middle(index))).collect();
    let format = match all.iter().find_map(|series| series.format.as_deref()) {
        Some(format) => format.to_owned(),
        None if decimals == 0 => "#,##0".to_owned(),
        None => format!("0.{}", "0".repeat(decimals)),
    };
    let counted = |series: Series| {
        let mut counts = vec![0.0; count];
        for value in series.ys.iter().flatten() {
            counts[((class(*value) - class(low)) as usize).min(count - 1)] += 1.0;
        }
        Series { xs: xs.clone(), ys: counts.into_iter().map(Some).collect(), format: Some("#,##0".into()), ..series }
    };
    (all.into_iter().map(counted).collect(), format)
}

/// The lowest quantile unseen, the gaps between the quantiles stacked on it, and the middle one as a line.
pub fn fan(quantiles: Vec<Series>, names: Vec<String>, language: Language) -> Vec<Series> {
    let Some(lowest) = quantiles.first() else { return Vec::new() };
    let mut all = vec![Series { name: names[0].clone(), hidden: true, ..lowest.clone() }];
    let bands = quantiles.len() - 1;
    for (index, (pair, names)) in quantiles.windows(2).zip(names.windows(2)).enumerate() {
        let ys = pair[0].ys.iter().zip(&pair[1].ys).map(|(low, high)| Some((*high)? - (*low)?)).collect();
        let depth = index.min(bands - 1 - index) as f64 / ((bands - 1) / 2).max(1) as f64;
        let name = format!("{} {} {}", names[0], language.pick("to | à"), names[1]);
        all.push(Series { name, ys, color: Some(blend(PALEST, DARKEST, depth)), ..lowest.clone() });
    }
    if bands.is_multiple_of(2) {
        let name = match names[bands / 2].as_str() {
            "50%" => language.pick("Median | Médiane"),
            name => name,
        };
        all.push(Series {
            name: name.into(),
            kind: ChartKind::Line,
            color: Some(MIDDLE),
            ..quantiles[bands / 2].clone()
        });
    }
    all
}

/// A round number just under a fan that lies far above zero, where its axis would otherwise begin.
pub fn floor_of_fan(quantiles: &[Series]) -> Option<f64> {
    let values = || quantiles.iter().flat_map(|series| series.ys.iter().flatten().copied());
    let (low, high) = (values().reduce(f64::min)?, values().reduce(f64::max)?);
    let power = 10_f64.powf((high - low).log10().floor());
    let step = if high - low > 3.0 * power { 2.0 * power } else { power };
    (high > low && low > high / 2.0).then(|| (low / step).floor() * step)
}

fn blend(from: u32, to: u32, share: f64) -> u32 {
    let channel = |color: u32, shift: u32| f64::from(color >> shift & 0xFF);
    let mixed = |shift| ((channel(from, shift) * (1.0 - share) + channel(to, shift) * share) as u32) << shift;
    mixed(0) | mixed(8) | mixed(16)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(values: impl IntoIterator<Item = f64>) -> Series {
        Series { ys: values.into_iter().map(Some).collect(), ..Series::default() }
    }

    #[test]
    fn a_histogram_counts_each_value_once() {
        let (counted, format) = histogram(vec![series([-0.2, 0.0, 0.2, 0.4, 1.9])], 4);
        assert_eq!(counted[0].xs, [0.0, 0.5, 1.0, 1.5, 2.0].map(Value::Number));
        assert_eq!(counted[0].ys, [3.0, 1.0, 0.0, 0.0, 1.0].map(Some));
        assert_eq!(format, "0.0");
        for values in [vec![], vec![7.5; 3], vec![-1e308, 1e308], vec![1e-320, 2e-320]] {
            let (counted, _) = histogram(vec![series(values.clone())], 30);
            assert_eq!(counted[0].ys.iter().flatten().sum::<f64>(), values.len() as f64);
        }
    }

    #[test]
    fn many_sorted_values_keep_their_ends() {
        let ranked = sorted(series((1..=10_000).map(f64::from)), Order::Descending);
        assert_eq!((ranked.ys[0], ranked.ys[MOST_RANKS - 1]), (Some(10_000.0), Some(1.0)));
        assert_eq!(ranked.xs[MOST_RANKS - 1], Value::Number(10_000.0));
    }
}
