//! Turns a file's bytes into text.

use std::borrow::Cow;

use super::problem::Position;

/// Reads UTF-8 and UTF-16, with or without a byte-order mark. Nothing says which code page any
/// other file is in, so it is refused instead of guessed at.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, (Position, String)> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..]
        | [0, 0, 0xFE, 0xFF, ..]
        | [_, 0, 0, 0, ..]
        | [0, 0, 0, 1..=0xFF, ..] => {
            let message = "the file is in UTF-32; save it as UTF-8".into();
            return Err((Position::default(), message));
        }
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?.into(),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?.into(),
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?.into(),
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?.into(),
        [0xEF, 0xBB, 0xBF, rest @ ..] => Cow::Borrowed(utf8(rest)?),
        _ => Cow::Borrowed(utf8(bytes)?),
    };
    // A YAML scanner may take a NUL for the end of its input, and so drop the denies after it.
    match text.split_once('\0') {
        Some((before, _)) => Err((end_of(before), "a NUL byte; is the file half written?".into())),
        None => Ok(text),
    }
}

fn utf8(bytes: &[u8]) -> Result<&str, (Position, String)> {
    str::from_utf8(bytes).map_err(|_| {
        let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let message = "this is not UTF-8, perhaps a legacy code page such as Windows-1252; \
                       save the file as UTF-8";
        (end_of(valid), message.into())
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, (Position, String)> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    let broken = |text: &str| (end_of(text), "the file's UTF-16 is broken or cut short".into());
    for decoded in char::decode_utf16(pairs.iter().map(|pair| unit(*pair))) {
        text.push(decoded.map_err(|_| broken(&text))?);
    }
    if odd.is_empty() { Ok(text) } else { Err(broken(&text)) }
}

fn end_of(text: &str) -> Position {
    let last_line = text.rsplit('\n').next().unwrap_or_default();
    Position {
        line: text.matches('\n').count() as u32 + 1,
        column: last_line.chars().count() as u32 + 1,
    }
}
