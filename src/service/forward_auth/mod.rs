//! Forward-auth: a proxy asks whether a request may go on to its site. Also the owners' rules for it.

pub mod checked_sessions;
pub mod rules;

use std::sync::Arc;

use self::checked_sessions::CheckedSession;
use crate::model::forward_auth::Access;
use crate::service::account::lapsed;
use crate::service::base::role_index;
use crate::service::sessions::Presented;
use crate::service::{App, Result};

pub struct Request<'a> {
    pub host: &'a str,
    pub path: &'a str,
    pub is_preflight: bool,
}

pub enum Verdict {
    /// With the user, if there is one.
    Allow {
        checked: Option<Arc<CheckedSession>>,
        /// Role names, separated by commas.
        groups: Arc<str>,
        is_public: bool,
    },
    /// With the path of ours where the user can mend it.
    SignIn(&'static str),
    Deny(String),
}

const STEP_UP: Verdict = Verdict::SignIn("/login/step-up");

pub async fn judge(
    app: &App,
    cache: &checked_sessions::Cache,
    request: Request<'_>,
    presented: Presented,
) -> Result<Verdict> {
    let role_index = role_index::current(app).await?;
    let Some(entry) = role_index.at_host(request.host) else {
        return Ok(Verdict::Deny(format!(
            "{} is not registered with {}.",
            request.host, app.settings.brand.name
        )));
    };
    if request.is_preflight && entry.site.allow_preflight {
        return Ok(Verdict::Allow { checked: None, groups: Arc::default(), is_public: true });
    }
    let checked = checked_sessions::find(app, cache, &role_index, presented).await?;
    let rules = entry.paths.governing(request.path);
    for rule in &rules {
        match (&rule.access, &checked) {
            (Access::Public, _) => {}
            (_, None) => return Ok(Verdict::SignIn("/login")),
            (Access::Roles(ids), Some(checked)) if !ids.iter().any(|id| checked.holds(id)) => {
                if ids.iter().any(|id| checked.withheld_ids.contains(id)) {
                    return Ok(STEP_UP);
                }
                if ids.iter().any(|id| checked.lapsed_ids.contains(id)) {
                    return Ok(Verdict::SignIn(lapsed::NEEDED_PATH));
                }
                let needed = rules::describe(&role_index, rule);
                return Ok(Verdict::Deny(format!(
                    "You are signed in as {}, but this page is for: {needed}.",
                    checked.email
                )));
            }
            (_, Some(checked))
                if (rule.second_step || entry.site.second_step) && !checked.is_strong =>
            {
                return Ok(STEP_UP);
            }
            _ => {}
        }
    }
    let groups = checked.as_ref().map(|checked| checked.groups_at(entry)).unwrap_or_default();
    Ok(Verdict::Allow {
        checked,
        groups,
        is_public: rules.iter().all(|rule| rule.access == Access::Public),
    })
}
