use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::forward_auth::{self, Access, MAX_RULES, PathRule};
use crate::model::id::{RoleId, SiteId};
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::sites::Site;
use crate::model::switch::Switch;
use crate::service::base::{audit, role_index};
use crate::service::sites::registry::{self, Groups};
use crate::service::{Actor, App, Error, Result};

const MAX_ROLES_PER_RULE: usize = 20;

pub fn describe(role_index: &RoleIndex, rule: &PathRule) -> String {
    let who = match &rule.access {
        Access::Public => "Anyone".into(),
        Access::SignedIn => "Anyone who is signed in".into(),
        Access::Roles(ids) => {
            let name = |id: &RoleId| {
                let gone = role_index.gone().iter().find(|line| line.id == *id);
                match (role_index.role(id), gone) {
                    (Some(role), _) => role.name.clone(),
                    (None, Some(line)) => format!("the former role {}", line.name),
                    (None, None) => "a deleted role".into(),
                }
            };
            format!("Holders of {}", ids.iter().map(name).collect::<Vec<_>>().join(" or "))
        }
    };
    if rule.second_step { who + ", with a second step" } else { who }
}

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
        let ids = problems.check("roles", role_index.role_ids(self.roles)).unwrap_or_default();
        let access = match (self.access, self.roles.trim().is_empty()) {
            ("public", _) if self.second_step => {
                return Err(Error::invalid(
                    "access",
                    message!("A public path cannot need a second step."),
                ));
            }
            ("public", true) => Access::Public,
            ("signed_in", true) => Access::SignedIn,
            ("roles", false) if ids.len() <= MAX_ROLES_PER_RULE => Access::Roles(ids),
            ("roles", _) => {
                return Err(Error::invalid(
                    "roles",
                    message!(
                        "Name 1 to {max_roles_per_rule} roles.",
                        max_roles_per_rule = MAX_ROLES_PER_RULE
                    ),
                ));
            }
            ("public" | "signed_in", _) => {
                return Err(Error::invalid(
                    "roles",
                    message!("Leave this empty, or open the path to holders of a role."),
                ));
            }
            _ => {
                return Err(Error::invalid(
                    "access",
                    message!("Choose public, signed_in or roles."),
                ));
            }
        };
        Ok(problems.finish(path.map(|path| PathRule {
            path,
            access,
            second_step: self.second_step,
        }))?)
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
                "A site has at most {max_rules} path rules.",
                max_rules = MAX_RULES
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
    audit::own(app, actor, Action::SiteRuleRemoved, &format!("{}{path}", site.host)).await;
    Ok(())
}

pub async fn allow_preflight(app: &App, actor: &Actor, id: &SiteId, allow: Switch) -> Result<()> {
    let allow = allow.is_on();
    let set = |site: &mut Site| {
        site.allow_preflight = allow;
        Ok(())
    };
    let site = registry::modify(app, actor, id, set).await?;
    audit::own(
        app,
        actor,
        Action::SiteChanged,
        &format!("{}: preflights pass: {allow}", site.host),
    )
    .await;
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
