//! Finds the installation that a command is about: the one in this folder, or else the machine's.

use std::path::{Path, PathBuf};

use super::Environment;

const FILE_NAME: &str = "lanyard.toml";

/// Where the package keeps the settings.
const SETTINGS_FOLDER: &str = "/etc/lanyard";

/// The service's working directory.
const STATE_FOLDER: &str = "/var/lib/lanyard";

pub struct Place {
    /// Only a file that `LANYARD_CONFIG` names must exist.
    pub settings_file: PathBuf,
    pub kind: Kind,
}

#[derive(PartialEq)]
pub enum Kind {
    /// Relative paths start at the working directory.
    ThisFolder,
    /// The same, with the file that `LANYARD_CONFIG` names.
    NamedFile,
    /// The machine's own installation, whose relative paths start at this folder.
    Machine(PathBuf),
}

impl Place {
    pub fn find(env: &Environment) -> Self {
        if let Some(named) = env.get("LANYARD_CONFIG").filter(|path| !path.is_empty()) {
            return Self { settings_file: named.into(), kind: Kind::NamedFile };
        }

        let settings_folder = on_this_machine(SETTINGS_FOLDER, env);
        let state_folder = on_this_machine(STATE_FOLDER, env);
        let is_installed = state_folder.is_dir() || settings_folder.join(FILE_NAME).exists();
        // What lies in these two folders is the machine's installation, and no other.
        let has_own_data = !is_here(&state_folder) && has_data_here(env);
        let has_own_settings =
            !is_here(&state_folder) && !is_here(&settings_folder) && Path::new(FILE_NAME).exists();
        if !is_installed || has_own_data || has_own_settings {
            return Self { settings_file: FILE_NAME.into(), kind: Kind::ThisFolder };
        }

        // A service that was set up by hand has always read the file in its working directory.
        let beside_data = state_folder.join(FILE_NAME);
        let settings_file =
            if beside_data.exists() { beside_data } else { settings_folder.join(FILE_NAME) };
        Self { settings_file, kind: Kind::Machine(state_folder) }
    }

    /// Returns the folder of the machine's installation, if this is that one.
    pub fn state_folder(&self) -> Option<&Path> {
        match &self.kind {
            Kind::Machine(folder) => Some(folder),
            Kind::ThisFolder | Kind::NamedFile => None,
        }
    }

    /// Returns the package's settings file, if there is one and it is not the one in use.
    pub fn passed_over(&self, env: &Environment) -> Option<PathBuf> {
        let usual = on_this_machine(SETTINGS_FOLDER, env).join(FILE_NAME);
        let is_passed_over = self.state_folder().is_some() && usual != self.settings_file;
        (is_passed_over && usual.exists()).then_some(usual)
    }
}

/// Whether the working directory has a database, or the variables say where the data is.
fn has_data_here(env: &Environment) -> bool {
    let value = |name: &str| env.get(name).filter(|value| !value.trim().is_empty());
    if value("LANYARD_DATA_DIR").is_some() || value("LANYARD_KEYS_DIR").is_some() {
        return true;
    }
    match value("LANYARD_DATABASE_URL") {
        Some(url) if url.starts_with("sqlite:") => true,
        // Keys count only here, since people keep a copy of them beside their backups.
        Some(_) => may_hold("keys", "sealing.key"),
        None => may_hold("data", "lanyard.db"),
    }
}

/// A folder that this user cannot look into may well hold the file.
fn may_hold(folder: &str, file: &str) -> bool {
    let folder = Path::new(folder);
    folder.is_dir() && folder.join(file).try_exists().unwrap_or(true)
}

fn is_here(folder: &Path) -> bool {
    match (std::env::current_dir(), folder.canonicalize()) {
        (Ok(here), Ok(folder)) => here == folder,
        _ => false,
    }
}

/// This repository's tests move the two folders, so that they never touch a real installation.
fn on_this_machine(folder: &str, env: &Environment) -> PathBuf {
    match env.get("LANYARD_TEST_ROOT") {
        Some(root) if cfg!(feature = "testing") => format!("{root}{folder}").into(),
        _ => folder.into(),
    }
}
