//! Bytes to text, whichever way the file was saved.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// UTF-16 without a mark shows by the zero byte in each of its Latin letters.
pub fn utf16(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((marked, _)) = Encoding::for_bom(start) {
        return (marked != UTF_8).then_some(marked);
    }
    let start = &start[..start.len().min(1024)];
    let mostly_zero = |side: usize| start.iter().skip(side).step_by(2).filter(|&&b| b == 0).count() * 4 > start.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

/// Whether a file that starts so holds something other than text.
pub fn is_binary(start: &[u8]) -> bool {
    let start = &start[..start.len().min(1024)];
    match utf16(start) {
        Some(_) => start.chunks_exact(2).any(|unit| unit == [0, 0]),
        None => start.contains(&0),
    }
}

/// Decodes UTF-8 or UTF-16, with or without a mark, and else Windows-1252.
pub fn decode(bytes: &[u8]) -> String {
    if let Some(encoding) = utf16(bytes) {
        return encoding.decode_with_bom_removal(bytes).0.into_owned();
    }
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    match std::str::from_utf8(bytes) {
        Ok(text) => text.to_string(),
        Err(_) => bytes.split_inclusive(|&byte| byte == b'\n').map(decode_line).collect(),
    }
}

/// Lines are decoded one by one, because files joined end to end may mix UTF-8 and Windows-1252.
pub fn decode_line(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Into::into)
}

/// Whether a line read as Windows-1252 has four accented letters in a row, as Cyrillic or Chinese bytes give.
pub fn is_foreign(line: &str) -> bool {
    line.split(|c: char| c.is_ascii()).any(|run| run.chars().count() >= 4)
}
