//! Keeps the register of club roles in step with the settings file.

use std::collections::{BTreeMap, BTreeSet};

use crate::crypto::secret;
use crate::model::base::role_index::RoleIndex;
use crate::model::club::role_details;
use crate::model::id::{RoleId, SiteId};
use crate::model::permissions::{Resource, Subject};
use crate::model::sites::Site;
use crate::model::sites::role::Power;
use crate::model::sites::role_register::{Gone, Line, Start, State};
use crate::model::users::User;
use crate::model::users::username::looks_like_id;
use crate::service::base::admin::Operator;
use crate::service::base::role_index;
use crate::service::{App, Error, Result};
use crate::store::StoreError;
use crate::store::records::{GRANT, ROLE_NAME};

/// Changes the record that holds the register and the console's roles.
pub(in crate::service) async fn update(
    app: &App,
    mut change: impl FnMut(&mut Site) -> Result<()>,
) -> Result<Site> {
    ensure_record(app).await?;

    let apply = |record: &mut Site| {
        record.register.get_or_insert_default();
        change(record)
    };
    let record = app.store.try_update(Site::CLUB_ROLES_ID, apply).await?;
    app.role_index.invalidate();
    record.ok_or(Error::Busy)
}

async fn ensure_record(app: &App) -> Result<()> {
    if app.store.get::<Site>(Site::CLUB_ROLES_ID).await?.is_some() {
        return Ok(());
    }
    let record = Site { id: Site::CLUB_ROLES_ID.into(), ..Site::default() };
    match app.store.ensure(&record).await {
        // If another request has just made it, its empty host clashes, since hosts are unique.
        Ok(_) | Err(StoreError::Duplicate(_)) => Ok(()),
        Err(other) => Err(other.into()),
    }
}

/// Returns a hash that tells whether two starts had the same roles in their settings.
fn digest(app: &App) -> String {
    let mut roles = Vec::new();
    for role in &app.settings.roles {
        roles.push((&role.name, &role.filter, role.everyone, role.power, &role.providers));
    }
    secret::hash(&serde_json::json!(roles).to_string())
}

fn start<'a>(app: &'a App, digest: &'a str) -> Start<'a> {
    Start {
        roles: &app.settings.roles,
        dormant: app.settings.dormant_roles().collect(),
        digest,
        now: app.now(),
    }
}

/// Gives the settings' roles their ids. It retires nothing, since a command may have been run with
/// other settings than the server's.
pub(in crate::service) async fn identify(app: &mut App) -> Result<()> {
    let digest = digest(app);
    let admit = |record: &mut Site| {
        let register = record.register.get_or_insert_default();
        register.admit(&start(app, &digest), &mut record.roles, || app.new_id().into());
        Ok(())
    };
    let record = update(app, admit).await?;
    take_ids(app, record);
    Ok(())
}

/// Like `identify`, for settings that are only being tried. It writes nothing.
pub(in crate::service) async fn identify_known(app: &mut App) -> Result<()> {
    let record = app.store.get(Site::CLUB_ROLES_ID).await?.unwrap_or_default();
    take_ids(app, record);
    Ok(())
}

fn take_ids(app: &mut App, record: Site) {
    let register = record.register.unwrap_or_default();
    for role in &mut app.settings.roles {
        if let Some(id) = register.id_of(&role.name, &record.roles) {
            role.id = id.to_owned();
        }
    }
}

/// Does for a running server's new settings what a start would do, since a provider brings roles.
pub(in crate::service) async fn follow(app: &mut App, before: &App) -> Result<()> {
    let has_same_roles = digest(app) == digest(before)
        && app.settings.dormant_roles().eq(before.settings.dormant_roles());
    if has_same_roles {
        app.settings.roles = before.settings.roles.clone();
        return Ok(());
    }
    identify(app).await?;
    retire_absent(app).await
}

/// Retires the roles that have left the settings. Call this only when a server starts, since its
/// settings are the real ones.
pub async fn settle(app: &App, _: &Operator) -> Result<()> {
    retire_absent(app).await
}

async fn retire_absent(app: &App) -> Result<()> {
    let before: Site = app.store.get(Site::CLUB_ROLES_ID).await?.unwrap_or_default();
    let is_first = before.register.as_ref().is_none_or(|register| register.last_start.is_none());
    let strays = if is_first { strays(app).await? } else { Vec::new() };

    let digest = digest(app);
    let retire = |record: &mut Site| {
        let register = record.register.get_or_insert_default();
        for stray in &strays {
            if register.lines.iter().all(|line| line.id != stray.id) {
                register.lines.push(stray.clone());
            }
        }
        register.retire(&start(app, &digest), &mut record.roles);
        Ok(())
    };
    let record = update(app, retire).await?;

    let lines = record.register.unwrap_or_default().lines;
    if lines.iter().filter_map(Line::gone).any(|gone| gone.resource_sites.is_none()) {
        note_resource_sites(app).await?;
    }

    for (line, _) in in_use(app).await?.iter().filter(|(_, gone)| !gone.waits_for_provider) {
        tracing::warn!(
            "the role {} has left the settings, so its grants give nothing; see `lanyard role gone`",
            line.name
        );
    }
    Ok(())
}

/// Notes, for each gone role, which sites have granted it resources. This is done once for each
/// role that goes, since it means reading every resource.
async fn note_resource_sites(app: &App) -> Result<()> {
    let sites = resource_sites(app).await?;
    let note = |record: &mut Site| {
        for line in &mut record.register.get_or_insert_default().lines {
            if let State::Gone(gone) = &mut line.state {
                let site_ids = sites.get(&line.id).cloned().unwrap_or_default();
                gone.resource_sites = Some(site_ids.into_iter().collect());
            }
        }
        Ok(())
    };
    update(app, note).await?;
    Ok(())
}

/// Gives up a gone role for good, and keeps only its name.
pub(in crate::service) async fn close(app: &App, line: &Line) -> Result<()> {
    let close = |record: &mut Site| {
        record.register.get_or_insert_default().close(&line.id, &line.name);
        role_details::forget_role(&mut record.role_details, &line.id);
        Ok(())
    };
    update(app, close).await?;
    Ok(())
}

/// Returns the roles that are gone and that something still points at. The other gone roles keep
/// their ids too, since an instance with older settings may yet grant one.
pub(in crate::service) async fn in_use(app: &App) -> Result<Vec<(Line, Gone)>> {
    let role_index = role_index::current(app).await?;
    let mut in_use = Vec::new();
    for line in role_index.gone() {
        let Some(gone) = line.gone() else { continue };
        if !gone.filter.is_empty()
            || role_index.all_details().any(|details| details.names_role(&line.id))
            || sites_naming(&role_index, line).next().is_some()
            || app.store.find_one::<User>(GRANT, &line.id).await?.is_some()
        {
            in_use.push((line.clone(), gone.clone()));
        }
    }
    Ok(in_use)
}

/// Returns the sites that name a gone role in path rules, required roles or grants on resources.
pub(in crate::service) fn sites_naming<'a>(
    role_index: &'a RoleIndex,
    line: &'a Line,
) -> impl Iterator<Item = &'a Site> {
    let by_resource =
        line.gone().and_then(|gone| gone.resource_sites.as_deref()).unwrap_or_default();
    role_index.sites().map(|indexed| &indexed.site).filter(|site| {
        by_resource.contains(&site.id) || site.named_role_ids().any(|id| *id == line.id)
    })
}

/// Returns, for each role's id, the ids of the sites that have granted it resources.
async fn resource_sites(app: &App) -> Result<BTreeMap<RoleId, BTreeSet<SiteId>>> {
    let mut sites = BTreeMap::<_, BTreeSet<_>>::new();
    let mut resources = app.store.scan::<Resource>(None);
    while let Some(resource) = resources.next().await? {
        for permit in resource.permits {
            if let Subject::Role(id) = permit.subject {
                sites.entry(id).or_default().insert(resource.site_id.clone());
            }
        }
    }
    Ok(sites)
}

/// Finds roles that went before there was a register, and left grants or rules behind under their
/// name.
async fn strays(app: &App) -> Result<Vec<Line>> {
    let role_index = role_index::current(app).await?;
    let mut ids: BTreeSet<RoleId> = resource_sites(app).await?.into_keys().collect();
    ids.extend(role_index.sites().flat_map(|indexed| indexed.site.named_role_ids()).cloned());
    let mut users = app.store.scan::<User>(None);
    while let Some(user) = users.next().await? {
        ids.extend(user.grants.into_iter().map(|grant| grant.role_id));
    }

    let mut strays = Vec::new();
    for id in ids.into_iter().filter(|id| !looks_like_id(id) && role_index.role(id).is_none()) {
        // A site was free to take the name then, and keeps it.
        let is_taken = app.store.find_one::<Site>(ROLE_NAME, &id).await?.is_some();
        let name = if is_taken { format!("{id}.old") } else { id.to_string() };

        let waits_for_provider =
            app.settings.dormant_roles().any(|name| name.eq_ignore_ascii_case(&id));
        let gone = Gone { since: app.now(), waits_for_provider, ..Gone::default() };
        strays.push(Line { id, name, power: Power::None, state: State::Gone(gone) });
    }
    Ok(strays)
}
