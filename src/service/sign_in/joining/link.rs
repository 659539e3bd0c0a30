//! Finds the join link that someone holds, and says whether it works. Nothing here changes anything.

use super::rules;
use crate::crypto::secret;
use crate::model::admin::api_key::ApiKey;
use crate::model::base::role_index::RoleIndex;
use crate::service::users::last_admin;

use crate::model::sign_in::join_link::{self, Fault, JoinLink};
use crate::model::sites::role::{Power, Role};
use crate::model::time::Timestamp;

use crate::service::base::role_index;
use crate::service::{Actor, App, Result, users};
use crate::store::records::SECRET;

/// What a `serviceURL` holds by way of a join link.
pub(super) enum Presented {
    Nothing,
    Dead(Fault),
    Open(Box<JoinLink>),
}

pub(super) async fn presented(app: &App, service_url: &str) -> Result<Presented> {
    let Some(secret) = join_link::secret_in(service_url) else { return Ok(Presented::Nothing) };
    let Some(link) = by_secret(app, secret).await? else {
        return Ok(Presented::Dead(Fault::Unknown));
    };
    Ok(match fault(app, &link).await? {
        Some(fault) => Presented::Dead(fault),
        None => Presented::Open(Box::new(link)),
    })
}

pub(super) async fn by_secret(app: &App, secret: &str) -> Result<Option<JoinLink>> {
    Ok(app.store.find_one(SECRET, &secret::hash(secret)).await?)
}

/// Returns why the link lets nobody in now, or `None` if it works.
pub(in crate::service) async fn fault(app: &App, link: &JoinLink) -> Result<Option<Fault>> {
    if let Some(fault) = link.own_fault(app.now()) {
        return Ok(Some(fault));
    }
    // The sealing key was replaced. If it had leaked, any copy of the database gives the link away.
    if app.keys.sealer.open(&link.id, &link.sealed_secret).is_err() {
        return Ok(Some(Fault::Revoked));
    }
    let role_index = role_index::current(app).await?;
    // A role can get admin power after the link was made.
    if roles(&role_index, link).any(|role| role.power == Power::Admin) {
        return Ok(Some(Fault::GivesAdminPower));
    }
    let is_for_anyone = link.max_uses.is_none();
    if is_for_anyone && roles(&role_index, link).any(|role| role_index.makes_managers(role)) {
        return Ok(Some(Fault::MakesManagers));
    }
    if let Some(made_with) = &link.made_with {
        let key = app.store.get::<ApiKey>(&made_with.id).await?;
        if key.is_none_or(|key| key.has_ended(app.now())) {
            return Ok(Some(Fault::KeyHasEnded));
        }
    }
    let Some(maker_id) = &link.made_by else { return Ok(None) };
    let maker = users::by_any_id(app, maker_id).await?;
    let is_backed = maker.is_some_and(|maker| last_admin::can_administer(app, &role_index, &maker));
    Ok((!is_backed).then_some(Fault::MakerIsNoAdmin))
}

/// Returns the link's roles, without those that have been deleted since.
pub(in crate::service) fn roles<'a>(
    role_index: &'a RoleIndex,
    link: &'a JoinLink,
) -> impl Iterator<Item = &'a Role> {
    link.role_ids.iter().filter_map(|id| role_index.role(id))
}

/// What a link's page tells whoever opens it.
pub struct Offer {
    pub name: String,
    pub role_titles: Vec<String>,
    pub roles_until: Option<Timestamp>,
    pub has_rules: bool,
}

pub enum Standing {
    Open(Offer),
    /// The signed-in user has used it before.
    Used,
    Dead(Fault),
}

pub async fn look_up(app: &App, secret: &str, actor: Option<&Actor>) -> Result<Standing> {
    let Some(link) = by_secret(app, secret).await? else {
        return Ok(Standing::Dead(Fault::Unknown));
    };
    if actor.is_some_and(|actor| actor.user.has_used_link(&link.id)) {
        return Ok(Standing::Used);
    }
    if let Some(fault) = fault(app, &link).await? {
        return Ok(Standing::Dead(fault));
    }
    let role_index = role_index::current(app).await?;
    let title = |role| role_index.title(role).to_owned();
    Ok(Standing::Open(Offer {
        name: link.name.clone(),
        role_titles: roles(&role_index, &link).map(title).collect(),
        roles_until: link.roles_until,
        has_rules: rules::current(app).await?.is_some(),
    }))
}
