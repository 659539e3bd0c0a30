//! Registering a site, and what its owners can do with it.

use super::oidc_settings::Draft;
use super::secrets::{self, Secrets};
use super::tile::TileDraft;
use super::{grants, last_sign_in, owners, roles};
use crate::crypto::secret;
use crate::model::base::audit_action::Action;
use crate::model::base::task::Work;
use crate::model::club::access_request::AccessRequest;
use crate::model::id::{RoleId, SiteId};
use crate::model::message::{Message, message};
use crate::model::oidc::Consent;
use crate::model::permissions::Resource;
use crate::model::problems::{Problems, one_line};
use crate::model::sites::role::{Power, RoleDraft};
use crate::model::sites::{self, MAX_DESCRIPTION_CHARS, Site};
use crate::model::switch::Switch;
use crate::service::base::{audit, outbox, pictures, role_index};
use crate::service::{Actor, App, Error, Result};
use crate::store::StoreError;
use crate::store::records::{CLIENT, HOST, OWNER};

pub struct Details<'a> {
    pub subdomain: &'a str,
    pub description: &'a str,
}

impl Details<'_> {
    /// Returns the host and the description.
    fn checked(&self, app: &App, problems: &mut Problems) -> Option<(String, String)> {
        let host = sites::host_for(self.subdomain, &app.settings.home);
        let host = problems.check("subdomain", host);
        let description = one_line(self.description, MAX_DESCRIPTION_CHARS);
        let description = problems.check("description", description);
        host.zip(description)
    }
}

/// Which sites' roles a site gets in `Remote-Groups`, beside the club's.
#[derive(Clone, Copy, PartialEq)]
pub enum Groups {
    /// Its own, and those that its rules name.
    Own,
    All,
}

pub async fn register(
    app: &App,
    actor: &Actor,
    details: Details<'_>,
    tile: &TileDraft,
    drafts: &[RoleDraft],
    oidc: &Draft,
    groups: Groups,
) -> Result<(Site, Secrets)> {
    actor.require(Power::Member)?;
    let max = app.settings.limits.clients_per_member as usize;
    if owners::sites_counted(app, actor).await? >= max {
        return Err(Error::refused(message!("A member can own at most {max} sites.", max)));
    }

    let mut problems = Problems::default();
    let (host, description) = details.checked(app, &mut problems).unwrap_or_default();
    let roles = roles::checked(app, &host, drafts, None, &mut problems).await?;
    let secret = secret::generate();
    let mut site = Site {
        id: app.new_id().into(),
        host,
        description,
        owners: vec![actor.user.id.clone()],
        set_up_by: Some(actor.user.id.clone()),
        secret_hash: secret::hash(&secret),
        roles,
        own_groups_only: groups == Groups::Own,
        created_at: app.now(),
        ..Site::default()
    };
    let role_index = role_index::current(app).await?;
    tile.apply(&mut site, &app.settings.home, &mut problems);
    oidc.apply(&mut site, &role_index, &mut problems);
    problems.into_result()?;

    let last_draft = drafts.iter().rposition(|draft| !draft.is_blank()).unwrap_or_default();
    roles::check_size(&site.roles, last_draft)?;

    let hmac_key = secrets::new_key(app, &mut site)?;
    release_own_former_names(app, actor, &site).await?;
    insert(app, &site, drafts).await?;
    audit::own(app, actor, Action::SiteRegistered, &site.host).await;
    Ok((site, Secrets { client_secret: Some(secret), hmac_key: Some(hmac_key) }))
}

/// Lets the new site have role names that the actor's other sites once used.
async fn release_own_former_names(app: &App, actor: &Actor, new_site: &Site) -> Result<()> {
    let may_take = |site: &Site| require_keeper(actor, site).is_ok();
    let role_index = role_index::current(app).await?;
    let own_sites = role_index.sites().filter(|indexed| indexed.site.is_owner(&actor.user.id));
    for former in own_sites.flat_map(|indexed| &indexed.site.former_role_names) {
        if new_site.roles.iter().any(|role| role.name.eq_ignore_ascii_case(former)) {
            roles::release_former_name(app, former, may_take).await?;
        }
    }
    Ok(())
}

/// Stores a new site. If a unique index refuses it, the error says which names are taken.
async fn insert(app: &App, site: &Site, drafts: &[RoleDraft]) -> Result<()> {
    match app.store.insert(site).await {
        Ok(()) => {
            app.role_index.invalidate();
            Ok(())
        }
        Err(clash @ StoreError::Duplicate(_)) => {
            let mut problems = roles::clashes(app, &site.host, drafts).await?;
            if app.store.find_one::<Site>(HOST, &site.host).await?.is_some() {
                problems.add("subdomain", host_taken(&site.host));
            }
            if problems.is_empty() {
                return Err(clash.into());
            }
            Err(Error::Taken(problems))
        }
        Err(other) => Err(other.into()),
    }
}

fn host_taken(host: &str) -> Message {
    message!("{host} is already registered.", host)
}

pub async fn owned(app: &App, actor: &Actor) -> Result<Vec<Site>> {
    Ok(app.store.find_all(OWNER, &actor.user.id).await?)
}

fn require_owner(actor: &Actor, site: &Site) -> Result<()> {
    if site.is_owner(&actor.user.id) {
        return Ok(());
    }
    Err(Error::forbidden(message!("Only this site's owners can do this.")))
}

/// Requires an owner who may change the site. If the site asks its users for a second step, the
/// owner needs one too. Otherwise a thief with an owner's password could simply lift that demand.
pub(in crate::service) fn require_keeper(actor: &Actor, site: &Site) -> Result<()> {
    require_owner(actor, site)?;
    if site.is_guarded() && !actor.session.is_strong() {
        return Err(Error::NeedsSecondStep);
    }
    Ok(())
}

/// Returns a site that the actor owns.
pub async fn get(app: &App, actor: &Actor, id: &SiteId) -> Result<Site> {
    let site = app.store.get(id).await?.ok_or(Error::NotFound)?;
    require_owner(actor, &site)?;
    Ok(site)
}

/// Ownership is checked in the same write, so an owner who was just removed changes nothing.
pub(in crate::service) async fn modify(
    app: &App,
    actor: &Actor,
    id: &SiteId,
    mut change: impl FnMut(&mut Site) -> Result<()>,
) -> Result<Site> {
    let guarded = |site: &mut Site| {
        require_keeper(actor, site)?;
        change(site)
    };
    let site = app.store.try_update(id, guarded).await?.ok_or(Error::NotFound)?;
    app.role_index.invalidate();
    Ok(site)
}

pub async fn edit(app: &App, actor: &Actor, id: &SiteId, details: Details<'_>) -> Result<()> {
    let mut problems = Problems::default();
    let details = details.checked(app, &mut problems);
    let (host, description) = problems.finish(details)?;

    let apply = |site: &mut Site| {
        // Moving to another host is as good as registering it.
        if site.host != host {
            actor.require(Power::Member)?;
            site.oidc.trusted = false;
        }
        site.move_to(&host);
        site.description = description.clone();
        Ok(())
    };
    match modify(app, actor, id, apply).await {
        Err(Error::Taken(_)) => return Err(Error::taken("subdomain", host_taken(&host))),
        other => other?,
    };
    audit::own(app, actor, Action::SiteChanged, &host).await;
    Ok(())
}

pub async fn require_second_step(
    app: &App,
    actor: &Actor,
    id: &SiteId,
    required: Switch,
) -> Result<()> {
    let required = required.is_on();
    let set = |site: &mut Site| {
        site.second_step = required;
        Ok(())
    };
    let site = modify(app, actor, id, set).await?;
    let detail = format!("{}: second step required: {required}", site.host);
    audit::own(app, actor, Action::SiteChanged, &detail).await;
    Ok(())
}

pub async fn delete(app: &App, actor: &Actor, id: &SiteId) -> Result<()> {
    let site = get(app, actor, id).await?;
    require_keeper(actor, &site)?;

    let role_ids: Vec<RoleId> = site.roles.into_iter().map(|role| role.id).collect();
    let work = Work::DeleteClient { site_id: site.id.clone(), role_ids: role_ids.clone() };
    outbox::commit(app, work, erase(app, &site.id, &role_ids)).await?;
    audit::own(app, actor, Action::SiteDeleted, &site.host).await;
    Ok(())
}

/// Removes the site and all that points at it. This can be repeated after a crash.
pub(in crate::service) async fn erase(
    app: &App,
    site_id: &SiteId,
    role_ids: &[RoleId],
) -> Result<()> {
    app.store.take::<Site>(site_id).await?;
    app.role_index.invalidate();
    app.store.delete_all::<Resource>(CLIENT, site_id).await?;
    app.store.delete_all::<Consent>(CLIENT, site_id).await?;
    app.store.delete_all::<AccessRequest>(CLIENT, site_id).await?;
    last_sign_in::forget(app, site_id).await?;
    pictures::discard_all(app, site_id, None).await?;
    for role_id in role_ids {
        grants::erase_all(app, role_id).await?;
    }
    Ok(())
}
