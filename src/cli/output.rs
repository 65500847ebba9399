//! Prints results for people or, with `--json`, for scripts.

use std::{
    fmt::Display,
    io::{self, Write},
};

use serde_json::{Value, json};

use crate::{admin, policy::Problems};

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

impl Output {
    pub fn result(self, for_people: impl Display, for_scripts: &Value) -> io::Result<()> {
        let mut stdout = io::stdout().lock();
        let printed = if self.json {
            writeln!(stdout, "{for_scripts}")
        } else {
            writeln!(stdout, "{for_people}")
        };
        // A reader such as `head` may have all it wants. The exit status still has to be right.
        printed.or_else(
            |error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) },
        )
    }

    pub fn error(self, error: &anyhow::Error) {
        let problems = match error.downcast_ref() {
            Some(admin::Error::Policy(problems)) => Some(problems),
            _ => error.downcast_ref::<Problems>(),
        };
        let message = match problems {
            Some(problems) => format!("the policy has {}", count(problems.iter().len(), "problem")),
            None => format!("{error:#}"),
        };
        if self.json {
            let problems = Vec::from_iter(problems.into_iter().flat_map(Problems::iter));
            let _ = self.result("", &json!({"error": message, "problems": problems}));
        } else {
            problems.into_iter().for_each(note);
            note(format_args!("error: {message}"));
        }
    }
}

/// A line on standard error, which may be closed.
pub fn note(line: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{line}");
}

/// "1 test", "2 tests".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
