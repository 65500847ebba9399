//! What is wrong with a policy, and where.

use std::{fmt, sync::Arc};

use serde::Serialize;

use crate::model::{escaped, steers};

/// Both count from 1. Zeros mean the file as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Problem {
    pub file: Arc<str>,
    #[serde(flatten)]
    pub at: Position,
    pub message: String,
}

impl Problem {
    pub fn in_file(file: impl Into<Arc<str>>, message: impl fmt::Display) -> Self {
        Self {
            file: escaped(&file.into(), steers).into(),
            at: Position::default(),
            message: message.to_string(),
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, at: Position { line, column }, message } = self;
        match line {
            0 => write!(f, "{file}: {message}"),
            _ => write!(f, "{file}:{line}:{column}: {message}"),
        }
    }
}

/// Every problem that was found, in the order of the files. Never empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problems(Vec<Problem>);

impl Problems {
    /// `value`, unless there are problems.
    pub fn unless<T>(mut problems: Vec<Problem>, value: T) -> Result<T, Self> {
        problems.sort();
        problems.dedup();
        if problems.is_empty() { Ok(value) } else { Err(Self(problems)) }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Problem> {
        self.0.iter()
    }
}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.iter().map(Problem::to_string)).join("\n"))
    }
}

impl std::error::Error for Problems {}
