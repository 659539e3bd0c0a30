//! The command line itself: setting up, finding the installation, reading settings, and tables.
//!
//! What needs root, such as becoming the owner of the data, is in `tests/install`.

mod example;
mod finding;
mod init;
mod manual;
mod settings_files;
mod tables;

use std::path::{Path, PathBuf};

use crate::support::*;

/// A folder to type commands in, on a machine of its own.
struct Folder {
    machine: tempfile::TempDir,
    path: PathBuf,
}

impl Folder {
    fn empty() -> Self {
        let machine = tempfile::tempdir().unwrap();
        let path = machine.path().canonicalize().unwrap().join("home");
        std::fs::create_dir(&path).unwrap();
        Self { machine, path }
    }

    /// As after installing the package, which makes two folders and no file.
    fn with_package() -> Self {
        let folder = Self::empty();
        for made in ["etc/lanyard", "var/lib/lanyard"] {
            std::fs::create_dir_all(folder.on_machine(made)).unwrap();
        }
        folder
    }

    fn on_machine(&self, path: &str) -> PathBuf {
        self.machine.path().join(path)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path.join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path.join(name)).unwrap()
    }

    fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(&self.path).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Returns standard output and then standard error, as an error if the command fails.
    fn run(&self, args: &[&str]) -> Result<String, String> {
        self.run_with(&[], args)
    }

    fn run_with(&self, variables: &[(&str, &str)], args: &[&str]) -> Result<String, String> {
        self.run_in(&self.path, variables, args)
    }

    fn run_in(
        &self,
        dir: &Path,
        variables: &[(&str, &str)],
        args: &[&str],
    ) -> Result<String, String> {
        let mut command = lanyard(dir);
        command.env("LANYARD_TEST_ROOT", self.machine.path()).envs(variables.to_vec());
        let output = command.args(args).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        if output.status.success() { Ok(said) } else { Err(said) }
    }
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no “{phrase}” in:\n{text}");
    }
}
