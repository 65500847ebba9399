//! Arguments that several commands share.

use std::{path::PathBuf, time::Duration};

use clap::{Args, builder::BoolishValueParser};

use crate::store::{self, Connection, Database};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:7400";

#[derive(Args)]
pub struct PolicyPaths {
    /// YAML or JSON files, folders of them, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
}

#[derive(Args)]
pub struct DatabaseUrl {
    /// As in postgres://USER:PASSWORD@HOST/DATABASE
    // Parsed later, because clap would print a URL that it refuses, password and all.
    #[arg(long, env = "LICTOR_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: String,
}

impl DatabaseUrl {
    pub fn parse(&self) -> store::Result<Database> {
        self.database_url.parse()
    }

    pub async fn connect(&self) -> store::Result<Connection> {
        self.parse()?.connect().await
    }
}

/// Lets a switch's variable be 1 or yes as well as true.
pub fn switch() -> BoolishValueParser {
    BoolishValueParser::new()
}

pub fn duration(text: &str) -> Result<Duration, String> {
    let parsed =
        text.parse::<jiff::SignedDuration>().ok().and_then(|it| Duration::try_from(it).ok());
    let long_enough = parsed.filter(|duration| *duration >= Duration::from_millis(100));
    long_enough.ok_or_else(|| "write a time of at least 100ms, as in 30s, 2m or 1h".into())
}
