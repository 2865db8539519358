//! CSV and its kin, streamed line by line.
//!
//! The `csv` crate reads on past a quote that is never closed, which would swallow rows without a word.

use super::address::LAST_COLUMN;
use super::encoding::{decode_line, is_foreign};
use super::limits::LINE_BYTES;
use super::row::{Entry, Row, Value, Visitor};
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::path::PathBuf;

/// In order of preference: a comma is the likeliest to stand inside a value.
pub const SEPARATORS: [u8; 4] = [b'\t', b';', b'|', b','];
/// The separator of a file with one column.
pub const NO_SEPARATOR: u8 = 0;
const SAMPLE_ROWS: usize = 100;

pub enum Bytes {
    /// In UTF-8 or Windows-1252.
    File(PathBuf),
    Memory(String),
}

pub struct Delimited {
    bytes: Bytes,
    pub separator: u8,
    line_end: u8,
}

/// What is wrong, and on which line, counted from 0.
pub struct Malformed {
    pub line: u32,
    pub cause: String,
    pub help: &'static str,
}

impl Delimited {
    pub fn new(bytes: Bytes) -> io::Result<Self> {
        let mut file = Delimited { bytes, separator: b',', line_end: b'\n' };
        let mut start = Vec::new();
        file.reader()?.take(1 << 16).read_to_end(&mut start)?;
        let count = |wanted: u8| start.iter().filter(|&&byte| byte == wanted).count();
        if count(b'\r') > 2 * count(b'\n') {
            file.line_end = b'\r';
        }
        let first = start.split(|&byte| byte == file.line_end).next().unwrap_or_default();
        file.separator = declared_separator(&decode_line(first)).unwrap_or_else(|| file.likeliest_separator());
        Ok(file)
    }

    fn reader(&self) -> io::Result<Box<dyn BufRead + '_>> {
        let mut reader: Box<dyn BufRead> = match &self.bytes {
            Bytes::File(path) => Box::new(BufReader::with_capacity(1 << 16, File::open(path)?)),
            Bytes::Memory(text) => Box::new(text.as_bytes()),
        };
        if reader.fill_buf()?.starts_with(b"\xef\xbb\xbf") {
            reader.consume(3);
        }
        Ok(reader)
    }

    /// The separator that gives the most lines one same number of fields.
    fn likeliest_separator(&mut self) -> u8 {
        let mut best = (0, b',');
        for separator in SEPARATORS {
            self.separator = separator;
            let mut widths = Vec::new();
            // A wrong separator may well trip on a quote: the lines read until then are its score.
            let _ = self.scan(&mut |row| {
                widths.extend(row.fields);
                if widths.len() < SAMPLE_ROWS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            widths.retain(|&width| width > 1);
            widths.sort_unstable();
            let score = widths.chunk_by(|a, b| a == b).map(<[u32]>::len).max().unwrap_or(0);
            if score > best.0 {
                best = (score, separator);
            }
        }
        best.1
    }

    pub fn scan(&self, visit: Visitor) -> Result<(), Malformed> {
        let reader = self.reader().map_err(|error| unreadable(0, &error))?;
        let mut lines = Lines { reader, end: self.line_end, bytes: Vec::new(), count: 0 };
        let mut record = Record { separator: self.separator, row: Row::default(), column: 0, quoted: None };
        loop {
            let number = lines.count;
            let Some(line) = lines.next()? else { break };
            if record.quoted.is_none() {
                if number == 0 && declared_separator(&line).is_some() {
                    continue;
                }
                record.row.start(number);
                record.column = 0;
            }
            record.read(&line)?;
            record.row.is_foreign |= matches!(line, Cow::Owned(_)) && is_foreign(&line);
            if record.quoted.is_none() && !record.row.is_empty() && visit(&record.row).is_break() {
                return Ok(());
            }
        }
        if record.quoted.is_some() { Err(record.open_quote()) } else { Ok(()) }
    }
}

/// Excel's `sep=;` line.
fn declared_separator(line: &str) -> Option<u8> {
    match line.trim_end_matches(['\r', '\n']).trim_matches('"').strip_prefix("sep=")?.as_bytes() {
        &[separator] if separator.is_ascii() => Some(separator),
        _ => None,
    }
}

fn unreadable(line: u32, error: &io::Error) -> Malformed {
    Malformed { line, cause: format!("cannot be read: {error}"), help: "close any program that is writing the file" }
}

struct Lines<'a> {
    reader: Box<dyn BufRead + 'a>,
    end: u8,
    bytes: Vec<u8>,
    count: u32,
}

impl Lines<'_> {
    fn next(&mut self) -> Result<Option<Cow<'_, str>>, Malformed> {
        self.bytes.clear();
        let line = self.count;
        let read = (&mut self.reader).take(LINE_BYTES).read_until(self.end, &mut self.bytes);
        let read = read.map_err(|error| unreadable(line, &error))?;
        if read as u64 == LINE_BYTES {
            let cause = format!("the line is longer than the limit of {} MB", LINE_BYTES >> 20);
            return Err(Malformed { line, cause, help: "check that this is a CSV file" });
        }
        self.count = line.saturating_add(1);
        while self.bytes.pop_if(|byte| matches!(byte, b'\r' | b'\n')).is_some() {}
        Ok((read > 0).then(|| decode_line(&self.bytes)))
    }
}

/// A row being read, which a quoted field may carry over several lines.
struct Record {
    separator: u8,
    row: Row,
    column: u32,
    /// The text so far of a field whose quote is open.
    quoted: Option<String>,
}

impl Record {
    fn read(&mut self, line: &str) -> Result<(), Malformed> {
        let mut rest = Some(line);
        while let Some(text) = rest {
            rest = if self.quoted.is_some() {
                self.quoted_field(text)?
            } else if let Some(inside) = opening_quote(text) {
                self.quoted = Some(String::new());
                Some(inside)
            } else {
                let (field, after) = self.split(text);
                if field.contains('\r') {
                    let cause = "the line holds a carriage return, so the file mixes two kinds of line ending".into();
                    return Err(Malformed { line: self.row.number, cause, help: "save the file again as CSV" });
                }
                self.push(field)?;
                after
            };
        }
        self.row.fields = Some(self.column);
        Ok(())
    }

    fn split<'a>(&self, text: &'a str) -> (&'a str, Option<&'a str>) {
        match text.bytes().position(|byte| byte == self.separator) {
            Some(at) => (&text[..at], Some(&text[at + 1..])),
            None => (text, None),
        }
    }

    /// Reads up to the closing quote, and gives what follows the next separator.
    fn quoted_field<'a>(&mut self, mut text: &'a str) -> Result<Option<&'a str>, Malformed> {
        let mut field = self.quoted.take().unwrap_or_default();
        while let Some((inside, after)) = text.split_once('"') {
            field.push_str(inside);
            if let Some(after) = after.strip_prefix('"') {
                field.push('"');
                text = after;
                continue;
            }
            let (tail, rest) = self.split(after);
            if !tail.trim().is_empty() {
                if field.contains('\n') {
                    return Err(self.open_quote());
                }
                field = format!("\"{field}\"{tail}");
            }
            self.push(&field)?;
            return Ok(rest);
        }
        if field.len() as u64 > LINE_BYTES {
            return Err(self.open_quote());
        }
        field.extend([text, "\n"]);
        self.quoted = Some(field);
        Ok(None)
    }

    fn push(&mut self, field: &str) -> Result<(), Malformed> {
        if self.column > LAST_COLUMN {
            let cause = format!("the line has more than the limit of {} columns", LAST_COLUMN + 1);
            return Err(Malformed {
                line: self.row.number,
                cause,
                help: "write the table with one row for each value",
            });
        }
        // `="007"` is how exports keep Excel from dropping the zeros.
        let field = field.strip_prefix("=\"").and_then(|text| text.strip_suffix('"')).unwrap_or(field);
        let value = if is_error(field) { Value::Error(field.trim()) } else { Value::Text(field) };
        self.row.set(self.column, value, Entry::Typed);
        self.column += 1;
        Ok(())
    }

    fn open_quote(&self) -> Malformed {
        Malformed {
            line: self.row.number,
            cause: format!("the quote that opens field {} is not closed", self.column + 1),
            help: "close it, and write a quote inside a text twice: \"\"",
        }
    }
}

fn opening_quote(text: &str) -> Option<&str> {
    text.trim_start_matches(' ').strip_prefix('"')
}

/// Excel's errors as it writes them to CSV, in English, French and German.
fn is_error(field: &str) -> bool {
    const ERRORS: &str = "#N/A #DIV/0! #VALUE! #REF! #NAME? #NUM! #NULL! #SPILL! #CALC! #VALEUR! #NOM? #NOMBRE! #NUL! \
                          #NV #WERT! #BEZUG! #ZAHL!";
    let field = field.trim_ascii();
    field.starts_with('#') && ERRORS.split(' ').any(|error| error == field)
}
