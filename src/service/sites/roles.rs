//! A client's own roles: trying a filter, saving and deleting.

use super::{grants, registry};
use crate::model::base::audit_action::Action;
use crate::model::base::task::Work;
use crate::model::id::{RoleId, SiteId};
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::sites::role::{Role, RoleDraft, name_key, sounds_like_power};
use crate::model::sites::{MAX_ROLES, Site, filter_set};
use crate::service::base::{audit, outbox, role_index};
use crate::service::users::attributes::{self, AttributeView};
use crate::service::{Actor, App, Error, Result};
use crate::store::records::ROLE_NAME;

fn name_taken(name: &str) -> String {
    format!("A role named “{}” already exists.", name.trim())
}

/// Blank drafts are skipped. Clashes with other clients are left to the store's unique index.
///
/// `before` is the role that is being changed. What it has already stays allowed.
pub(in crate::service) async fn checked(
    app: &App,
    drafts: &[RoleDraft],
    before: Option<&Role>,
    problems: &mut Problems,
) -> Result<Vec<Role>> {
    if drafts.len() > MAX_ROLES {
        return Err(too_many());
    }
    let role_index = role_index::current(app).await?;
    let attributes = attributes::all(app).await?;
    let fields = fields_for(&attributes, drafts);
    let mut roles: Vec<Role> = Vec::new();
    for (index, draft) in drafts.iter().enumerate().filter(|(_, draft)| !draft.is_blank()) {
        let role = draft.checked(index, &fields, problems);
        let name = &role.name;
        let at_name = format!("roles.{index}.name");
        let is_renamed = before.is_none_or(|before| before.name != *name);
        if role_index.is_club_role(name) || roles.iter().any(|r| r.name.eq_ignore_ascii_case(name))
        {
            problems.add(at_name, name_taken(name));
        } else if role_index.is_reserved(name) || (is_renamed && sounds_like_power(name)) {
            let cause = "is reserved, since other sites may take it for a club role";
            problems.add(
                at_name,
                message!(
                    "“{name}” {cause}. Put your site's name in it, as in “wiki_{name}”.",
                    name,
                    cause
                ),
            );
        }
        for (row, condition) in draft.conditions.iter().enumerate() {
            let field = condition.field.trim();
            let is_new = before.and_then(|role| role.filter.get(field)) != Some(&condition.pattern);
            if is_new && attributes.iter().any(|known| known.private && known.name == field) {
                problems.add(
                    format!("roles.{index}.filter.{row}.field"),
                    message!(
                        "“{field}” is private. An administrator can open it to sites' filters.",
                        field
                    ),
                );
            }
        }
        roles.push(Role { id: app.new_id().into(), ..role });
    }
    Ok(roles)
}

/// The open attributes, and the private ones that are typed already, so that a list of the known
/// fields names no others.
pub(super) fn fields_for(attributes: &[AttributeView], drafts: &[RoleDraft]) -> Vec<String> {
    let is_typed = |name: &str| {
        drafts.iter().flat_map(|draft| &draft.conditions).any(|typed| typed.field.trim() == name)
    };
    let shown = attributes.iter().filter(|known| !known.private || is_typed(&known.name));
    shown.map(|known| known.name.clone()).collect()
}

/// Lets go of a name that a site no longer uses, if `may_take` allows it of that site.
pub(in crate::service) async fn release_former_name(
    app: &App,
    name: &str,
    may_take: impl Fn(&Site) -> bool,
) -> Result<()> {
    let holder = app.store.find_one::<Site>(ROLE_NAME, &name_key(name)).await?;
    if let Some(holder) = holder.filter(may_take) {
        let release = |site: &mut Site| {
            site.former_role_names.retain(|former| !former.eq_ignore_ascii_case(name))
        };
        app.store.update(&holder.id, release).await?;
    }
    Ok(())
}

/// The fault is shown beside the draft with this index.
pub(in crate::service) fn check_size(roles: &[Role], index: usize) -> Result<()> {
    if filter_set::fit_together(roles.iter().map(|role| &role.filter)) {
        return Ok(());
    }
    Err(Error::invalid(
        &format!("roles.{index}.filter"),
        message!(
            "Together, this site's filters are too large. Use fewer, drop any needless .*, or lower repeat counts."
        ),
    ))
}

fn too_many() -> Error {
    Error::refused(message!("A site has at most {max_roles} roles.", max_roles = MAX_ROLES))
}

/// Says which names the unique index refused.
pub(in crate::service) async fn clashes(app: &App, drafts: &[RoleDraft]) -> Result<Problems> {
    let mut problems = Problems::default();
    for (index, draft) in drafts.iter().enumerate() {
        if app.store.find_one::<Site>(ROLE_NAME, &name_key(draft.name.trim())).await?.is_some() {
            problems.add(format!("roles.{index}.name"), name_taken(&draft.name));
        }
    }
    Ok(problems)
}

/// Replaces the role `role_id`, which keeps its grants, or adds a new one.
pub async fn save(
    app: &App,
    actor: &Actor,
    site_id: &SiteId,
    role_id: Option<&RoleId>,
    draft: &RoleDraft,
) -> Result<()> {
    let site = registry::get(app, actor, site_id).await?;
    let before = role_id.and_then(|id| site.role(id));
    let mut problems = Problems::default();
    let role = checked(app, std::slice::from_ref(draft), before, &mut problems).await?.pop();
    if role.is_none() {
        problems.add("roles.0.name", message!("Enter a name."));
    }
    let mut role = problems.finish(role)?;
    role.id = role_id.cloned().unwrap_or(role.id);
    let taken = || Error::taken("roles.0.name", name_taken(&role.name));
    let apply = |site: &mut Site| {
        if site
            .roles
            .iter()
            .any(|other| other.id != role.id && other.name.eq_ignore_ascii_case(&role.name))
        {
            return Err(taken());
        }
        match site.role(&role.id) {
            None if role_id.is_some() => return Err(Error::NotFound),
            None if site.roles.len() >= MAX_ROLES => return Err(too_many()),
            _ => site.put_role(role.clone()),
        }
        check_size(&site.roles, 0)
    };
    let is_theirs =
        |other: &Site| other.id != site.id && registry::require_keeper(actor, other).is_ok();
    release_former_name(app, &role.name, is_theirs).await?;
    let site = match registry::modify(app, actor, site_id, apply).await {
        Err(Error::Taken(_)) => return Err(taken()),
        other => other?,
    };
    audit::own(app, actor, Action::RoleSaved, &format!("{} of {}", role.name, site.host)).await;
    Ok(())
}

/// A role that the actor may change, grant and take back.
pub(in crate::service) async fn get(
    app: &App,
    actor: &Actor,
    site_id: &SiteId,
    role_id: &RoleId,
) -> Result<(Site, Role)> {
    let site = registry::get(app, actor, site_id).await?;
    registry::require_keeper(actor, &site)?;
    let role = site.role(role_id).ok_or(Error::NotFound)?.clone();
    Ok((site, role))
}

pub async fn delete(app: &App, actor: &Actor, site_id: &SiteId, role_id: &RoleId) -> Result<()> {
    let (site, role) = get(app, actor, site_id, role_id).await?;
    let work = Work::DeleteRole { site_id: site.id.clone(), role_id: role.id.clone() };
    outbox::commit(app, work, erase(app, &site.id, &role.id)).await?;
    audit::own(app, actor, Action::RoleDeleted, &format!("{} of {}", role.name, site.host)).await;
    Ok(())
}

pub(in crate::service) async fn erase(app: &App, site_id: &SiteId, role_id: &RoleId) -> Result<()> {
    app.store.update(site_id, |site: &mut Site| site.remove_role(role_id)).await?;
    app.role_index.invalidate();
    grants::erase_all(app, role_id).await
}
