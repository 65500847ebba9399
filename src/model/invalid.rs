//! The error for text that is not the kind of value it should be.

use std::fmt::Display;

/// Says what was given and why it was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(String);

impl Invalid {
    /// `what` is the expected kind of value with its article, such as "a principal".
    pub fn new(text: &str, what: &str, why: impl Display) -> Self {
        Self(format!("{} is not {what}: {why}", quoted(text)))
    }
}

/// Makes a user's text safe to show: in quotes, with control characters escaped, and short.
pub fn quoted(text: impl Display) -> String {
    const SHOWN_CHARS: usize = 300;
    let text = text.to_string();
    match text.char_indices().nth(SHOWN_CHARS) {
        Some((end, _)) => format!("{:?}...", text.split_at(end).0),
        None => format!("{text:?}"),
    }
}

/// Whether a terminal or an editor would act on it: a control, a line break or a change of direction.
pub fn steers(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Writes the `wanted` characters as `\uXXXX`, which a string in JSON or YAML reads back as they were.
pub fn escaped(text: &str, wanted: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match wanted(c) {
            true => escaped += &format!("\\u{:04x}", u32::from(c)),
            false => escaped.push(c),
        }
    }
    escaped
}

/// The rule shared by all names and IDs. The error completes "X is not a name: ...".
pub(super) fn printable(text: &str, max_bytes: usize) -> Result<(), String> {
    let plain_ascii = || text.bytes().fold(true, |all, byte| all & matches!(byte, b' '..=b'~'));
    if text.is_empty() {
        Err("it is empty".into())
    } else if text.len() > max_bytes {
        Err(format!("it has {} bytes and the limit is {max_bytes}", text.len()))
    } else if !plain_ascii() && text.chars().any(char::is_control) {
        Err("it has a control character".into())
    } else {
        Ok(())
    }
}
