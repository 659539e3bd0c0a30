//! What a site's owners can set for forward-auth: path rules, preflights and `Remote-Groups`.

use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::forward_auth::{self, Access, MAX_RULES, PathRule};
use crate::model::id::{RoleId, SiteId};
use crate::model::message::{Message, message};
use crate::model::problems::Problems;
use crate::model::sites::Site;
use crate::model::switch::Switch;
use crate::service::base::{audit, role_index};
use crate::service::sites::registry::{self, Groups};
use crate::service::{Actor, App, Error, Result};

const MAX_ROLES_PER_RULE: usize = 20;

/// Says in words whom the rule lets in.
pub fn describe(role_index: &RoleIndex, rule: &PathRule) -> Message {
    match (&rule.access, rule.second_step) {
        (Access::Public, false) => message!("Anyone"),
        (Access::Public, true) => message!("Anyone, with a second step"),
        (Access::SignedIn, false) => message!("Anyone who is signed in"),
        (Access::SignedIn, true) => message!("Anyone who is signed in, with a second step"),
        (Access::Roles(ids), false) => {
            message!("Holders of {roles}", roles = any_of(role_index, ids))
        }
        (Access::Roles(ids), true) => {
            message!("Holders of {roles}, with a second step", roles = any_of(role_index, ids))
        }
    }
}

/// Lists the roles' names as "a or b or c".
fn any_of(role_index: &RoleIndex, ids: &[RoleId]) -> Message {
    let names = ids.iter().map(|id| role_label(role_index, id));
    names.reduce(|earlier, next| message!("{earlier} or {next}", earlier, next)).unwrap_or_default()
}

fn role_label(role_index: &RoleIndex, id: &RoleId) -> Message {
    if let Some(role) = role_index.role(id) {
        return message!("{name}", name = role.name);
    }
    match role_index.gone().iter().find(|line| line.id == *id) {
        Some(line) => message!("the former role {name}", name = line.name),
        None => message!("a deleted role"),
    }
}

/// A path rule as it was typed.
pub struct RuleDraft<'a> {
    pub path: &'a str,
    pub access: &'a str,
    /// Names, separated by commas or spaces.
    pub roles: &'a str,
    pub second_step: bool,
}

impl RuleDraft<'_> {
    fn checked(&self, role_index: &RoleIndex) -> Result<PathRule> {
        let mut problems = Problems::default();
        let path = problems.check("path", forward_auth::checked_path(self.path));
        let role_ids = problems.check("roles", role_index.role_ids(self.roles)).unwrap_or_default();
        let access = self.checked_access(role_ids)?;
        let path = problems.finish(path)?;
        Ok(PathRule { path, access, second_step: self.second_step })
    }

    fn checked_access(&self, role_ids: Vec<RoleId>) -> Result<Access> {
        let names_roles = !self.roles.trim().is_empty();
        match self.access {
            "public" if self.second_step => {
                Err(Error::invalid("access", message!("A public path cannot need a second step.")))
            }
            "public" | "signed_in" if names_roles => {
                let problem = message!("Leave this empty, or open the path to holders of a role.");
                Err(Error::invalid("roles", problem))
            }
            "roles" if !names_roles || role_ids.len() > MAX_ROLES_PER_RULE => {
                let problem = message!("Name 1 to {max} roles.", max = MAX_ROLES_PER_RULE);
                Err(Error::invalid("roles", problem))
            }
            "public" => Ok(Access::Public),
            "signed_in" => Ok(Access::SignedIn),
            "roles" => Ok(Access::Roles(role_ids)),
            _ => Err(Error::invalid("access", message!("Choose public, signed_in or roles."))),
        }
    }
}

/// Replaces the rule for the same path, if there is one.
pub async fn save_rule(app: &App, actor: &Actor, id: &SiteId, draft: RuleDraft<'_>) -> Result<()> {
    registry::get(app, actor, id).await?;
    let role_index = role_index::current(app).await?;
    let rule = draft.checked(&role_index)?;

    let save = |site: &mut Site| {
        site.paths.retain(|other| !other.has_path_of(&rule));
        site.paths.push(rule.clone());
        site.paths.sort_by(|a, b| a.path.cmp(&b.path));
        if site.paths.len() > MAX_RULES {
            return Err(Error::refused(message!(
                "A site has at most {max} path rules.",
                max = MAX_RULES
            )));
        }
        Ok(())
    };
    let site = registry::modify(app, actor, id, save).await?;

    let detail = format!("{}{}: {}", site.host, rule.path, describe(&role_index, &rule));
    audit::own(app, actor, Action::SiteRuleSaved, &detail).await;
    Ok(())
}

pub async fn remove_rule(app: &App, actor: &Actor, id: &SiteId, path: &str) -> Result<()> {
    let remove = |site: &mut Site| {
        let index = site.paths.iter().position(|rule| rule.path == path).ok_or(Error::NotFound)?;
        site.paths.remove(index);
        Ok(())
    };
    let site = registry::modify(app, actor, id, remove).await?;
    let detail = format!("{}{path}", site.host);
    audit::own(app, actor, Action::SiteRuleRemoved, &detail).await;
    Ok(())
}

pub async fn allow_preflight(app: &App, actor: &Actor, id: &SiteId, allow: Switch) -> Result<()> {
    let allow = allow.is_on();
    let set = |site: &mut Site| {
        site.allow_preflight = allow;
        Ok(())
    };
    let site = registry::modify(app, actor, id, set).await?;
    let detail = format!("{}: preflights pass: {allow}", site.host);
    audit::own(app, actor, Action::SiteChanged, &detail).await;
    Ok(())
}

pub async fn choose_groups(app: &App, actor: &Actor, id: &SiteId, groups: Groups) -> Result<()> {
    let set = |site: &mut Site| {
        site.own_groups_only = groups == Groups::Own;
        Ok(())
    };
    let site = registry::modify(app, actor, id, set).await?;
    let detail = format!("{}: only its own groups: {}", site.host, site.own_groups_only);
    audit::own(app, actor, Action::SiteChanged, &detail).await;
    Ok(())
}
