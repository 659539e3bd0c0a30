//! Forward-auth: a proxy asks whether a request may go on to its site.
//!
//! Start with `judge`, in this file. `checked_sessions` finds the user behind the cookies, and
//! `rules` lets a site's owners say who may open which paths.

pub mod checked_sessions;
pub mod rules;

use std::sync::Arc;

use self::checked_sessions::CheckedSession;
use crate::model::base::role_index::RoleIndex;
use crate::model::forward_auth::{Access, PathRule};
use crate::model::message::{Message, message};
use crate::model::sites::Site;
use crate::service::account::lapsed;
use crate::service::base::role_index;
use crate::service::sessions::Presented;
use crate::service::sites::last_sign_in;
use crate::service::{App, Result};

pub struct Request<'a> {
    pub host: &'a str,
    pub path: &'a str,
    pub is_preflight: bool,
}

pub enum Verdict {
    Allow {
        /// The user's session, if someone is signed in.
        checked: Option<Arc<CheckedSession>>,
        /// Role names, separated by commas.
        groups: Arc<str>,
        is_public: bool,
    },
    /// The user must first do something at this path of ours.
    SignIn(&'static str),
    /// The user could ask for a role that lets them in. The text says which.
    LacksRole(Message),
    /// The text tells the user why.
    Deny(Message),
}

const STEP_UP: Verdict = Verdict::SignIn("/login/step-up");

pub async fn judge(
    app: &App,
    cache: &checked_sessions::Cache,
    request: Request<'_>,
    presented: Presented,
) -> Result<Verdict> {
    let role_index = role_index::current(app).await?;
    let Some(indexed) = role_index.at_host(request.host) else {
        return Ok(Verdict::Deny(message!(
            "{host} is not registered with {club}.",
            host = request.host,
            club = app.settings.brand.name
        )));
    };
    if request.is_preflight && indexed.site.allow_preflight {
        return Ok(Verdict::Allow { checked: None, groups: Arc::default(), is_public: true });
    }

    let checked = checked_sessions::find(app, cache, &role_index, presented).await?;
    let rules = indexed.paths.governing(request.path);
    for rule in &rules {
        if let Some(verdict) = objection(&role_index, &indexed.site, rule, checked.as_deref()) {
            return Ok(verdict);
        }
    }

    if checked.is_some() {
        last_sign_in::note(app, &indexed.site.id);
    }
    let groups = checked.as_ref().map(|checked| checked.groups_at(indexed)).unwrap_or_default();
    let is_public = rules.iter().all(|rule| rule.access == Access::Public);
    Ok(Verdict::Allow { checked, groups, is_public })
}

/// Returns the verdict if this rule keeps the request out, and `None` if the rule is met.
fn objection(
    role_index: &RoleIndex,
    site: &Site,
    rule: &PathRule,
    checked: Option<&CheckedSession>,
) -> Option<Verdict> {
    if rule.access == Access::Public {
        return None;
    }
    let Some(checked) = checked else { return Some(Verdict::SignIn("/login")) };

    if let Access::Roles(ids) = &rule.access
        && !ids.iter().any(|id| checked.holds(id))
    {
        if ids.iter().any(|id| checked.withheld_ids.contains(id)) {
            return Some(STEP_UP);
        }
        if ids.iter().any(|id| checked.lapsed_ids.contains(id)) {
            return Some(Verdict::SignIn(lapsed::NEEDED_PATH));
        }
        return Some(Verdict::LacksRole(message!(
            "You are signed in as {email}, but this page is for: {who}.",
            email = checked.email,
            who = rules::describe(role_index, rule)
        )));
    }

    if (rule.second_step || site.second_step) && !checked.is_strong {
        return Some(STEP_UP);
    }
    None
}
