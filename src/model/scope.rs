//! The two ways to name an OU: its path and its UUID.

use std::{fmt, str::FromStr};

use uuid::Uuid;

use super::{Invalid, id::parse_uuid, limits, name};

/// An OU's identity, which survives renames and moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct OuId(pub Uuid);

impl OuId {
    pub fn random() -> Self {
        Self(Uuid::new_v4())
    }
}

impl FromStr for OuId {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        parse_uuid(text).map(Self).ok_or_else(|| {
            Invalid::new(text, "an OU's ID", "write a UUID, in groups of 8-4-4-4-12 digits")
        })
    }
}

impl fmt::Display for OuId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A well-formed reference to an OU, which may not exist.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope<'a> {
    /// Starts with `/` and does not end with one.
    Path(&'a str),
    Id(OuId),
}

impl<'a> Scope<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Invalid> {
        let refuse = |why: &str| Invalid::new(text, "an OU", why);
        let Some(steps) = text.strip_prefix('/') else {
            let id =
                text.parse().map_err(|_| refuse("write a path such as /acme/sales, or a UUID"));
            return id.map(Self::Id);
        };
        if is_plain_path(text.as_bytes()) {
            return Ok(Self::Path(text));
        }
        for (level, step) in steps.strip_suffix('/').unwrap_or(steps).split('/').enumerate() {
            if level > limits::NESTING_LEVELS {
                let limit = limits::NESTING_LEVELS;
                return Err(refuse(&format!("the limit is {limit} levels below the root")));
            }
            name::rule(step).map_err(|why| refuse(&format!("as to step {}, {why}", level + 1)))?;
        }
        Ok(Self::Path(text.strip_suffix('/').unwrap_or(text)))
    }
}

/// Whether it is sure to be valid, by tests without branches that most paths pass.
fn is_plain_path(path: &[u8]) -> bool {
    let pairs = path.iter().zip(path.iter().skip(1));
    path.len() <= limits::NAME_BYTES
        && path.last() != Some(&b'/')
        && pairs
            .fold(true, |all, (a, b)| all & b.is_ascii_graphic() & ((*a != b'/') | (*b != b'/')))
}
