use crate::model::oidc::Consent;
use crate::service::base::role_index;
use crate::service::{Actor, App, Result};
use crate::store::records::OWNER;

/// Each with its client's host.
pub async fn of(app: &App, actor: &Actor) -> Result<Vec<(String, Consent)>> {
    let (catalog, consents) = (
        role_index::current(app).await?,
        app.store.find_all::<Consent>(OWNER, &actor.user.id).await?,
    );
    Ok(consents
        .into_iter()
        .filter_map(|consent| {
            Some((catalog.client(&consent.client_id)?.client.host.clone(), consent))
        })
        .collect())
}
