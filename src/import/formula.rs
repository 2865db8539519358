//! Excel's formulas, as files store them, to trees.

use crate::data::address::{Area, LAST_COLUMN, LAST_ROW, column_number};

/// Excel allows 64 levels of functions.
const MAX_NESTING: usize = 100;
/// The most operators and calls in one formula, which bounds the depth of its tree.
const MAX_OPERATIONS: usize = 500;

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Number(f64),
    Text(String),
    Flag(bool),
    /// `#N/A`, `#REF!`
    Error(String),
    /// An argument left out.
    Missing,
    Cells(Reference),
    /// A defined name, or one that LET binds.
    Name(String),
    /// `Policies[Age]`, or with `[#This Row]`.
    TableColumn {
        table: String,
        column: Option<String>,
        this_row: bool,
    },
    Negate(Box<Expr>),
    Percent(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// The function's name is in capitals.
    Call(String, Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Reference {
    pub sheet: Option<String>,
    pub area: Area,
    pub fixed: Fixed,
}

/// Which edges of a reference have a `$`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fixed {
    pub top: bool,
    pub left: bool,
    pub bottom: bool,
    pub right: bool,
}

impl Fixed {
    pub const ALL: Fixed = Fixed { top: true, left: true, bottom: true, right: true };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Compare(&'static str),
    Join,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

/// Each with its rank; all bind to the left. A comparison carries its spelling in models.
pub const OPERATORS: [(&str, Operator, u8); 12] = [
    ("<=", Operator::Compare("<="), 0),
    (">=", Operator::Compare(">="), 0),
    ("<>", Operator::Compare("!="), 0),
    ("<", Operator::Compare("<"), 0),
    (">", Operator::Compare(">"), 0),
    ("=", Operator::Compare("=="), 0),
    ("&", Operator::Join, 1),
    ("+", Operator::Add, 2),
    ("-", Operator::Subtract, 2),
    ("*", Operator::Multiply, 3),
    ("/", Operator::Divide, 3),
    ("^", Operator::Power, 4),
];

impl Expr {
    pub fn children(&self) -> Vec<&Expr> {
        match self {
            Expr::Negate(inner) | Expr::Percent(inner) => vec![inner],
            Expr::Binary(_, left, right) => vec![left, right],
            Expr::Call(_, arguments) => arguments.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// Shows this and everything in it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        self.children().into_iter().for_each(|child| child.walk(visit));
    }
}

/// The tree, or what stands in the way, worded to follow "it uses".
pub fn parse(text: &str) -> Result<Expr, String> {
    let mut parser = Parser { rest: text.strip_prefix('=').unwrap_or(text), nesting: 0, operations: 0 };
    let tree = parser.expression(0)?;
    if parser.rest.trim().is_empty() { Ok(tree) } else { Err(parser.unexpected()) }
}

struct Parser<'a> {
    rest: &'a str,
    nesting: usize,
    operations: usize,
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.' | '\\' | '$')
}

impl<'a> Parser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|c| !keep(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn unexpected(&self) -> String {
        format!("a notation that is not read, at `{}`", self.rest.trim().chars().take(12).collect::<String>())
    }

    fn count(&mut self) -> Result<(), String> {
        self.operations += 1;
        if self.operations > MAX_OPERATIONS { Err(format!("more than {MAX_OPERATIONS} operations")) } else { Ok(()) }
    }

    fn expression(&mut self, least_rank: u8) -> Result<Expr, String> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err(format!("more than {MAX_NESTING} levels of brackets"));
        }
        let mut left = self.operand()?;
        while let Some(&(token, operator, rank)) =
            OPERATORS.iter().find(|(token, ..)| self.rest.trim_start().starts_with(token))
            && rank >= least_rank
        {
            self.eat(token);
            self.count()?;
            left = Expr::Binary(operator, Box::new(left), Box::new(self.expression(rank + 1)?));
        }
        self.nesting -= 1;
        Ok(left)
    }

    /// In Excel a sign binds tighter than a power: `-2^2` is 4.
    fn operand(&mut self) -> Result<Expr, String> {
        let minuses = self.take_while(|c| matches!(c, '+' | '-' | '@') || c.is_whitespace()).matches('-').count();
        let mut operand = self.primary()?;
        // `--x` turns a flag into a number, so a pair of signs is kept.
        for _ in 0..if minuses == 0 { 0 } else { 2 - minuses % 2 } {
            operand = Expr::Negate(Box::new(operand));
        }
        while self.eat("%") {
            self.count()?;
            operand = Expr::Percent(Box::new(operand));
        }
        Ok(operand)
    }

    fn primary(&mut self) -> Result<Expr, String> {
        if self.eat("(") {
            let inner = self.expression(0)?;
            return if self.eat(")") { Ok(inner) } else { Err(self.unexpected()) };
        }
        if let Some(reference) = self.cells(None) {
            return Ok(reference);
        }
        match self.rest.chars().next() {
            Some('"') => self.quoted('"').map(Expr::Text),
            Some('#') => Ok(self.error()),
            Some('{') => Err("an array written in braces".into()),
            Some('[') => Err("a link to another workbook".into()),
            Some('\'') => {
                let sheet = self.quoted('\'')?;
                self.on_sheet(sheet)
            }
            Some('0'..='9' | '.') => self.number(),
            Some(c) if is_word(c) => self.word(),
            _ => Err(self.unexpected()),
        }
    }

    fn error(&mut self) -> Expr {
        let name = self.take_while(|c| c.is_ascii_alphanumeric() || "#/!?$:".contains(c));
        Expr::Error(name.split_inclusive('!').next().unwrap_or(name).to_string())
    }

    fn quoted(&mut self, quote: char) -> Result<String, String> {
        let mut pieces = Vec::new();
        while let Some(inside) = self.rest.strip_prefix(quote) {
            let (piece, rest) = inside.split_once(quote).ok_or_else(|| self.unexpected())?;
            pieces.push(piece);
            self.rest = rest;
        }
        Ok(pieces.join(&quote.to_string()))
    }

    fn number(&mut self) -> Result<Expr, String> {
        let start = self.rest;
        self.take_while(|c| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = self.rest.strip_prefix(['e', 'E']) {
            self.rest = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            self.take_while(|c| c.is_ascii_digit());
        }
        let number = start[..start.len() - self.rest.len()].parse().ok().filter(|number: &f64| number.is_finite());
        number.map(Expr::Number).ok_or_else(|| self.unexpected())
    }

    fn word(&mut self) -> Result<Expr, String> {
        let word = self.take_while(is_word);
        let bare =
            ["_xlfn.", "_xlws.", "_xlpm."].iter().fold(word, |word, prefix| word.strip_prefix(prefix).unwrap_or(word));
        match self.rest.chars().next() {
            Some('!') => self.on_sheet(word.to_string()),
            Some('(') => self.call(bare.to_uppercase()),
            Some('[') => self.table_column(word),
            _ if bare.eq_ignore_ascii_case("TRUE") => Ok(Expr::Flag(true)),
            _ if bare.eq_ignore_ascii_case("FALSE") => Ok(Expr::Flag(false)),
            _ => Ok(Expr::Name(word.to_string())),
        }
    }

    fn call(&mut self, function: String) -> Result<Expr, String> {
        self.count()?;
        self.eat("(");
        let mut arguments = Vec::new();
        if self.eat(")") {
            return Ok(Expr::Call(function, arguments));
        }
        loop {
            let missing = self.rest.trim_start().starts_with([',', ')']);
            arguments.push(if missing { Expr::Missing } else { self.expression(0)? });
            if self.eat(")") {
                return Ok(Expr::Call(function, arguments));
            } else if !self.eat(",") {
                return Err(self.unexpected());
            }
        }
    }

    fn table_column(&mut self, table: &str) -> Result<Expr, String> {
        let (mut depth, start) = (0, self.rest);
        let end = start.find(|c| {
            depth += i32::from(c == '[') - i32::from(c == ']');
            depth == 0
        });
        let end = end.ok_or_else(|| self.unexpected())?;
        self.rest = &start[end + 1..];
        let inside = &start[1..end];
        let rest = inside.strip_prefix("[#This Row],").or(inside.strip_prefix('@'));
        let column = rest.unwrap_or(inside).trim().trim_start_matches('[').trim_end_matches(']');
        if column.contains(['[', ']']) || column.starts_with('#') {
            return Err("a reference to several parts of a table".into());
        }
        let column = Some(column.replace('\'', "")).filter(|column| !column.is_empty());
        Ok(Expr::TableColumn { table: table.to_string(), column, this_row: rest.is_some() })
    }

    fn on_sheet(&mut self, sheet: String) -> Result<Expr, String> {
        if sheet.contains('[') {
            return Err("a link to another workbook".into());
        } else if !self.eat("!") {
            return Err(self.unexpected());
        } else if self.rest.starts_with('#') {
            return Ok(self.error());
        }
        self.cells(Some(sheet)).ok_or_else(|| self.unexpected())
    }

    /// `B7`, `$B$7:C9`, `B:C` or `7:9`, if that comes next.
    fn cells(&mut self, sheet: Option<String>) -> Option<Expr> {
        let (first, rest) = corner(self.rest)?;
        // Some writers name the sheet again after the colon.
        let second = rest.strip_prefix(':').and_then(|after| {
            let again = sheet.as_ref().and_then(|name| after.trim_start_matches('\'').strip_prefix(name.as_str()));
            corner(again.and_then(|rest| rest.trim_start_matches('\'').strip_prefix('!')).unwrap_or(after))
        });
        let (last, rest) = match second {
            Some(second) => second,
            None if first.0.is_some() && first.1.is_some() => (first, rest),
            None => return None,
        };
        let span = |from: Edge, to: Edge, end: u32| match (from, to) {
            (Some(from), Some(to)) => Some(if from.0 <= to.0 { (from, to) } else { (to, from) }),
            (None, None) => Some(((0, true), (end, true))),
            _ => None,
        };
        let ((top, bottom), (left, right)) = (span(first.0, last.0, LAST_ROW)?, span(first.1, last.1, LAST_COLUMN)?);
        self.rest = rest;
        let area = Area { top: top.0, left: left.0, bottom: bottom.0, right: right.0 };
        Some(Expr::Cells(Reference {
            sheet,
            area,
            fixed: Fixed { top: top.1, left: left.1, bottom: bottom.1, right: right.1 },
        }))
    }
}

/// A row or a column, and whether it has a `$`.
type Edge = Option<(u32, bool)>;

/// The row and the column of the corner that starts a text, and what follows it.
fn corner(text: &str) -> Option<((Edge, Edge), &str)> {
    let (word, rest) = text.split_at(text.find(|c| !is_word(c)).unwrap_or(text.len()));
    let (letters, digits) = word.split_at(word.rfind(|c: char| c.is_ascii_alphabetic()).map_or(0, |last| last + 1));
    let edge = |part: &str, read: fn(&str) -> Option<u32>| match part {
        "" => Some(None),
        _ => read(part.strip_prefix('$').unwrap_or(part)).map(|position| Some((position, part.starts_with('$')))),
    };
    let row = edge(digits, |digits| digits.parse::<u32>().ok()?.checked_sub(1).filter(|&row| row <= LAST_ROW))?;
    let column = edge(letters, column_number)?;
    (!word.is_empty() && !rest.starts_with(['(', '!', '['])).then_some(((row, column), rest))
}
