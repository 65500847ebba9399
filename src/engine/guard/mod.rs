//! The two guards on a write, as pure functions of the snapshots before and after it.

mod administrator;
mod escalation;
mod holdings;
mod needs;

pub use escalation::{check_api_key, check_write};
pub use holdings::Holdings;

use crate::model::{Name, PrincipalId, Timestamp};

/// A principal that is making a call.
#[derive(Clone, Debug)]
pub struct Actor {
    pub id: PrincipalId,
    /// The groups of its token.
    pub idp_groups: Vec<String>,
    /// When its token or API key expires.
    pub until: Timestamp,
}

/// What a caller would have to hold for its write to be no escalation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Lack {
    Key {
        key: String,
        scope: String,
        until: Timestamp,
    },
    /// `None` is no ceiling at all.
    Ceiling {
        name: Name,
        amount: Option<String>,
        scope: String,
    },
    /// Only an administrator may do what this says.
    Administrator(&'static str),
    /// A delegation's `from` is someone else.
    Delegator,
    /// An API key would outlast the one that is making it.
    Lifetime,
}

impl std::fmt::Display for Lack {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        use crate::model::quoted;
        match self {
            Self::Key { key, scope, until } => {
                let (key, scope) = (quoted(key), quoted(scope));
                let time = match *until {
                    Timestamp::NEVER => "without expiry".into(),
                    until => format!("until {until}"),
                };
                write!(
                    f,
                    "this would give {key} at {scope} {time}, and the caller does not hold that throughout"
                )
            }
            Self::Ceiling { name, amount, scope } => {
                let (name, scope) = (quoted(name), quoted(scope));
                let amount =
                    amount.as_ref().map_or("any amount".into(), |amount| format!("up to {amount}"));
                write!(
                    f,
                    "this would allow {amount} of {name} at {scope}, and the caller's own ceiling is lower"
                )
            }
            Self::Administrator(what) => write!(f, "only an administrator {what}"),
            Self::Delegator => f.write_str("a caller can delegate only from itself"),
            Self::Lifetime => {
                f.write_str("an API key cannot make one that expires later than it does")
            }
        }
    }
}
