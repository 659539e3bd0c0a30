//! Keeps the clients and their compiled roles in memory, at most a second out of date.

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
    /// With the moment at which reading it began.
    loaded: Option<(Arc<RoleIndex>, Instant)>,
    changed_at: Option<Instant>,
}

impl Cache {
    fn fresh_at(&self, asked: Instant) -> Option<Arc<RoleIndex>> {
        let state = self.state.read();
        let (role_index, read_at) = state.loaded.as_ref()?;
        let fresh = asked.duration_since(*read_at) < FRESH_FOR
            && state.changed_at.is_none_or(|at| at < *read_at);
        fresh.then(|| role_index.clone())
    }

    /// Lets this instance see its own change at once.
    pub(in crate::service) fn invalidate(&self) {
        self.state.write().changed_at = Some(Instant::now());
    }
}

pub async fn current(app: &App) -> Result<Arc<RoleIndex>> {
    let asked = Instant::now();
    if let Some(role_index) = app.role_index.fresh_at(asked) {
        return Ok(role_index);
    }
    // Requests wait for one reload, but not for a whole queue of them while the store is down.
    let _turn = tokio::time::timeout(FRESH_FOR, app.role_index.loading.lock()).await;
    if let Some(role_index) = app.role_index.fresh_at(asked) {
        return Ok(role_index);
    }
    let previous =
        app.role_index.state.read().loaded.as_ref().map(|(role_index, _)| role_index.clone());
    let read_at = Instant::now();
    let role_index = load(app, previous).await?;
    app.role_index.state.write().loaded = Some((role_index.clone(), read_at));
    Ok(role_index)
}

/// Fetches and compiles only the clients whose version changed.
async fn load(app: &App, previous: Option<Arc<RoleIndex>>) -> Result<Arc<RoleIndex>> {
    let versions = app.store.versions::<Site>().await?;
    let old = previous.as_ref().map(|role_index| role_index.entries()).unwrap_or_default();
    if let Some(previous) = &previous
        && old.iter().map(|entry| entry.version).eq(versions.iter().map(|(_, version)| *version))
    {
        return Ok(previous.clone());
    }
    let old: HashMap<_, _> =
        old.iter().map(|entry| ((entry.site.id.as_str(), entry.version), entry)).collect();
    let mut entries = Vec::with_capacity(versions.len());
    for (id, version) in &versions {
        match old.get(&(id.as_str(), *version)) {
            Some(entry) => entries.push(Arc::clone(entry)),
            None => entries
                .extend(app.store.get(id).await?.map(|site| Arc::new(Entry::new(site, *version)))),
        }
    }
    let role_index = RoleIndex::new(&app.settings, entries);
    Ok(Arc::new(match &previous {
        Some(previous) => role_index.succeeding(previous),
        None => role_index,
    }))
}

pub(in crate::service) async fn check_settings(app: &App) -> anyhow::Result<()> {
    // A typo here would leave a role unguarded, and so would a site's owner renaming theirs.
    for name in &app.settings.login.second_step_roles {
        if !current(app).await?.is_club_role(name) {
            bail!("[login] second_step_roles: there is no universal role “{name}”");
        }
    }
    Ok(())
}
