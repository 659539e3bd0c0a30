//! Keeps the clients and their compiled roles in memory, at most a second out of date.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::bail;
use parking_lot::RwLock;

use crate::model::base::role_index::{Catalog, Entry};
use crate::model::sites::Client;
use crate::service::{App, Result};

const FRESH_FOR: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(in crate::service) struct Cache {
    state: RwLock<State>,
    loading: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    /// With the moment at which reading it began.
    loaded: Option<(Arc<Catalog>, Instant)>,
    changed_at: Option<Instant>,
}

impl Cache {
    fn fresh_at(&self, asked: Instant) -> Option<Arc<Catalog>> {
        let state = self.state.read();
        let (catalog, read_at) = state.loaded.as_ref()?;
        let fresh = asked.duration_since(*read_at) < FRESH_FOR
            && state.changed_at.is_none_or(|at| at < *read_at);
        fresh.then(|| catalog.clone())
    }

    /// Lets this instance see its own change at once.
    pub(in crate::service) fn invalidate(&self) {
        self.state.write().changed_at = Some(Instant::now());
    }
}

pub async fn current(app: &App) -> Result<Arc<Catalog>> {
    let asked = Instant::now();
    if let Some(catalog) = app.catalog.fresh_at(asked) {
        return Ok(catalog);
    }
    // Requests wait for one reload, but not for a whole queue of them while the store is down.
    let _turn = tokio::time::timeout(FRESH_FOR, app.catalog.loading.lock()).await;
    if let Some(catalog) = app.catalog.fresh_at(asked) {
        return Ok(catalog);
    }
    let previous = app.catalog.state.read().loaded.as_ref().map(|(catalog, _)| catalog.clone());
    let read_at = Instant::now();
    let catalog = load(app, previous).await?;
    app.catalog.state.write().loaded = Some((catalog.clone(), read_at));
    Ok(catalog)
}

/// Fetches and compiles only the clients whose version changed.
async fn load(app: &App, previous: Option<Arc<Catalog>>) -> Result<Arc<Catalog>> {
    let versions = app.store.versions::<Client>().await?;
    let old = previous.as_ref().map(|catalog| catalog.entries()).unwrap_or_default();
    if let Some(previous) = &previous
        && old.iter().map(|entry| entry.version).eq(versions.iter().map(|(_, version)| *version))
    {
        return Ok(previous.clone());
    }
    let old: HashMap<_, _> =
        old.iter().map(|entry| ((entry.client.id.as_str(), entry.version), entry)).collect();
    let mut entries = Vec::with_capacity(versions.len());
    for (id, version) in &versions {
        match old.get(&(id.as_str(), *version)) {
            Some(entry) => entries.push(Arc::clone(entry)),
            None => entries.extend(
                app.store.get(id).await?.map(|client| Arc::new(Entry::new(client, *version))),
            ),
        }
    }
    let catalog = Catalog::new(&app.settings, entries);
    Ok(Arc::new(match &previous {
        Some(previous) => catalog.succeeding(previous),
        None => catalog,
    }))
}

pub(in crate::service) async fn check_settings(app: &App) -> anyhow::Result<()> {
    // A typo here would leave a role unguarded, and so would a site's owner renaming theirs.
    for name in &app.settings.login.second_step_roles {
        if !current(app).await?.is_universal(name) {
            bail!("[login] second_step_roles: there is no universal role “{name}”");
        }
    }
    Ok(())
}
