//! `migrate` and `apply`: the commands that write to the database.

use std::time::{Duration, Instant};

use clap::Args;
use serde_json::json;

use super::{
    Outcome, Verdict,
    args::{self, DatabaseUrl, PolicyPaths},
    output::{Output, count, note},
};
use crate::{
    admin::{self, Applied, ApplyOptions, Counts, Progress},
    policy::{Bundle, read_sources},
};

#[derive(Args)]
pub struct Migrate {
    #[command(flatten)]
    database: DatabaseUrl,
}

impl Migrate {
    pub async fn run(self, output: Output) -> Outcome {
        let (from, to) = admin::migrate(&mut self.database.parse()?.connect_bare().await?).await?;
        let line = match from {
            0 => format!("created schema lictor, version {to}"),
            _ if from == to => format!("schema lictor is up to date, at version {to}"),
            _ => format!("upgraded schema lictor from version {from} to {to}"),
        };
        output.result(line, &json!({"from": from, "to": to}))?;
        Ok(Verdict::Fine)
    }
}

#[derive(Args)]
pub struct Apply {
    #[command(flatten)]
    policy: PolicyPaths,
    #[command(flatten)]
    database: DatabaseUrl,
    /// Also remove what the files lack and no earlier apply made
    #[arg(long, env = "LICTOR_PRUNE", value_parser = args::switch())]
    prune: bool,
}

/// Files smaller than this apply too quickly for progress to be worth a line.
const LARGE_BYTES: usize = 1 << 20;

impl Apply {
    pub async fn run(self, output: Output) -> Outcome {
        let sources = read_sources(&self.policy.paths)?;
        let bytes: usize = sources.iter().map(|source| source.bytes.len()).sum();
        if bytes >= LARGE_BYTES {
            note(format_args!("reading {} MiB", bytes >> 20));
        }
        let bundle = Bundle::parse(&sources);
        drop(sources);

        let mut last_count: Option<Instant> = None;
        let mut report = |progress| match progress {
            _ if bytes < LARGE_BYTES => {}
            Progress::Comparing => note("comparing with the database"),
            Progress::Writing { done, total } => {
                if done == total
                    || last_count.is_none_or(|it| it.elapsed() >= Duration::from_secs(1))
                {
                    note(format_args!("wrote {done} of {total} records"));
                    last_count = Some(Instant::now());
                }
            }
            Progress::Committing => note("checking references and committing"),
        };
        let options = ApplyOptions { prune: self.prune };
        let applied =
            admin::apply(&mut self.database.connect().await?, &bundle, options, &mut report)
                .await?;
        output.result(describe(&applied), &json!(applied))?;
        Ok(Verdict::Fine)
    }
}

fn describe(applied: &Applied) -> String {
    let mut lines =
        Vec::from_iter(applied.catalogs.iter().map(|name| format!("catalog {name}: written")));
    for outcome in &applied.orgs {
        let unchanged = if outcome.changes.is_empty() { "no changes, " } else { "" };
        lines.push(format!("{}: {unchanged}revision {}", outcome.org, outcome.revision));
        let verbs: [(_, fn(&Counts) -> usize); 3] = [
            ("created", |it| it.created),
            ("changed", |it| it.changed),
            ("removed", |it| it.removed),
        ];
        for (verb, number) in verbs {
            let kinds = outcome.changes.iter().filter(|(_, counts)| number(counts) > 0);
            let kinds = Vec::from_iter(kinds.map(|(kind, counts)| match *kind {
                "settings" => "the settings".into(),
                kind => count(number(counts), kind),
            }));
            if !kinds.is_empty() {
                lines.push(format!("  {verb} {}", kinds.join(", ")));
            }
        }
    }
    if lines.is_empty() { "no changes".into() } else { lines.join("\n") }
}
