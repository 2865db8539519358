//! Excel's functions, but for the lookups.

use super::ranges::{Fold, first_range};
use super::{Translator, is_blank};
use crate::data::Kind;
use crate::import::code::{Code, Rank, Translated};
use crate::import::formula::{Expr, OPERATORS, Operator};

/// The functions whose ranges do not make an array of the formula around them.
pub const TAKE_RANGES: &str =
    "SUM PRODUCT MIN MAX AVERAGE COUNT SUMPRODUCT SUMIF SUMIFS COUNTIF COUNTIFS NPV AND OR INDEX ROWS COLUMNS";

/// The functions that a model gets if it needs them, each with its definition. A later one may call an earlier.
pub const HELPERS: [(&str, &str); 8] = [
    ("sign", "(x) = if x > 0 then 1 else if x < 0 then -1 else 0"),
    ("round_up", "(x, digits) = sign(x) * ceil(round(abs(x) * 10 ^ digits, 9)) / 10 ^ digits"),
    ("round_down", "(x, digits) = sign(x) * floor(round(abs(x) * 10 ^ digits, 9)) / 10 ^ digits"),
    ("floor_to", "(x, unit) = floor(round(x / unit, 9)) * unit"),
    ("ceil_to", "(x, unit) = ceil(round(x / unit, 9)) * unit"),
    ("excel_date", "(y, m, d) = add_months(date(floor(y), 1, 1), floor(m) - 1) + floor(d) - 1"),
    ("end_of_month", "(start, months) = add_months(start - day(start) + 1, months + 1) - 1"),
    ("annuity_certain", "(i, n, due) = if i == 0 then n else (1 + i * due) * (1 - (1 + i) ^ -n) / i"),
];

/// Those that only change their name: Excel's, the model's, and the fewest and most arguments. One left out is 0.
const RENAMED: [(&str, &str, usize, usize); 19] = [
    ("ABS", "abs", 1, 1),
    ("INT", "floor", 1, 1),
    ("EXP", "exp", 1, 1),
    ("SIN", "sin", 1, 1),
    ("COS", "cos", 1, 1),
    ("ATAN", "atan", 1, 1),
    ("SIGN", "sign", 1, 1),
    ("ROUND", "round", 1, 2),
    ("ROUNDUP", "round_up", 1, 2),
    ("ROUNDDOWN", "round_down", 1, 2),
    ("TRUNC", "round_down", 1, 2),
    ("FLOOR", "floor_to", 2, 2),
    ("FLOOR.MATH", "floor_to", 2, 2),
    ("CEILING", "ceil_to", 2, 2),
    ("CEILING.MATH", "ceil_to", 2, 2),
    ("GAMMALN", "ln_gamma", 1, 1),
    ("NORMSDIST", "normal_cdf", 1, 1),
    ("NORMSINV", "normal_inv", 1, 1),
    ("NORM.S.INV", "normal_inv", 1, 1),
];

fn numeric(function: &str, arguments: &[Code]) -> Code {
    Code::call(function, arguments, Kind::Number)
}

impl Translator<'_> {
    pub(super) fn call(&mut self, function: &str, arguments: &[Expr]) -> Translated {
        let whole = Code::whole;
        Ok(match (function, arguments) {
            ("IF", [condition, then, rest @ ..]) if rest.len() < 2 => {
                self.branches(&[(condition, then)], rest.first().unwrap_or(&Expr::Flag(false)))?
            }
            ("IFS", [_, _, ..]) if arguments.len().is_multiple_of(2) => {
                let pairs: Vec<_> = arguments.chunks(2).map(|pair| (&pair[0], &pair[1])).collect();
                self.branches(&pairs, &Expr::Error("#N/A".into()))?
            }
            ("CHOOSE", [position, choices @ ..]) => {
                let position = numeric("floor", &[self.number(position)?]);
                let choices = choices.iter().map(|choice| self.value(choice)).collect::<Translated<Vec<_>>>()?;
                self.chain((1..).map(|at| position.clone().compare_whole("==", at)).zip(choices).collect())?
            }
            ("IFERROR" | "IFNA", [value, fallback]) => {
                let ((value, is_sound), fallback) = (self.caught(value)?, self.value(fallback)?);
                self.choice(is_sound, value, fallback)?
            }
            ("ISERROR" | "ISNA", [value]) => self.caught(value)?.1.not(),
            ("ISBLANK", [value]) => is_blank(&self.value(value)?)?,
            ("AND" | "OR", [_, ..]) => {
                let join = if function == "AND" { Code::and } else { Code::or };
                let flags = arguments.iter().map(|argument| self.all_or_any(function == "AND", argument));
                flags.collect::<Translated<Vec<_>>>()?.into_iter().fold(Code::flag(function == "AND"), join)
            }
            ("NOT", [flag]) => self.typed(flag, Kind::Flag)?.not(),
            ("TRUE" | "FALSE", []) => Code::flag(function == "TRUE"),
            ("NA", []) => Code::fault("the workbook has #N/A here"),
            ("PI", []) => Code::number(std::f64::consts::PI),
            ("SUM", _) => self.aggregate(Fold::Sum, arguments, false)?,
            ("PRODUCT", _) => self.aggregate(Fold::Product, arguments, false)?,
            ("MIN", _) => self.aggregate(Fold::Min, arguments, false)?,
            ("MAX", _) => self.aggregate(Fold::Max, arguments, false)?,
            ("COUNT", _) => self.aggregate(Fold::Sum, arguments, true)?,
            ("AVERAGE", _) => {
                self.aggregate(Fold::Sum, arguments, false)?.over(self.aggregate(Fold::Sum, arguments, true)?)
            }
            ("SUMPRODUCT", [_, ..]) => self.sum_of(&arguments.iter().collect::<Vec<_>>(), &[])?,
            ("SUMIF", [range, criterion, rest @ ..]) if rest.len() < 2 => {
                self.sum_of(&[rest.first().unwrap_or(range)], &[criterion_of(range, criterion)?])?
            }
            ("SUMIFS", [values, tests @ ..]) => self.sum_of(&[values], &criteria(tests)?)?,
            ("COUNTIF" | "COUNTIFS", _) => self.sum_of(&[], &criteria(arguments)?)?,
            ("NPV", [rate, flows @ Expr::Cells(cells)]) if cells.area.height().min(cells.area.width()) == 1 => {
                let growth = whole(1).add(self.number(rate)?);
                let factor = |this: &Self| growth.clone().join("^", this.position(), Rank::Power, Kind::Number);
                self.fold(Fold::Sum, cells, &|this| Ok(this.number(flows)?.over(factor(this))))?
            }
            ("ROWS", [Expr::Cells(cells)]) => whole(cells.area.height().into()),
            ("COLUMNS", [Expr::Cells(cells)]) => whole(cells.area.width().into()),
            ("YEAR" | "MONTH" | "DAY", [date]) => numeric(&function.to_lowercase(), &[self.typed(date, Kind::Date)?]),
            ("EDATE" | "EOMONTH", [date, months]) => {
                let arguments = [self.typed(date, Kind::Date)?, self.number(months)?];
                Code::call(if function == "EDATE" { "add_months" } else { "end_of_month" }, &arguments, Kind::Date)
            }
            ("NORM.S.DIST", [x, Expr::Flag(true) | Expr::Number(1.0)]) => numeric("normal_cdf", &[self.number(x)?]),
            ("VLOOKUP" | "HLOOKUP" | "XLOOKUP" | "LOOKUP" | "INDEX" | "MATCH" | "OFFSET", _) => {
                self.lookup(function, arguments)?
            }
            _ => self.of_numbers(function, arguments)?,
        })
    }

    fn of_numbers(&mut self, function: &str, arguments: &[Expr]) -> Translated {
        const OTHERS: [&str; 10] = ["POWER", "LN", "LOG", "LOG10", "SQRT", "MOD", "DATE", "PV", "FV", "PMT"];
        let renamed = RENAMED.iter().find(|known| known.0 == function);
        if renamed.is_none() && !OTHERS.contains(&function) {
            return Err(format!("the function {function}"));
        }
        let mut numbers = arguments.iter().map(|argument| self.number(argument)).collect::<Translated<Vec<_>>>()?;
        let (whole, count) = (Code::whole, numbers.len());
        let ln = |x: &Code| numeric("ln", std::slice::from_ref(x)).guarded(x.clone().compare(">", whole(0)));
        let power = |x: Code, y: Code| x.join("^", y, Rank::Power, Kind::Number);
        Ok(match (function, &numbers[..], renamed) {
            ("FLOOR" | "CEILING", [x, unit], _) if unit.is(1.0) => {
                numeric(if function == "FLOOR" { "floor" } else { "ceil" }, std::slice::from_ref(x))
            }
            (_, _, Some(&(_, name, fewest, most))) if (fewest..=most).contains(&count) => {
                numbers.resize(most, whole(0));
                numeric(name, &numbers)
            }
            ("POWER", [x, y], _) => power(x.clone(), y.clone()),
            ("LN", [x], _) => ln(x),
            ("LOG" | "LOG10", [x], _) => ln(x).over(ln(&whole(10))),
            ("LOG", [x, base], _) => ln(x).over(ln(base)),
            ("SQRT", [x], _) => numeric("sqrt", &numbers).guarded(x.clone().compare(">=", whole(0))),
            ("MOD", [_, divisor], _) => numeric("mod", &numbers).guarded(divisor.clone().compare("!=", whole(0))),
            ("DATE", [_, _, _], _) => Code::call("excel_date", &numbers, Kind::Date),
            ("PV" | "FV" | "PMT", [rate, periods, amount, rest @ ..], _) if rest.len() <= 2 => {
                let [other, due] = [0, 1].map(|at| rest.get(at).cloned().unwrap_or(whole(0)));
                let annuity = numeric("annuity_certain", &[rate.clone(), periods.clone(), due]);
                let growth = power(whole(1).add(rate.clone()), periods.clone());
                let with = |sum: Code, more: Code| if other.is(0.0) { sum } else { sum.add(more) };
                let discounted = other.clone().over(growth.clone());
                match function {
                    "PV" => with(amount.clone().times(annuity), discounted).negated(),
                    "FV" => with(amount.clone().times(annuity), other.clone()).negated().times(growth),
                    _ => with(amount.clone(), discounted).negated().over(annuity),
                }
            }
            _ => return Err(format!("{function} with {count} arguments")),
        })
    }

    /// A branch that a constant condition rules out is not translated.
    fn branches(&mut self, pairs: &[(&Expr, &Expr)], otherwise: &Expr) -> Translated {
        let [(condition, then), rest @ ..] = pairs else { return self.value(otherwise) };
        let condition = self.typed(condition, Kind::Flag)?;
        let then = if condition.is(0.0) { Code::whole(0) } else { self.value(then)? };
        let otherwise = if condition.is(1.0) { Code::whole(0) } else { self.branches(rest, otherwise)? };
        self.choice(condition, then, otherwise)
    }

    /// The first value whose test holds, or a fault.
    pub(super) fn chain(&self, cases: Vec<(Code, Code)>) -> Translated {
        let is_any = cases.iter().map(|(test, _)| test.clone()).fold(Code::flag(false), Code::or);
        let mut chain = Code::fault("no match");
        chain.guards.clear();
        for (test, value) in cases.into_iter().rev() {
            chain = self.choice(test, value, chain)?;
        }
        let guards = std::mem::take(&mut chain.guards);
        Ok(guards.into_iter().fold(chain.of([&is_any]).guarded(is_any), Code::guarded))
    }

    fn all_or_any(&mut self, is_all: bool, argument: &Expr) -> Translated {
        let Some(cells) = first_range(argument) else { return self.typed(argument, Kind::Flag) };
        let one = |this: &mut Self| this.typed(argument, Kind::Flag)?.convert(Kind::Number, 0.0);
        Ok(self.fold(if is_all { Fold::Min } else { Fold::Max }, cells, &one)?.compare("==", Code::whole(1)))
    }

    fn aggregate(&mut self, how: Fold, arguments: &[Expr], counts: bool) -> Translated {
        let terms = arguments.iter().map(|argument| self.terms(how, argument, counts));
        let terms = terms.collect::<Translated<Vec<_>>>()?.concat();
        let kind = if terms.iter().any(|term| term.kind == Kind::Date) { Kind::Date } else { Kind::Number };
        Ok(how.of(terms.into_iter().map(|term| term.convert(kind, self.epoch())).collect::<Translated<_>>()?))
    }

    /// The sum of the products of some arrays, over the elements that pass some tests.
    fn sum_of(&mut self, factors: &[&Expr], tests: &[(&Expr, &'static str, Expr)]) -> Translated {
        let wanted = tests.iter().map(|(.., wanted)| self.value(wanted)).collect::<Translated<Vec<_>>>()?;
        let term = |this: &mut Self| {
            let mut passes = Code::flag(true);
            for ((range, sign, _), wanted) in tests.iter().zip(&wanted) {
                let value = this.value(range)?;
                let is_filled = if *sign == "!=" { None } else { value.blankness().map(Code::not) };
                passes = passes.and(is_filled.unwrap_or(Code::flag(true))).and(this.comparison(
                    sign,
                    value,
                    wanted.clone(),
                )?);
            }
            let factors = factors.iter().map(|factor| this.number(factor)).collect::<Translated<Vec<_>>>()?;
            Ok(passes
                .choose(factors.into_iter().reduce(Code::times).unwrap_or(Code::whole(1)), Code::whole(0))
                .filled())
        };
        match tests.iter().map(|test| test.0).chain(factors.iter().copied()).find_map(first_range) {
            Some(cells) => self.fold(Fold::Sum, cells, &term),
            None => term(self),
        }
    }
}

fn criteria(arguments: &[Expr]) -> Translated<Vec<(&Expr, &'static str, Expr)>> {
    let (pairs, []) = arguments.as_chunks() else { return Err("a range without its criterion".into()) };
    pairs.iter().map(|[range, criterion]| criterion_of(range, criterion)).collect()
}

/// Parts `">=5"` or `">="&B2` into a comparison and a value.
fn criterion_of<'e>(range: &'e Expr, criterion: &Expr) -> Translated<(&'e Expr, &'static str, Expr)> {
    let split = |text: &str| {
        let signs = OPERATORS.iter().filter_map(|(token, operator, _)| match operator {
            Operator::Compare(sign) => Some((*sign, text.strip_prefix(token)?.to_string())),
            _ => None,
        });
        signs.chain([("==", text.to_string())]).next().unwrap_or_default()
    };
    let (sign, wanted) = match criterion {
        Expr::Text(text) if text.contains(['*', '?']) => return Err("a criterion with wildcards".into()),
        Expr::Text(text) => {
            let (sign, rest) = split(text);
            (sign, rest.trim().parse().ok().filter(|x: &f64| x.is_finite()).map_or(Expr::Text(rest), Expr::Number))
        }
        Expr::Binary(Operator::Join, left, right) => match &**left {
            Expr::Text(text) if split(text).1.is_empty() => (split(text).0, (**right).clone()),
            _ => ("==", criterion.clone()),
        },
        _ => ("==", criterion.clone()),
    };
    Ok((range, sign, wanted))
}
