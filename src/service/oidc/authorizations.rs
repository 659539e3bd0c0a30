//! Makes and stores the record of one sign-in to one site.

use super::eviction;
use crate::crypto::secret;
use crate::model::base::one_time_secret::Holder;
use crate::model::oidc::{Authorization, Scopes};
use crate::model::sites::Site;
use crate::model::time::MINUTE;
use crate::service::{Actor, App, Result};

/// Returns a new authorization. It lasts a minute, unless the site collects its tokens.
pub(super) fn draft(app: &App, actor: &Actor, site: &Site, scopes: &Scopes) -> Authorization {
    let now = app.now();
    let session = &actor.session;
    let ends_at = if scopes.has("offline_access") {
        now + app.settings.sessions.remember_lifetime
    } else {
        session.ends_at
    };
    Authorization {
        id: app.new_id(),
        client_id: site.id.clone(),
        holder: Holder::of(&actor.user),
        session_id: Some(session.id.clone()),
        browser_id: Some(session.browser_id().to_owned()),
        scopes: scopes.clone(),
        ignored_scopes: None,
        auth_time: session.authenticated_at(),
        methods: session.methods.clone(),
        acr: None,
        needs_secret: !site.oidc.public,
        code: None,
        salt: secret::generate(),
        generation: 0,
        replaced_at: Vec::new(),
        expires_at: now + MINUTE,
        ends_at,
        kept_until: None,
    }
}

/// Stores the authorization. If the user has too many, an older one goes.
pub(super) async fn keep(app: &App, authorization: &Authorization) -> Result<()> {
    eviction::make_room(app, &authorization.holder.user_id).await?;
    Ok(app.store.insert(authorization).await?)
}
