//! The middleware that Lanyard serves, for `npm install` and `pip install`.
//!
//! A lock file holds the address that was typed, even after a redirect, and a hash of what came. So
//! no address may ever give other bytes. Each edition has an address of its own, with `?v=`, and
//! the plain address keeps the first edition that this installation had. All of them are served
//! from the database, which outlasts an upgrade. `sources` has the files, and packs them.

mod sources;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures_util::future::try_join_all;

pub use self::sources::{NODE, PYTHON, Package};
use crate::model::sites::package::Archive;
use crate::service::{App, Error, Result};

/// Returns the address of the edition in this build.
pub fn newest_url(app: &App, package: &Package) -> String {
    let id = archive_id(package.file_name, package.edition());
    app.settings.home.url(&format!("/packages/{id}"))
}

fn archive_id(file_name: &str, edition: &str) -> String {
    if edition.is_empty() { file_name.to_owned() } else { format!("{file_name}?v={edition}") }
}

/// Stores what this build brings. That happens at the start and not at the first download, so that
/// every instance and every later backup has it before any site can lock it.
pub(in crate::service) async fn publish(app: &App) -> anyhow::Result<()> {
    let mut writes = Vec::new();
    for package in [&NODE, &PYTHON] {
        for edition in ["", package.edition()] {
            writes.push(store_if_new(app, package, edition));
        }
    }
    try_join_all(writes).await?;
    Ok(())
}

async fn store_if_new(app: &App, package: &Package, edition: &str) -> anyhow::Result<()> {
    let id = archive_id(package.file_name, edition);
    if app.store.get::<Archive>(&id).await?.is_none() {
        let base64 = STANDARD.encode(package.archive()?);
        app.store.ensure(&Archive { id, base64 }).await?;
    }
    Ok(())
}

/// Anyone may download. `edition` is empty for the plain address.
pub async fn download(app: &App, file_name: &str, edition: &str) -> Result<Vec<u8>> {
    let is_ours = [&NODE, &PYTHON].iter().any(|package| package.file_name == file_name);
    if !is_ours || !edition.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Err(Error::NotFound);
    }

    let id = archive_id(file_name, edition);
    let archive = app.store.get::<Archive>(&id).await?.ok_or(Error::NotFound)?;
    STANDARD.decode(archive.base64).map_err(|cause| Error::Internal(cause.into()))
}
