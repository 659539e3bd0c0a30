use crate::model::oidc::Consent;
use crate::service::base::role_index;
use crate::service::{Actor, App, Result};
use crate::store::records::OWNER;

/// Each with its client's host.
pub async fn of(app: &App, actor: &Actor) -> Result<Vec<(String, Consent)>> {
    let (role_index, consents) = (
        role_index::current(app).await?,
        app.store.find_all::<Consent>(OWNER, &actor.user.id).await?,
    );
    Ok(consents
        .into_iter()
        .filter_map(|consent| {
            Some((role_index.site(&consent.client_id)?.site.host.clone(), consent))
        })
        .collect())
}
