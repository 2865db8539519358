//! The term model by hand, over the whole grid of points and months, a block of points to a vector.
//!
//! The benchmark compiles this file alone, for the machine at hand. It reads the arrays that `inputs.py` writes.

use std::array::from_fn;
use std::path::Path;
use std::time::Instant;

const LANES: usize = 128;
const SELECT_YEARS: usize = 6;
const TARIFF_TERMS: f64 = 32.0;
/// Every table is padded to this, so that no index needs a check.
const TABLE_SIZE: usize = 4096;

type Lanes = [f64; LANES];

struct Tables {
    /// Monthly death rates by age and policy year.
    deaths: [f64; TABLE_SIZE],
    /// Monthly rates of not lapsing, by policy year.
    persistence: [f64; TABLE_SIZE],
    tariff: [f64; TABLE_SIZE],
    /// For each month, the discount factor and the maintenance expense.
    months: Vec<(f64, f64)>,
}

struct Block {
    age: Lanes,
    assured: Lanes,
    premium: Lanes,
    /// The policy year at the valuation date.
    first_year: Lanes,
    /// The month of each projection year in which the policy year changes.
    anniversary: Lanes,
    issue: Lanes,
    maturity: Lanes,
    exposed: Lanes,
    value: Lanes,
}

/// What stays the same through one policy year.
#[derive(Clone, Copy)]
struct PolicyYear {
    /// Monthly premium less commission and claims, for one policy.
    margin: Lanes,
    /// The share of policies that see the next month.
    staying: Lanes,
}

/// A whole number held in an `f64`, without the saturating cast that would stop a loop from being vectorised.
#[inline(always)]
fn index(whole: f64) -> usize {
    (whole + (1u64 << 52) as f64).to_bits() as usize % TABLE_SIZE
}

#[inline(never)]
fn look_up(rates: &mut PolicyYear, elapsed: f64, block: &Block, tables: &Tables) {
    for i in 0..LANES {
        let year = block.first_year[i] + elapsed;
        let select = if year < 5.0 { year } else { 5.0 };
        let dying = tables.deaths[index((block.age[i] + year) * SELECT_YEARS as f64 + select)];
        let persisting = tables.persistence[index(select)];
        rates.margin[i] = if year > 0.0 { block.premium[i] } else { 0.0 } - block.assured[i] * dying;
        rates.staying[i] = if year < 0.0 { 1.0 } else { (1.0 - dying) * persisting };
    }
}

/// Twelve months, during which each point's values stay in registers. Policies still to be issued wait, unchanged.
#[inline(never)]
fn project_year(block: &mut Block, start: f64, before: &PolicyYear, after: &PolicyYear, months: &[(f64, f64); 12]) {
    for i in 0..LANES {
        let (mut exposed, mut value) = (block.exposed[i], block.value[i]);
        let (issue, maturity) = (block.issue[i] - start, block.maturity[i] - start);
        // Issue and maturity fall on anniversaries, so cover holds or not for the whole of each part of the year.
        let cover = |month: f64| if (issue <= month) & (month < maturity) { 1.0 } else { 0.0 };
        let anniversary = block.anniversary[i];
        let (early_cover, late_cover) = (cover(0.0), cover(anniversary));
        let (early_margin, late_margin) = (before.margin[i] * early_cover, after.margin[i] * late_cover);
        let (early_staying, late_staying) = (before.staying[i], after.staying[i]);
        for (month, &(discount, upkeep)) in months.iter().enumerate() {
            let pick = |early: f64, late: f64| if (month as f64) < anniversary { early } else { late };
            let flow = pick(early_cover, late_cover).mul_add(-upkeep, pick(early_margin, late_margin));
            value = (exposed * flow).mul_add(discount, value);
            exposed *= pick(early_staying, late_staying);
        }
        (block.exposed[i], block.value[i]) = (exposed, value);
    }
}

fn block_value([age, term, count, assured, duration]: [Lanes; 5], tables: &Tables) -> f64 {
    let rate = |i: usize| tables.tariff[index(age[i] * TARIFF_TERMS + term[i])];
    let first_year: Lanes = from_fn(|i| (duration[i] / 12.0).floor());
    let acquisition = |i: usize| 300.0 * count[i] * tables.months[index(-duration[i])].0;
    let mut block = Block {
        age,
        assured,
        first_year,
        premium: from_fn(|i| (assured[i] * rate(i) * 100.0).round_ties_even() / 100.0),
        anniversary: from_fn(|i| 12.0 * (first_year[i] + 1.0) - duration[i]),
        issue: from_fn(|i| -duration[i]),
        maturity: from_fn(|i| 12.0 * term[i] - duration[i]),
        exposed: count,
        value: from_fn(|i| if duration[i] <= 0.0 { -acquisition(i) } else { 0.0 }),
    };
    let [before, after] = &mut [PolicyYear { margin: [0.0; LANES], staying: [0.0; LANES] }; 2];
    let (mut before, mut after) = (before, after);
    look_up(after, 0.0, &block, tables);
    for (year, months) in tables.months.as_chunks().0.iter().enumerate() {
        std::mem::swap(&mut before, &mut after);
        look_up(after, year as f64 + 1.0, &block, tables);
        project_year(&mut block, 12.0 * year as f64, before, after, months);
    }
    block.value.iter().sum()
}

fn net_present_value(arrays: &[Vec<f64>]) -> f64 {
    let (points, mortality, spot) = (&arrays[..5], &arrays[5], &arrays[7]);
    let last = points[1].iter().zip(&points[4]).map(|(term, duration)| 12.0 * term - duration).fold(0.0, f64::max);
    let month = |t: usize| ((1.0 + spot[t / 12]).powf(-(t as f64) / 12.0), 5.0 * 1.01f64.powf(t as f64 / 12.0));
    let persistence = |year: f64| (1.0 - (0.1 - 0.02 * year).max(0.02)).powf(1.0 / 12.0);
    let tables = Tables {
        deaths: from_fn(|cell| mortality.get(cell).map_or(0.0, |q| 1.0 - (1.0 - q).powf(1.0 / 12.0))),
        persistence: from_fn(|year| if year < SELECT_YEARS { persistence(year as f64) } else { 0.0 }),
        tariff: from_fn(|cell| arrays[6].get(cell).copied().unwrap_or(0.0)),
        months: (0..(last as usize + 1).next_multiple_of(12)).map(month).collect(),
    };
    let block = |start: usize| from_fn(|column| from_fn(|i| points[column].get(start + i).copied().unwrap_or(0.0)));
    (0..points[0].len()).step_by(LANES).map(|start| block_value(block(start), &tables)).sum()
}

fn main() -> std::io::Result<()> {
    let folder = std::env::args().nth(1).unwrap_or_default();
    let read = |number: usize| -> std::io::Result<Vec<f64>> {
        let bytes = std::fs::read(Path::new(&folder).join(format!("{number}.f64")))?;
        Ok(bytes.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect())
    };
    let arrays = (0..8).map(read).collect::<Result<Vec<_>, _>>()?;
    let start = Instant::now();
    let value = net_present_value(&arrays);
    eprintln!("compute {:.6}", start.elapsed().as_secs_f64());
    println!("value\n{value}");
    Ok(())
}
