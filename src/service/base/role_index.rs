//! Keeps the sites and their compiled roles in memory, at most a second out of date.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::bail;
use parking_lot::RwLock;

use crate::model::base::role_index::{Entry, RoleIndex};
use crate::model::sites::Site;
use crate::service::{App, Result};

const FRESH_FOR: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(in crate::service) struct Cache {
    state: RwLock<State>,
    loading: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    /// The role index, and the moment at which reading it from the store began.
    loaded: Option<(Arc<RoleIndex>, Instant)>,
    /// When this instance last changed a site or a role.
    changed_at: Option<Instant>,
}

impl Cache {
    /// Returns the role index, unless it is too old for a request that came at `asked`.
    fn fresh_at(&self, asked: Instant) -> Option<Arc<RoleIndex>> {
        let state = self.state.read();
        let (role_index, read_at) = state.loaded.as_ref()?;
        let is_fresh = asked.duration_since(*read_at) < FRESH_FOR
            && state.changed_at.is_none_or(|changed_at| changed_at < *read_at);
        is_fresh.then(|| role_index.clone())
    }

    /// Returns the role index that was loaded last, however old it is.
    pub(in crate::service) fn last_loaded(&self) -> Option<Arc<RoleIndex>> {
        let state = self.state.read();
        let (role_index, _) = state.loaded.as_ref()?;
        Some(role_index.clone())
    }

    /// Makes the next request read the store, so that this instance sees its own change at once.
    pub(in crate::service) fn invalidate(&self) {
        self.state.write().changed_at = Some(Instant::now());
    }
}

/// Returns the role index. It is read from the store again if it is older than a second.
pub async fn current(app: &App) -> Result<Arc<RoleIndex>> {
    let cache = &app.role_index;
    let asked = Instant::now();
    if let Some(role_index) = cache.fresh_at(asked) {
        return Ok(role_index);
    }

    // Requests wait for one reload, but not for a whole queue of them while the store is down.
    let _turn = tokio::time::timeout(FRESH_FOR, cache.loading.lock()).await;
    if let Some(role_index) = cache.fresh_at(asked) {
        return Ok(role_index);
    }

    let previous = cache.last_loaded();
    let read_at = Instant::now();
    let role_index = load(app, previous).await?;
    cache.state.write().loaded = Some((role_index.clone(), read_at));
    Ok(role_index)
}

/// Builds the role index. Only the sites whose version has changed are fetched and compiled.
async fn load(app: &App, previous: Option<Arc<RoleIndex>>) -> Result<Arc<RoleIndex>> {
    let versions = app.store.versions::<Site>().await?;
    if let Some(previous) = &previous
        && is_up_to_date(previous, &versions)
    {
        return Ok(previous.clone());
    }

    let old_entries = previous.as_deref().map(RoleIndex::entries).unwrap_or_default();
    let entries = entries_at(app, &versions, old_entries).await?;

    let mut role_index = RoleIndex::new(&app.settings, entries);
    if let Some(previous) = &previous {
        role_index = role_index.succeeding(previous);
    }
    Ok(Arc::new(role_index))
}

fn is_up_to_date(role_index: &RoleIndex, versions: &[(String, i64)]) -> bool {
    let loaded = role_index.entries().iter().map(|entry| entry.version);
    let stored = versions.iter().map(|(_, version)| *version);
    loaded.eq(stored)
}

/// Returns an entry for each site in `versions`. An old entry of the same version is used again.
async fn entries_at(
    app: &App,
    versions: &[(String, i64)],
    old_entries: &[Arc<Entry>],
) -> Result<Vec<Arc<Entry>>> {
    let by_id_and_version: HashMap<_, _> =
        old_entries.iter().map(|entry| ((entry.site.id.as_str(), entry.version), entry)).collect();

    let mut entries = Vec::with_capacity(versions.len());
    for (id, version) in versions {
        if let Some(entry) = by_id_and_version.get(&(id.as_str(), *version)) {
            entries.push(Arc::clone(entry));
        } else if let Some(site) = app.store.get(id).await? {
            entries.push(Arc::new(Entry::new(site, *version)));
        }
    }
    Ok(entries)
}

/// Fails unless each name in `second_step_roles` is that of a club role.
pub(in crate::service) async fn check_settings(app: &App) -> anyhow::Result<()> {
    // A typo here would leave a role unguarded, and so would a site's owner renaming theirs.
    for name in &app.settings.login.second_step_roles {
        if !current(app).await?.is_club_role(name) {
            bail!(
                "[login] second_step_roles: there is no club role “{name}”; correct it in the settings file, or with `lanyard settings set login.second_step_roles ROLE`"
            );
        }
    }
    Ok(())
}
