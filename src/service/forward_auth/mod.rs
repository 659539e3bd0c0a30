//! Forward-auth: a proxy asks whether a request may go on to its site. Also the owners' rules for it.

pub mod checked_sessions;
pub mod rules;

use std::sync::Arc;

use self::checked_sessions::Pass;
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
        pass: Option<Arc<Pass>>,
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
    let catalog = role_index::current(app).await?;
    let Some(entry) = catalog.at_host(request.host) else {
        return Ok(Verdict::Deny(format!(
            "{} is not registered with {}.",
            request.host, app.settings.brand.name
        )));
    };
    if request.is_preflight && entry.client.allow_preflight {
        return Ok(Verdict::Allow { pass: None, groups: Arc::default(), is_public: true });
    }
    let pass = checked_sessions::find(app, cache, &catalog, presented).await?;
    let rules = entry.paths.governing(request.path);
    for rule in &rules {
        match (&rule.access, &pass) {
            (Access::Public, _) => {}
            (_, None) => return Ok(Verdict::SignIn("/login")),
            (Access::Roles(ids), Some(pass)) if !ids.iter().any(|id| pass.holds(id)) => {
                if ids.iter().any(|id| pass.withheld_ids.contains(id)) {
                    return Ok(STEP_UP);
                }
                if ids.iter().any(|id| pass.lapsed_ids.contains(id)) {
                    return Ok(Verdict::SignIn(lapsed::NEEDED_PATH));
                }
                let needed = rules::describe(&catalog, rule);
                return Ok(Verdict::Deny(format!(
                    "You are signed in as {}, but this page is for: {needed}.",
                    pass.email
                )));
            }
            (_, Some(pass))
                if (rule.second_step || entry.client.second_step) && !pass.is_strong =>
            {
                return Ok(STEP_UP);
            }
            _ => {}
        }
    }
    let groups = pass.as_ref().map(|pass| pass.groups_at(entry)).unwrap_or_default();
    Ok(Verdict::Allow {
        pass,
        groups,
        is_public: rules.iter().all(|rule| rule.access == Access::Public),
    })
}
