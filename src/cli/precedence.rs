//! A flag that is typed wins over the variables that would send the command elsewhere.

use clap::{ArgMatches, Command, parser::ValueSource};

/// `command`, deaf to the variables that this process's own arguments rule out.
pub fn settled(command: Command) -> Command {
    let Ok(matches) = command.clone().ignore_errors(true).try_get_matches() else { return command };
    let typed = |id| is_typed(&matches, id);
    let mut ignored = if typed("server") {
        vec!["policy"]
    } else if typed("database_url") {
        vec!["policy", "server", "token", "token_file"]
    } else if typed("policy") {
        vec!["database_url"]
    } else {
        Vec::new()
    };
    if typed("token") || typed("token_file") {
        ignored.extend(["token", "token_file"]);
    }
    without_variables(command, &ignored)
}

fn is_typed(matches: &ArgMatches, id: &str) -> bool {
    match matches.subcommand() {
        Some((_, inner)) => is_typed(inner, id),
        None => {
            matches.ids().any(|it| it == id)
                && matches.value_source(id) == Some(ValueSource::CommandLine)
        }
    }
}

fn without_variables(command: Command, ids: &[&str]) -> Command {
    command
        .mut_args(|arg| if ids.contains(&arg.get_id().as_str()) { arg.env(None) } else { arg })
        .mut_subcommands(|inner| without_variables(inner, ids))
}
