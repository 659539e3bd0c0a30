//! Any member can register a site, so each user decides which ones learn of them.

use crate::model::base::audit_action::Action;
use crate::model::id::{SiteId, UserId};
use crate::model::oidc::{Authorization, Consent, Scopes};
use crate::model::sites::Site;
use crate::service::account::consented_sites;
use crate::service::base::audit;
use crate::service::sessions::site_sign_ins;
use crate::service::{Actor, App, Error, Result};
use crate::store::records::OWNER;

pub(super) async fn find(app: &App, actor: &Actor, site: &Site) -> Result<Option<Consent>> {
    Ok(app.store.get(&Consent::id_for(&actor.user.id, &site.id)).await?)
}

/// Stores that the user agreed to these scopes. If `place` names the address that they were on their
/// way to, they are not asked again on the way there.
pub(super) async fn give(
    app: &App,
    actor: &Actor,
    site: &Site,
    place: Option<&str>,
    scopes: &Scopes,
) -> Result<()> {
    let mut consent = Consent {
        id: Consent::id_for(&actor.user.id, &site.id),
        user_id: actor.user.id.clone(),
        client_id: site.id.clone(),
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

/// Also revokes the site's tokens. The consent goes last, so that after a failure the page still
/// shows the button.
pub async fn withdraw(app: &App, actor: &Actor, site_id: &SiteId) -> Result<()> {
    let consents = consented_sites::of(app, actor).await?;
    let found = consents.into_iter().find(|(_, consent)| consent.client_id == site_id);
    let (host, consent) = found.ok_or(Error::NotFound)?;

    let is_to_site = |sign_in: &Authorization| sign_in.client_id == site_id;
    site_sign_ins::end_of_user(app, &actor.user.id, is_to_site).await?;
    app.store.take::<Consent>(&consent.id).await?;
    audit::own(app, actor, Action::ConsentWithdrawn, &host).await;
    Ok(())
}

/// Ends the sign-ins and consents of an account that is deleted, or merged into another.
pub(in crate::service) async fn forget(app: &App, user_id: &UserId) -> Result<()> {
    site_sign_ins::end_of_user(app, user_id, |_| true).await?;
    Ok(app.store.delete_all::<Consent>(OWNER, user_id).await?)
}
