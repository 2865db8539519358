//! Dates as counts of days from 30 December 1899, which are Excel's serial numbers from March 1900 on.
//! Years run from 1 to 9999, on the Gregorian calendar.

/// The days from 1 March of year 0 to day 0.
const EPOCH: i64 = 693_899;

fn days_in_month(year: i32, month: u32) -> u32 {
    match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// The days from 1 March of year 0 to 1 March of `year`. Counting from March puts leap days last.
fn days_to_march(year: i64) -> i64 {
    year * 365 + year / 4 - year / 100 + year / 400
}

/// The serial number of a day, if that day exists.
pub fn from_ymd(year: i32, month: u32, day: u32) -> Option<f64> {
    let exists =
        (1..=9999).contains(&year) && (1..=12).contains(&month) && (1..=days_in_month(year, month)).contains(&day);
    exists.then(|| {
        let since_march = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
        (days_to_march(i64::from(year) - i64::from(month < 3)) + i64::from(since_march) - EPOCH) as f64
    })
}

/// The year, month and day of a serial number. A fraction of a day is dropped.
pub fn to_ymd(date: f64) -> Option<(i32, u32, u32)> {
    if !(from_ymd(1, 1, 1)?..=from_ymd(9999, 12, 31)?).contains(&date.floor()) {
        return None;
    }
    let days = date.floor() as i64 + EPOCH;
    let estimate = days * 400 / 146_097;
    let year = estimate + i64::from(days_to_march(estimate + 1) <= days);
    let since_march = (days - days_to_march(year)) as u32;
    let months = (5 * since_march + 2) / 153;
    Some((year as i32 + i32::from(months >= 10), (months + 2) % 12 + 1, since_march - (153 * months + 2) / 5 + 1))
}

pub fn date(year: f64, month: f64, day: f64) -> f64 {
    let are_whole = [year, month, day].iter().all(|part| part.fract() == 0.0);
    from_ymd(year as i32, month as u32, day as u32).filter(|_| are_whole).unwrap_or(f64::NAN)
}

pub fn year(date: f64) -> f64 {
    to_ymd(date).map_or(f64::NAN, |(year, _, _)| year.into())
}

pub fn month(date: f64) -> f64 {
    to_ymd(date).map_or(f64::NAN, |(_, month, _)| month.into())
}

pub fn day(date: f64) -> f64 {
    to_ymd(date).map_or(f64::NAN, |(_, _, day)| day.into())
}

/// A day that the new month lacks becomes its last. A fraction of a month is dropped.
pub fn add_months(date: f64, months: f64) -> f64 {
    let moved = to_ymd(date).filter(|_| months.abs() < 1e6).and_then(|(year, month, day)| {
        let count = year * 12 + month as i32 - 1 + months as i32;
        let (year, month) = (count.div_euclid(12), count.rem_euclid(12) as u32 + 1);
        from_ymd(year, month, day.min(days_in_month(year, month)))
    });
    moved.unwrap_or(f64::NAN)
}

/// The most months that [`add_months`] can add to the earlier date without passing the later.
pub fn months_between(from: f64, to: f64) -> f64 {
    if to < from {
        return 0.0 - months_between(to, from);
    }
    let (Some((from_year, from_month, from_day)), Some((year, month, day))) = (to_ymd(from), to_ymd(to)) else {
        return f64::NAN;
    };
    let is_short = day < from_day.min(days_in_month(year, month));
    f64::from((year - from_year) * 12 + month as i32 - from_month as i32 - i32::from(is_short))
}
