//! Lists the sites that a user has agreed to sign in to.

use crate::model::oidc::Consent;
use crate::service::base::role_index;
use crate::service::{Actor, App, Result};
use crate::store::records::OWNER;

/// Returns the user's consents, each with the host of its site. Deleted sites are left out.
pub async fn of(app: &App, actor: &Actor) -> Result<Vec<(String, Consent)>> {
    let role_index = role_index::current(app).await?;
    let consents = app.store.find_all::<Consent>(OWNER, &actor.user.id).await?;

    let mut with_hosts = Vec::new();
    for consent in consents {
        if let Some(entry) = role_index.site(&consent.client_id) {
            with_hosts.push((entry.site.host.clone(), consent));
        }
    }
    Ok(with_hosts)
}
