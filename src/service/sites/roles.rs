//! A site's own roles: checking, saving and deleting them.

use super::free_name::{self, Place};
use super::{grants, registry};
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::base::task::Work;
use crate::model::id::{RoleId, SiteId};
use crate::model::message::{Message, message};
use crate::model::problems::Problems;
use crate::model::sites::condition::Condition;
use crate::model::sites::role::{Role, RoleDraft, name_key, sounds_like_power};
use crate::model::sites::{MAX_ROLES, Site, filter_set};
use crate::service::base::{audit, outbox, role_index};
use crate::service::users::attributes::{self, AttributeView};
use crate::service::{Actor, App, Error, Result};
use crate::store::records::ROLE_NAME;

fn name_taken(name: &str) -> Message {
    message!("A role named “{name}” already exists.", name = name.trim())
}

/// Turns drafts into roles, and skips the blank ones. Clashes with other sites' roles are left to
/// the store's unique index.
///
/// `before` is the role that is being changed. What it has already stays allowed.
pub(in crate::service) async fn checked(
    app: &App,
    host: &str,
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
        if let Some(problem) = name_problem(&role_index, &role.name, &roles, before) {
            let problem =
                free_name::suggest(app, problem, &role.name, Place { host, drafts }).await?;
            problems.add(format!("roles.{index}.name"), problem);
        }
        for (row, condition) in draft.conditions.iter().enumerate() {
            if let Some(problem) = privacy_problem(&attributes, condition, before) {
                let input = condition.field_input();
                problems.add(format!("roles.{index}.filter.{row}.{input}"), problem);
            }
        }
        roles.push(Role { id: app.new_id().into(), ..role });
    }
    Ok(roles)
}

/// Says why a site cannot have a role of this name. `earlier` are the roles above it in the form.
fn name_problem(
    role_index: &RoleIndex,
    name: &str,
    earlier: &[Role],
    before: Option<&Role>,
) -> Option<Message> {
    let is_repeated = earlier.iter().any(|role| role.name.eq_ignore_ascii_case(name));
    if role_index.is_club_role(name) || is_repeated {
        return Some(name_taken(name));
    }
    let is_new = before.is_none_or(|before| before.name != name);
    if role_index.is_reserved(name) || (is_new && sounds_like_power(name)) {
        return Some(message!(
            "“{name}” is reserved, since other sites may take it for a club role.",
            name
        ));
    }
    None
}

/// A condition on a private attribute may stay as it is, but cannot be added or changed.
fn privacy_problem(
    attributes: &[AttributeView],
    condition: &Condition,
    before: Option<&Role>,
) -> Option<Message> {
    let field = condition.field.trim();
    let pattern_before = before.and_then(|role| role.filter.get(field));
    let is_new = pattern_before.is_none_or(|before| condition.pattern().as_ref() != Ok(before));
    let is_private = attributes.iter().any(|known| known.private && known.name == field);
    if is_new && is_private {
        return Some(message!(
            "“{field}” is private. An administrator can open it to sites' filters.",
            field
        ));
    }
    None
}

/// Returns the names of the open attributes, and of the private ones that are typed already. So an
/// error that lists the known fields gives away no other private name.
pub(super) fn fields_for(attributes: &[AttributeView], drafts: &[RoleDraft]) -> Vec<String> {
    let is_typed = |name: &str| {
        drafts.iter().flat_map(|draft| &draft.conditions).any(|typed| typed.field.trim() == name)
    };
    let shown = attributes.iter().filter(|known| !known.private || is_typed(&known.name));
    shown.map(|known| known.name.clone()).collect()
}

/// Frees a role name that some site no longer uses, if `may_take` returns true for that site.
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

/// Checks that a site's filters fit into memory together. A fault is shown beside the draft with
/// this index.
pub(in crate::service) fn check_size(roles: &[Role], index: usize) -> Result<()> {
    if filter_set::fit_together(roles.iter().map(|role| &role.filter)) {
        return Ok(());
    }
    let problem = message!(
        "Together, this site's filters are too large. Use fewer, drop any needless .*, or lower repeat counts."
    );
    Err(Error::invalid(&format!("roles.{index}.filter"), problem))
}

fn too_many() -> Error {
    Error::refused(message!("A site has at most {max} roles.", max = MAX_ROLES))
}

/// Says which names the unique index refused.
pub(in crate::service) async fn clashes(
    app: &App,
    host: &str,
    drafts: &[RoleDraft],
) -> Result<Problems> {
    let mut problems = Problems::default();
    for (index, draft) in drafts.iter().enumerate() {
        let key = name_key(draft.name.trim());
        if app.store.find_one::<Site>(ROLE_NAME, &key).await?.is_some() {
            let place = Place { host, drafts };
            let problem =
                free_name::suggest(app, name_taken(&draft.name), &draft.name, place).await?;
            problems.add(format!("roles.{index}.name"), problem);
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
    let drafts = std::slice::from_ref(draft);
    let role = checked(app, &site.host, drafts, before, &mut problems).await?.pop();
    if role.is_none() {
        problems.add("roles.0.name", message!("Enter a name."));
    }
    let mut role = problems.finish(role)?;
    if let Some(id) = role_id {
        role.id = id.clone();
    }

    let apply = |site: &mut Site| {
        let has_same_name =
            |other: &Role| other.id != role.id && other.name.eq_ignore_ascii_case(&role.name);
        if site.roles.iter().any(has_same_name) {
            return Err(Error::taken("roles.0.name", name_taken(&role.name)));
        }
        let is_new = site.role(&role.id).is_none();
        if is_new && role_id.is_some() {
            return Err(Error::NotFound);
        }
        if is_new && site.roles.len() >= MAX_ROLES {
            return Err(too_many());
        }
        site.put_role(role.clone());
        check_size(&site.roles, 0)
    };

    let is_also_theirs =
        |other: &Site| other.id != site.id && registry::require_keeper(actor, other).is_ok();
    release_former_name(app, &role.name, is_also_theirs).await?;
    let site = match registry::modify(app, actor, site_id, apply).await {
        Err(Error::Taken(_)) => {
            let place = Place { host: &site.host, drafts };
            let problem =
                free_name::suggest(app, name_taken(&role.name), &role.name, place).await?;
            return Err(Error::taken("roles.0.name", problem));
        }
        other => other?,
    };

    let detail = format!("{} of {}", role.name, site.host);
    audit::own(app, actor, Action::RoleSaved, &detail).await;
    Ok(())
}

/// Returns a role that the actor may change, grant and take back.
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

    let detail = format!("{} of {}", role.name, site.host);
    audit::own(app, actor, Action::RoleDeleted, &detail).await;
    Ok(())
}

/// Removes the role and its grants. This can be repeated after a crash.
pub(in crate::service) async fn erase(app: &App, site_id: &SiteId, role_id: &RoleId) -> Result<()> {
    app.store.update(site_id, |site: &mut Site| site.remove_role(role_id)).await?;
    app.role_index.invalidate();
    grants::erase_all(app, role_id).await
}
