//! When each site last signed someone in, so that its owners can see that it is connected.
//!
//! Call a `note` function only for a request that has proved a session, so that a stranger can
//! neither set the time nor cause a write. They touch only memory, and the worker calls `store_noted`.

use url::Url;

use crate::model::base::sightings::PAUSE;
use crate::model::id::SiteId;
use crate::model::sites::Site;
use crate::model::sites::last_sign_in::LastSignIn;
use crate::model::time::Timestamp;
use crate::service::base::role_index;
use crate::service::{App, Result};

pub(in crate::service) fn note(app: &App, site_id: &SiteId) {
    app.site_sign_ins.note(site_id, &(), app.now());
}

/// Notes the site at this address, if there is one. Like the next function it cannot fail, since
/// the time is not worth failing a sign-in for.
pub async fn note_at(app: &App, address: &Url) {
    if address.origin() != app.settings.home.public_url.origin()
        && let Ok(role_index) = role_index::current(app).await
        && let Some(indexed) = role_index.at_host(address.host_str().unwrap_or_default())
    {
        note(app, &indexed.site.id);
    }
}

/// Notes the site that a caller says it is, if there is one.
pub async fn note_named(app: &App, site_id: &SiteId) {
    if let Ok(role_index) = role_index::current(app).await
        && role_index.site(site_id).is_some()
    {
        note(app, site_id);
    }
}

/// Give it only a site that a use case has returned.
pub async fn of(app: &App, site: &Site) -> Result<Option<Timestamp>> {
    let stored = app.store.get::<LastSignIn>(&site.id).await?;
    Ok(stored.map(|stored| stored.at))
}

pub async fn store_noted(app: &App) -> Result<()> {
    for (site_id, (), at) in app.site_sign_ins.unstored() {
        let stored_at = store(app, &site_id, at).await?;
        app.site_sign_ins.mark_stored(site_id, stored_at);
    }
    Ok(())
}

/// Returns the time that is stored afterwards.
async fn store(app: &App, site_id: &SiteId, at: Timestamp) -> Result<Timestamp> {
    // Another instance may have written within the pause.
    let advance = |stored: &mut LastSignIn| {
        if stored.at + PAUSE <= at {
            stored.at = at;
        }
    };
    if let Some(stored) = app.store.update(site_id, advance).await? {
        return Ok(stored.at);
    }

    app.store.ensure(&LastSignIn { id: site_id.clone(), at }).await?;
    // Checked after the write, so that a deletion at any moment leaves nothing behind.
    if app.store.get::<Site>(site_id).await?.is_none() {
        forget(app, site_id).await?;
    }
    Ok(at)
}

pub(super) async fn forget(app: &App, site_id: &SiteId) -> Result<()> {
    app.store.take::<LastSignIn>(site_id).await?;
    Ok(())
}
