//! Gets a command to its installation: the settings, the folder, and the user who owns the data.
//!
//! Start at `Installation::enter`. `config::place` decides which installation is meant, and `sudo`
//! gives up root's rights.

#[cfg(target_os = "linux")]
pub mod sudo;
#[cfg(not(target_os = "linux"))]
#[path = "no_sudo.rs"]
pub mod sudo;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use self::sudo::Rights;
use crate::config;
use crate::config::place::Place;
use crate::crypto::files::SEALING;
use crate::model::settings::{Database, Settings};
use crate::model::time::Clock;
use crate::service::{App, startup};
use crate::store::Store;

/// What must be there before a command may open the database, which would otherwise make one.
#[derive(Clone, Copy, PartialEq)]
pub enum Needs {
    /// It may begin an installation, as `serve` and `import` do.
    Nothing,
    /// It is of use before the first start, where a settings file shows that one is meant to be.
    Settings,
    Data,
}

/// What a command does with a file that its caller names, which the data's owner may not reach.
pub enum NamedFile<'a> {
    Reads(&'a mut PathBuf),
    Writes(&'a mut PathBuf),
}

pub struct Installation {
    pub settings: Settings,
    place: Place,
    has_settings_file: bool,
}

impl Installation {
    /// Loads the settings. For the machine's installation it first moves to its folder, and as root
    /// becomes its owner. Call it while the process has one thread.
    pub fn enter(named_file: Option<NamedFile>) -> anyhow::Result<Self> {
        let rights = match named_file {
            None => Rights::None,
            Some(NamedFile::Reads(_)) => Rights::Read,
            Some(NamedFile::Writes(_)) => Rights::Write,
        };
        let installation = Self::load(named_file, rights)?;

        let Settings { database, keys_dir, .. } = &installation.settings;
        let mut data = vec![keys_dir.join(SEALING)];
        if let Database::Sqlite(file) = database {
            data.push(file.clone());
        }
        sudo::become_owner_of(&data, rights)?;
        Ok(installation)
    }

    /// A server outside the machine's installation stays root if it was started so, since it may
    /// have to listen on a low port.
    pub fn enter_to_serve() -> anyhow::Result<Self> {
        Self::load(None, Rights::None)
    }

    fn load(named_file: Option<NamedFile>, rights: Rights) -> anyhow::Result<Self> {
        let env = config::environment()?;
        let place = Place::find(&env);
        require_access(&place)?;
        if let Some(unused) = place.passed_over(&env) {
            let used = place.settings_file.display();
            eprintln!("lanyard: {} is not read, since {used} exists", unused.display());
        }
        let text = config::settings_text(&place)?;

        if let Some(folder) = place.state_folder() {
            if let Some(NamedFile::Reads(path) | NamedFile::Writes(path)) = named_file {
                *path = std::path::absolute(&path).context("that is no file name")?;
            }
            std::env::set_current_dir(folder).with_context(|| {
                format!("cannot enter {}, which is to hold the data", folder.display())
            })?;
            sudo::become_owner_of(&[folder.to_owned()], rights)?;
        }

        let settings =
            config::parse(text.as_deref().unwrap_or_default(), &env).context("wrong setting")?;
        Ok(Self { settings, place, has_settings_file: text.is_some() })
    }

    pub async fn open(self, needs: Needs) -> anyhow::Result<App> {
        self.require(needs).await?;
        startup::open(self.settings, Clock::default()).await
    }

    /// Returns whether the database has yet to be made, and fails if the command may not make it.
    pub async fn require(&self, needs: Needs) -> anyhow::Result<bool> {
        if Store::exists(&self.settings.database).await? {
            return Ok(false);
        }

        let absence = match &self.settings.database {
            Database::Sqlite(file) => {
                format!("there is no database at {} yet", shown(file).display())
            }
            Database::Mongo(_) => "the MongoDB database in database_url has no data yet".into(),
        };
        let may_begin =
            needs == Needs::Nothing || (needs == Needs::Settings && self.has_settings_file);
        if !may_begin {
            bail!("{absence}, so nothing was done.\n{}", self.cure());
        }
        // This often means that the command runs in the wrong folder.
        eprintln!("lanyard: {absence}, so this starts from an empty one");
        Ok(true)
    }

    /// Returns the keys folder as a path that is right in the folder where the command was typed.
    pub fn keys_folder(&self) -> PathBuf {
        self.place.state_folder().unwrap_or(Path::new("")).join(&self.settings.keys_dir)
    }

    fn cure(&self) -> String {
        let file = shown(&self.place.settings_file);
        let file = file.display();
        match (self.place.state_folder(), self.has_settings_file) {
            (Some(_), true) => format!(
                "The settings are in {file}. Start the server once: sudo systemctl start lanyard"
            ),
            (Some(_), false) => format!("There is no {file} either. Begin with: sudo lanyard init"),
            (None, true) => format!(
                "The settings are in {file}. Run this in the server's folder, or start the server once with `lanyard serve`."
            ),
            (None, false) => format!(
                "There is no {file} either, and no installation in /var/lib/lanyard.\n\
                 Run this in the server's folder and with its variables, or begin a new installation with `lanyard init`."
            ),
        }
    }
}

/// Returns a path that is clear from whichever folder the command was typed in.
pub fn shown(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

/// Fails if this is the machine's installation, and closed to this user.
pub fn require_access(place: &Place) -> anyhow::Result<()> {
    let Some(folder) = place.state_folder() else { return Ok(()) };
    let is_closed = std::fs::read_dir(folder).is_err_and(|error| is_denial(&error));
    ensure!(
        !is_closed,
        "this machine's Lanyard is in {}, which is closed to you; run it with sudo.\n\
         For a separate one in this folder, make an empty lanyard.toml here first.",
        folder.display()
    );
    Ok(())
}

/// Returns the text of an error. Where sudo would have helped, it says that and not the cause.
pub fn explain(error: &anyhow::Error) -> String {
    let words = |cause: &(dyn std::error::Error + 'static)| {
        if cause.downcast_ref().is_some_and(is_denial) && sudo::could_help() {
            return "it is closed to you; run it with sudo".to_owned();
        }
        cause.to_string()
    };
    error.chain().map(words).collect::<Vec<_>>().join(": ")
}

fn is_denial(error: &std::io::Error) -> bool {
    error.kind() == ErrorKind::PermissionDenied
}
