//! `lanyard man`: one man page for every command, made from the text of `--help`.

use std::io::Write;

use clap::{Arg, Command};
use clap_mangen::roff::{Roff, bold, italic, roman};

const FILES: [(&str, &str); 5] = [
    (
        "./lanyard.toml",
        "The settings of an installation in the working directory. Commands use that installation if this file or data/lanyard.db exists.",
    ),
    (
        "/etc/lanyard/lanyard.toml",
        "Otherwise, the settings. \"sudo lanyard init\" writes them, and \"lanyard example-config\" lists every key. If /var/lib/lanyard/lanyard.toml exists, it is read in their place.",
    ),
    ("/var/lib/lanyard/data/", "The SQLite database, and mail for which no mail server is set."),
    (
        "/var/lib/lanyard/keys/",
        "The keys. They are in no backup, and a restore needs them, so keep a copy elsewhere.",
    ),
    ("/var/lib/lanyard/backups/", "The daily backups."),
];

const VARIABLES: [(&str, &str); 5] = [
    ("LANYARD_CONFIG", "The settings file. Relative paths in it start at the working directory."),
    (
        "LANYARD_LISTEN, LANYARD_PUBLIC_URL, LANYARD_COOKIE_DOMAIN, LANYARD_TRUSTED_PROXIES, LANYARD_DATA_DIR, LANYARD_KEYS_DIR, LANYARD_BACKUP_FOLDER, LANYARD_MAIL_FROM, LANYARD_TIME_ZONE, LANYARD_LOG_FORMAT, LANYARD_LOG_LEVEL, LANYARD_COMPAT",
        "Each overrides the setting of that name. An empty one counts as unset.",
    ),
    (
        "LANYARD_DATABASE_URL, LANYARD_SMTP_URL, LANYARD_PROVIDERS_NAME_CLIENT_SECRET, LANYARD_DISCORD_BOT_TOKEN",
        "The same, for secrets. With _FILE at its end, each names a file that holds the value.",
    ),
    ("HTTPS_PROXY, NO_PROXY", "For calls to other servers, unless the settings name a proxy."),
    (
        "SUDO_UID, SUDO_GID",
        "Set by sudo. The file that \"lanyard backup\" writes belongs to this user.",
    ),
];

const EXIT_STATUSES: [(&str, &str); 3] = [
    ("0", "It worked."),
    ("1", "It failed, and standard error says why."),
    ("2", "The command line is wrong."),
];

pub fn print(program: Command) -> anyhow::Result<()> {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    let source = format!("lanyard {}", program.get_version().unwrap_or_default());

    let mut page = Roff::new();
    page.control("TH", ["LANYARD", "1", "\"\"", &source, "Lanyard Manual"]);
    // Paths and flags must not be hyphenated, and lines with long ones cannot be justified.
    page.control("nh", []).control("ad", ["l"]);
    page.control("SH", ["NAME"]);
    page.text([roman("lanyard - single sign-on for clubs and small organisations")]);
    page.control("SH", ["SYNOPSIS"]);
    page.text([bold("lanyard"), roman(" [--json] "), italic("COMMAND"), roman(" [ARGUMENTS]")]);
    page.control("SH", ["DESCRIPTION"]);
    describe(&mut page, &program);
    page.control("SH", ["OPTIONS"]);
    program.get_arguments().for_each(|option| list_argument(&mut page, option));

    page.control("SH", ["COMMANDS"]);
    program.get_subcommands().for_each(|command| list_command(&mut page, command));
    for (heading, entries) in
        [("FILES", &FILES[..]), ("ENVIRONMENT", &VARIABLES), ("EXIT STATUS", &EXIT_STATUSES)]
    {
        page.control("SH", [heading]);
        for (name, meaning) in entries {
            page.control("TP", []).text([bold(*name)]).text([roman(*meaning)]);
        }
    }
    Ok(std::io::stdout().write_all(page.render().as_bytes())?)
}

fn list_command(page: &mut Roff, command: &Command) {
    page.control("SS", [command.get_bin_name().unwrap_or_default()]);
    let usage = command.clone().render_usage().to_string();
    page.text([bold(usage.trim_start_matches("Usage: "))]).control("PP", []);
    describe(page, command);

    let is_everywhere = |argument: &Arg| matches!(argument.get_id().as_str(), "help" | "json");
    for argument in command.get_arguments().filter(|argument| !is_everywhere(argument)) {
        list_argument(page, argument);
    }
    command.get_subcommands().for_each(|inner| list_command(page, inner));
}

fn describe(page: &mut Roff, command: &Command) {
    let about = command.get_long_about().or(command.get_about()).cloned().unwrap_or_default();
    for (position, paragraph) in about.to_string().split("\n\n").enumerate() {
        if position > 0 {
            page.control("PP", []);
        }
        page.text([roman(sentence(paragraph))]);
    }
}

fn list_argument(page: &mut Roff, argument: &Arg) {
    let mut about: Vec<String> =
        argument.get_help().iter().map(|help| sentence(&help.to_string())).collect();
    if argument.get_action().takes_values() {
        let choices: Vec<_> = argument
            .get_possible_values()
            .iter()
            .map(|choice| choice.get_name().to_owned())
            .collect();
        if !choices.is_empty() {
            about.push(format!("One of: {}.", choices.join(", ")));
        }
        let defaults = argument.get_default_values().iter().filter(|value| !value.is_empty());
        about.extend(defaults.map(|value| format!("The default is {}.", value.display())));
    }
    // The usage line has said all that there is to say of it.
    if about.is_empty() && argument.is_positional() {
        return;
    }
    page.control("TP", []).text([bold(argument.to_string())]);
    if !about.is_empty() {
        page.text([roman(about.join(" "))]);
    }
}

/// Help leaves out the last full stop.
fn sentence(help: &str) -> String {
    format!("{}.", help.trim_end_matches('.'))
}
