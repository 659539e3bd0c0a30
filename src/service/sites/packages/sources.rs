//! The middleware's files, compiled in, and the archives that are made of them.
//!
//! List a new file here. A test fails if one is left out.

use std::borrow::Cow;
use std::io;
use std::sync::OnceLock;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::crypto::secret;

/// Pairs each path with the text of that file in a folder of `middleware/`.
macro_rules! files {
    ($folder:literal: $($path:literal,)+) => {
        &[$(($path, include_str!(concat!("../../../../middleware/", $folder, "/", $path)))),+]
    };
}

pub static NODE: Package = Package::new(
    "lanyard-express.tgz",
    "package",
    files!("node":
        "README.md",
        "index.d.ts",
        "package.json",
        "src/caching.js",
        "src/config.js",
        "src/index.js",
        "src/keys.js",
        "src/permissions.js",
        "src/session.js",
    ),
);

pub static PYTHON: Package = Package::new(
    "lanyard-sso.tar.gz",
    "lanyard_sso",
    files!("python":
        "README.md",
        "lanyard_sso/__init__.py",
        "lanyard_sso/_asgi.py",
        "lanyard_sso/_caching.py",
        "lanyard_sso/_calls.py",
        "lanyard_sso/_config.py",
        "lanyard_sso/_core.py",
        "lanyard_sso/_guards.py",
        "lanyard_sso/_keys.py",
        "lanyard_sso/_permissions.py",
        "lanyard_sso/_session.py",
        "lanyard_sso/_user.py",
        "lanyard_sso/_visit.py",
        "lanyard_sso/asgi.py",
        "lanyard_sso/django.py",
        "lanyard_sso/fastapi.py",
        "lanyard_sso/flask.py",
        "lanyard_sso/py.typed",
        "lanyard_sso/wsgi.py",
        "pyproject.toml",
    ),
);

/// The date of every file, in 1985, as in npm's own archives. A wheel can hold none before 1980.
const FILE_TIME: u64 = 499_162_500;

type Files = &'static [(&'static str, &'static str)];

pub struct Package {
    pub(super) file_name: &'static str,
    /// The folder in the archive that holds all the files.
    folder: &'static str,
    files: Files,
    edition: OnceLock<String>,
    archive: OnceLock<Vec<u8>>,
}

impl Package {
    const fn new(file_name: &'static str, folder: &'static str, files: Files) -> Self {
        Self { file_name, folder, files, edition: OnceLock::new(), archive: OnceLock::new() }
    }

    /// Returns a short hash of the files. Unlike a version number, nobody can forget to change it.
    pub(super) fn edition(&self) -> &str {
        self.edition.get_or_init(|| {
            let line = |&(path, text): &(&str, &str)| format!("{path} {}", secret::hash(text));
            let lines: Vec<String> = self.files.iter().map(line).collect();
            hex::encode(&secret::digest(lines.iter().map(String::as_str))[..6])
        })
    }

    pub(super) fn archive(&self) -> io::Result<&[u8]> {
        if let Some(archive) = self.archive.get() {
            return Ok(archive);
        }
        let archive = self.pack()?;
        Ok(self.archive.get_or_init(|| archive))
    }

    /// Nothing of the machine or the moment goes in, so the same files give the same bytes.
    fn pack(&self) -> io::Result<Vec<u8>> {
        let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::default()));
        for &(path, text) in self.files {
            let text = self.as_packed(path, text);
            let mut header = tar::Header::new_ustar();
            header.set_entry_type(tar::EntryType::Regular);
            header.set_size(text.len() as u64);
            header.set_mode(0o644);
            header.set_uid(0);
            header.set_gid(0);
            header.set_mtime(FILE_TIME);
            archive.append_data(&mut header, format!("{}/{path}", self.folder), text.as_bytes())?;
        }
        archive.into_inner()?.finish()
    }

    /// Adds the edition to the Python package's version, as in `0.1.1+3fa94c07b2e1`. pip keeps what
    /// is installed if the version is the same, even when it is given another address.
    fn as_packed(&self, path: &str, text: &'static str) -> Cow<'static, str> {
        if path == "pyproject.toml"
            && let Some((before, rest)) = text.split_once("\nversion = \"")
            && let Some((version, after)) = rest.split_once('"')
        {
            let edition = self.edition();
            return format!("{before}\nversion = \"{version}+{edition}\"{after}").into();
        }
        text.into()
    }
}
