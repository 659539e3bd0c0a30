//! `lanyard settings`: reads and changes the settings that the console has too.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use clap::Subcommand;

use super::installation::{Installation, Needs, sudo};
use super::output::{self, Screen};
use crate::model::admin::settings::choices::Origin;
use crate::model::admin::settings::key::{self, Key, Kind};
use crate::model::base::picture::MAX_UPLOAD_BYTES;
use crate::service::admin::settings::{self, Editor, SettingView, change, logos};
use crate::service::base::admin::Operator;
use crate::service::{App, startup};

#[derive(Subcommand)]
pub enum Command {
    /// List the settings, each with its value and where that comes from
    List,
    /// Print one setting. A secret is never printed
    Get {
        /// Its name in the settings file, such as brand.name
        key: String,
    },
    /// Change a setting. Running servers follow within two seconds
    Set {
        key: String,
        /// For a list, its items with commas between them. For a logo, a file
        #[arg(required_unless_present = "stdin", allow_hyphen_values = true, value_parser = any_text)]
        value: Option<PathBuf>,
        /// Read the value from standard input, which keeps a secret out of the shell's history
        #[arg(long, conflicts_with = "value")]
        stdin: bool,
        /// Say that a provider's new address is the same service, so that its accounts stay linked
        #[arg(long)]
        same_service: bool,
    },
    /// Go back to the default. providers.NAME removes a whole provider
    Unset { key: String },
}

impl Command {
    /// Returns the logo's file, if one is named.
    pub fn file(&mut self) -> Option<&mut PathBuf> {
        match self {
            Self::Set { key, value, .. } if is_logo(key) => value.as_mut(),
            _ => None,
        }
    }
}

/// A value is held as a path, since a logo's is one. Unlike clap's own parser, this takes an empty one.
fn any_text(text: &str) -> Result<PathBuf, std::convert::Infallible> {
    Ok(text.into())
}

fn is_logo(name: &str) -> bool {
    Key::named(name).is_ok_and(|key| key.kind == Kind::Logo)
}

pub async fn run(installation: Installation, command: Command) -> anyhow::Result<()> {
    installation.require(Needs::Settings).await?;
    let (app, misfit) = startup::open_for_settings(installation.settings).await?;
    if let Some(misfit) = misfit {
        eprintln!("lanyard: {}", output::harmless(&format!("{misfit:#}")));
    }
    let operator = Operator::at_command_line();

    match command {
        Command::List => {
            output::show(&app, &settings::list(&app, &operator)?, |screen, all| table(screen, all))
        }
        Command::Get { key } => {
            let setting = settings::get(&app, &operator, &key)?;
            output::show(&app, &setting, |screen, one| table(screen, std::slice::from_ref(one)))
        }
        Command::Set { key, value, same_service, .. } => {
            set(&app, &Editor::at_command_line(&operator, same_service), &key, value).await?;
            output::confirm(format_args!("{key} is saved. {}", next_step(&key)))
        }
        Command::Unset { key } => {
            change::unset(&app, &Editor::at_command_line(&operator, false), &key).await?;
            output::confirm(format_args!("{key} is cleared. No restart is needed."))
        }
    }
}

async fn set(app: &App, editor: &Editor, name: &str, value: Option<PathBuf>) -> anyhow::Result<()> {
    let key = Key::named(name)?;
    let bytes = match value {
        None => read_at_most(std::io::stdin())?,
        Some(path) if key.kind == Kind::Logo => {
            read_file(&path).with_context(|| format!("cannot read {}", path.display()))?
        }
        Some(typed) => typed.into_os_string().into_encoded_bytes(),
    };
    if key.kind == Kind::Logo {
        return Ok(logos::set(app, editor, key, bytes).await?);
    }
    let typed = String::from_utf8(bytes).ok().context("the value is not UTF-8 text")?;
    Ok(change::set(app, editor, name, &typed).await?)
}

fn next_step(name: &str) -> &'static str {
    if name == key::SMTP_URL.name || name == key::MAIL_FROM.name {
        return "Try it with: lanyard test-mail ADDRESS";
    }
    "No restart is needed."
}

fn table(screen: &mut Screen, settings: &[SettingView]) {
    let row = |setting: &SettingView| {
        let origin = match setting.from {
            Origin::Default => "default",
            Origin::Initial => "initial value",
            Origin::Console => "console",
            Origin::File => "file (locked)",
            Origin::Environment => "environment (locked)",
        };
        [setting.key.clone(), key::as_typed(&setting.value), origin.to_owned()]
    };
    screen.table(["Key", "Value", "From"], settings.iter().map(row), "");
}

fn read_file(path: &Path) -> anyhow::Result<Vec<u8>> {
    let _reach = sudo::reach_callers_files()?;
    read_at_most(std::fs::File::open(path)?)
}

fn read_at_most(source: impl Read) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(MAX_UPLOAD_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_UPLOAD_BYTES {
        bail!("it is larger than {} MB", MAX_UPLOAD_BYTES / (1024 * 1024));
    }
    Ok(bytes)
}
