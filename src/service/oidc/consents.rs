//! Any member can register an app, so each user decides which ones learn of them.

use super::logout;
use crate::model::base::audit_action::Action;
use crate::model::id::{SiteId, UserId};
use crate::model::oidc::{Authorization, Consent, Scopes};
use crate::model::sites::Site;
use crate::service::account::consented_sites;
use crate::service::base::audit;
use crate::service::{Actor, App, Error, Result};
use crate::store::records::OWNER;

pub(super) async fn find(app: &App, actor: &Actor, site: &Site) -> Result<Option<Consent>> {
    Ok(app.store.get(&Consent::id_for(&actor.user.id, &site.id)).await?)
}

/// With a `place`, the user is not asked again on the way there.
pub(super) async fn give(
    app: &App,
    actor: &Actor,
    site: &Site,
    place: Option<&str>,
    scopes: &Scopes,
) -> Result<()> {
    let (user_id, client_id) = (actor.user.id.clone(), site.id.clone());
    let mut consent = Consent {
        id: Consent::id_for(&user_id, &client_id),
        user_id,
        client_id,
        scopes: Scopes::default(),
        agreed: Vec::new(),
        given_at: app.now(),
    };
    consent.widen(place, scopes);
    if !app.store.ensure(&consent).await? {
        app.store.update(&consent.id, |known: &mut Consent| known.widen(place, scopes)).await?;
    }
    audit::own(app, actor, Action::ConsentGiven, &format!("{}: {}", site.host, scopes.text()))
        .await;
    Ok(())
}

/// Also revokes the app's tokens. The consent goes last, so that a failure leaves the button there.
pub async fn withdraw(app: &App, actor: &Actor, client_id: &SiteId) -> Result<()> {
    let (host, consent) = consented_sites::of(app, actor)
        .await?
        .into_iter()
        .find(|(_, consent)| consent.client_id == client_id)
        .ok_or(Error::NotFound)?;
    for authorization in app
        .store
        .find_all::<Authorization>(OWNER, &actor.user.id)
        .await?
        .iter()
        .filter(|a| a.client_id == client_id)
    {
        logout::end_one(app, authorization).await?;
    }
    app.store.take::<Consent>(&consent.id).await?;
    audit::own(app, actor, Action::ConsentWithdrawn, &host).await;
    Ok(())
}

/// For an account that is going.
pub(in crate::service) async fn forget(app: &App, user_id: &UserId) -> Result<()> {
    logout::end_where(app, user_id, |_| true).await?;
    Ok(app.store.delete_all::<Consent>(OWNER, user_id).await?)
}
