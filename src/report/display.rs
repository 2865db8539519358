//! Values as text.

use crate::math::date::to_ymd;
use crate::session::Value;

pub const DATE_FORMAT: &str = "yyyy-mm-dd";

/// A value in the shortest digits that read back exactly.
pub fn exact(value: &Value) -> String {
    match value {
        Value::Number(number) if *number != 0.0 && !(1e-7..1e21).contains(&number.abs()) => format!("{number:e}"),
        Value::Number(number) => (number + 0.0).to_string(),
        Value::Flag(flag) => flag.to_string(),
        Value::Text(text) => text.clone(),
        Value::Date(date) => match to_ymd(*date) {
            Some((year, month, day)) => format!("{year:04}-{month:02}-{day:02}"),
            None => date.to_string(),
        },
    }
}

/// A value for the eye: ten significant digits, or all those before the point.
pub fn readable(value: &Value) -> String {
    match value {
        Value::Number(number) if number.abs() >= 1e10 => exact(&Value::Number(number.round())),
        Value::Number(number) => exact(&Value::Number(significant(*number, 10))),
        other => exact(other),
    }
}

pub fn significant(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// Puts commas between the thousands of a number written in plain digits.
pub fn grouped(number: &str) -> String {
    let start = usize::from(number.starts_with('-'));
    let end = number[start..].find(|c: char| !c.is_ascii_digit()).map_or(number.len(), |end| start + end);
    let mut text = number.to_owned();
    for place in (start + 1..end).rev().filter(|place| (end - place) % 3 == 0) {
        text.insert(place, ',');
    }
    text
}

/// An Excel format that shows the largest of these numbers to four digits or more.
pub fn suitable_format(numbers: impl IntoIterator<Item = f64>) -> &'static str {
    let scan = |(largest, whole): (f64, bool), number: f64| (largest.max(number.abs()), whole && number.fract() == 0.0);
    match numbers.into_iter().fold((0.0, true), scan) {
        (1e15.., _) => "0.000E+00",
        (..10_000.0, true) => "0",
        (10_000.0.., _) => "#,##0",
        (10.0.., _) => "#,##0.00",
        (0.1.., _) => "0.0000",
        (0.0001.., _) => "0.000000",
        _ => "0.000E+00",
    }
}

/// The format of a chart's axis over these numbers: that of the numbers, with just the decimals that tell its ticks apart.
pub fn tick_format(own: Option<&str>, numbers: impl Iterator<Item = f64>) -> String {
    let (low, high) = numbers.fold((f64::MAX, f64::MIN), |(low, high), number| (low.min(number), high.max(number)));
    let size = low.abs().max(high.abs());
    let code = own.unwrap_or(if (1000.0..1e15).contains(&size) { "#,##0" } else { "General" });
    let (digits, percent, unit) = code.strip_suffix('%').map_or((code, "", 1.0), |digits| (digits, "%", 100.0));
    let span = unit * if high - low > 1e-6 * size { high - low } else { size };
    if !digits.chars().all(|c| "#0.,".contains(c)) || digits.ends_with(',') || !(1e-9..1e15).contains(&span) {
        return code.to_owned();
    }
    let decimals = "0".repeat((1.0 - span.log10().floor()).max(0.0) as usize);
    let point = if decimals.is_empty() { "" } else { "." };
    format!("{}{point}{decimals}{percent}", digits.split('.').next().unwrap_or("0"))
}

/// The characters of a format that are neither quoted nor in brackets. None if a quote or bracket is left open.
fn symbols(code: &str) -> Option<String> {
    let (mut symbols, mut characters) = (String::new(), code.chars());
    while let Some(character) = characters.next() {
        match character {
            '"' => drop(characters.find(|&c| c == '"')?),
            '[' => drop(characters.find(|&c| c == ']')?),
            '\\' | '_' | '*' => drop(characters.next()?),
            other => symbols.push(other),
        }
    }
    Some(symbols)
}

/// Whether Excel reads `code` as the format of a number or a date.
pub fn is_format(code: &str) -> bool {
    let Some(symbols) = symbols(code).filter(|_| !code.is_empty() && code.len() <= 255) else { return false };
    let letters = if symbols.contains(['0', '#', '?']) { "Ee" } else { "ymdYMD" };
    let symbols = symbols.replace("General", "");
    symbols.matches(';').count() < 4 && symbols.chars().all(|c| !c.is_ascii_alphabetic() || letters.contains(c))
}

pub fn is_percentage(code: &str) -> bool {
    symbols(code).is_some_and(|symbols| symbols.contains('%'))
}

/// A number as Excel shows it in the format `code`. Knows digits, thousands, percentages, exponents,
/// literal text and a section for negative numbers.
pub fn formatted(number: f64, code: &str) -> String {
    let mut sections = code.split(';');
    let positive = sections.next().unwrap_or("");
    let (section, sign) = match sections.next() {
        Some(negative) if number < 0.0 => (negative, ""),
        _ => (positive, if number < 0.0 { "-" } else { "" }),
    };
    let (mut before, mut digits, mut after) = (String::new(), String::new(), String::new());
    let mut size = number.abs();
    let mut characters = section.chars();
    while let Some(character) = characters.next() {
        let literal = if digits.is_empty() { &mut before } else { &mut after };
        match character {
            '"' => literal.extend(characters.by_ref().take_while(|&c| c != '"')),
            '\\' => literal.extend(characters.next()),
            '[' => drop(characters.find(|&c| c == ']')),
            '_' | '*' => drop(characters.next()),
            '0' | '#' | '?' | '.' | ',' => digits.push(character),
            'E' | 'e' if !digits.is_empty() => digits.extend(['E'].into_iter().chain(characters.next())),
            '%' => {
                size *= 100.0;
                literal.push('%');
            }
            other => literal.push(other),
        }
    }
    if digits.is_empty() {
        return readable(&Value::Number(number));
    }
    let mantissa = digits.split('E').next().unwrap_or("");
    let places = mantissa.trim_end_matches(',');
    size /= 1000_f64.powi((mantissa.len() - places.len()) as i32);
    let decimals = places.split_once('.').map_or(0, |(_, decimals)| decimals.len().min(30));
    let body = if digits.contains('E') {
        let text = format!("{size:.decimals$e}");
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        format!("{mantissa}E{:+03}", exponent.parse().unwrap_or(0))
    } else {
        let unit = 10_f64.powi(decimals as i32);
        let text = format!("{:.decimals$}", (size * unit).round() / unit);
        if places.contains(',') { grouped(&text) } else { text }
    };
    format!("{sign}{before}{body}{after}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_numbers_read_back() {
        for number in [0.1 + 0.2, 1e300, -5e-324, 123456789012345680.0, 1.0 / 3.0] {
            assert_eq!(exact(&Value::Number(number)).parse(), Ok(number));
        }
        assert_eq!(exact(&Value::Number(-0.0)), "0");
        assert_eq!(exact(&Value::Date(46387.0)), "2026-12-31");
        assert_eq!(readable(&Value::Number(0.1 + 0.2)), "0.3");
    }

    #[test]
    fn ticks_have_the_decimals_that_tell_them_apart() {
        for (own, numbers, ticks) in [
            (Some("#,##0.0"), [250.0, 4078.1], "#,##0"),
            (Some("0%"), [0.02, 0.045], "0.0%"),
            (Some("0.00%"), [0.0, 0.35], "0%"),
            (Some("0.0E+00"), [0.0, 50.0], "0.0E+00"),
            (None, [0.0, 0.0], "General"),
        ] {
            assert_eq!(tick_format(own, numbers.into_iter()), ticks);
        }
    }

    #[test]
    fn formats_show_what_excel_shows() {
        for (number, code, shown) in [
            (-1234567.5, "#,##0", "-1,234,568"),
            (0.03125, "0.0%", "3.1%"),
            (0.000123, "0.00E+00", "1.23E-04"),
            (-1234.0, "#,##0_);[Red](#,##0)", "(1,234)"),
            (2_500_000.0, "0.0,,\" M\"", "2.5 M"),
            (0.2, "+0%;-0%", "+20%"),
            (1.25, "General", "1.25"),
        ] {
            assert_eq!(formatted(number, code), shown);
        }
    }
}
