//! `lanyard keys`: lists, rotates and resets the keys that sign tokens.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use clap::Subcommand;

use super::installation::{Installation, Needs, sudo};
use super::output;
use crate::model::base::keyring::StoredKey;
use crate::model::time::Clock;
use crate::service::App;
use crate::service::base::admin::Operator;
use crate::service::base::keys::OldKeys;
use crate::service::base::{keys, role_index};
use crate::store::Store;

#[derive(Subcommand)]
pub enum Command {
    /// List the signing keys that sites are told to trust
    List,
    /// Publish a new signing key, and switch to it a little later. Nobody is logged out
    Rotate {
        /// How long sites get to learn of it
        #[arg(long, default_value = "10m", value_parser = humantime::parse_duration)]
        after: Duration,
        /// Use this private key, and do not make one
        #[arg(long, value_name = "FILE")]
        from: Option<PathBuf>,
        /// For a key that leaked: stop trusting the old keys at the switch, which ends their tokens
        #[arg(long)]
        revoke_old: bool,
    },
    /// For a lost keys folder: make the next start take whatever keys it finds or makes
    ///
    /// Stop all instances first. Tokens end, sites that pin a PEM need the new one, and whatever
    /// was sealed with the old sealing.key cannot be read any more.
    Reset {
        #[arg(long, required = true)]
        yes: bool,
    },
}

pub async fn run(installation: Installation, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Reset { .. } => {
            installation.require(Needs::Data).await?;
            let settings = &installation.settings;
            let store = Store::open(&settings.database, Clock::default()).await?;
            keys::reset(settings, &store).await?;
            println!(
                "The next start takes the keys in {}, and makes those that are missing.",
                installation.keys_folder().display()
            );
            Ok(())
        }
        Command::List => list(&installation.open(Needs::Settings).await?).await,
        Command::Rotate { after, from, revoke_old } => {
            let app = installation.open(Needs::Settings).await?;
            let pem = from.as_deref().map(read_pem).transpose()?;
            let operator = Operator::at_command_line();
            let old_keys = if revoke_old { OldKeys::Revoke } else { OldKeys::PhaseOut };
            let key = keys::rotate(&app, &operator, pem, after, old_keys).await?;
            list(&app).await?;
            warn_of_pins(&app, &key).await
        }
    }
}

fn read_pem(path: &Path) -> anyhow::Result<String> {
    let _reach = sudo::reach_callers_files()?;
    std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))
}

async fn list(app: &App) -> anyhow::Result<()> {
    let keyring = keys::reload(app).await?;
    let trusted: Vec<_> = keyring.keys.iter().filter(|key| key.is_trusted(app.now())).collect();
    if output::is_for_people() {
        return output::draw_for_people(app, |screen| {
            output::server::signing_keys(screen, &trusted)
        });
    }

    for key in trusted {
        let start = key.signs_from.date_time();
        match key.trusted_until {
            Some(end) => {
                println!("{}  signs from {start}, trusted until {}", key.kid, end.date_time())
            }
            None => println!("{}  signs from {start}", key.kid),
        }
    }
    Ok(())
}

async fn warn_of_pins(app: &App, key: &StoredKey) -> anyhow::Result<()> {
    let start = if output::is_for_people() {
        app.settings.time_zone.date_time(key.signs_from)
    } else {
        key.signs_from.date_time()
    };
    println!(
        "\nWarning: a site that pins the public key as a PEM refuses new tokens from {start}.\n\
         Sites that use Lanyard's middleware, forward-auth or the JWKS need nothing."
    );
    for indexed in role_index::current(app).await?.sites() {
        println!("  Check {}", indexed.site.host);
    }
    if app.settings.casi {
        println!("Every site with DevClub's own middleware pins it.");
    }
    print!("\nThe new public key:\n{}", app.keys.signing(key.signs_from)?.public_pem);
    Ok(())
}
