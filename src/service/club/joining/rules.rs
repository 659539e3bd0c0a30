//! Publishes and withdraws the club rules.

use serde::Serialize;
use utoipa::ToSchema;

use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::message::message;
use crate::model::sign_in::club_rules::{self, ClubRules};
use crate::service::base::admin::Admin;
use crate::service::base::api_time::Time;
use crate::service::sign_in::joining::rules;
use crate::service::{App, Error, Result};

#[derive(Serialize, ToSchema)]
#[schema(as = ClubRules)]
pub struct RulesView {
    pub version: u32,
    /// Plain text, in which line breaks are kept.
    pub text: String,
    pub published_at: Time,
}

impl RulesView {
    pub fn of(rules: ClubRules) -> Self {
        Self { version: rules.version, text: rules.text, published_at: Time(rules.published_at) }
    }
}

/// Makes a new version, which everyone accepts at their next sign-in. The same text again makes none.
pub async fn publish(app: &App, admin: &Admin, typed: &str) -> Result<RulesView> {
    admin.require(Scope::UsersWrite)?;
    let text = club_rules::checked_text(typed).map_err(|cause| Error::invalid("text", cause))?;
    let newest = rules::newest(app).await?;
    if let Some(same) = newest.as_ref().filter(|newest| newest.text == text) {
        return Ok(RulesView::of(same.clone()));
    }
    let rules = add_version(app, newest, text).await?;
    admin.did(app, Action::RulesPublished, None, &rules.version.to_string()).await;
    Ok(RulesView::of(rules))
}

/// Nobody is asked any more. What users have accepted stays on record.
pub async fn withdraw(app: &App, admin: &Admin) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    let Some(current) = rules::current(app).await? else { return Ok(()) };
    add_version(app, Some(current), String::new()).await?;
    admin.did(app, Action::RulesWithdrawn, None, "").await;
    Ok(())
}

async fn add_version(app: &App, newest: Option<ClubRules>, text: String) -> Result<ClubRules> {
    let version = newest.map_or(1, |newest| newest.version + 1);
    let rules = ClubRules { id: ClubRules::id_of(version), version, text, published_at: app.now() };
    if !app.store.ensure(&rules).await? {
        return Err(Error::refused(message!(
            "Another administrator has just changed the rules. Read their version, and try again."
        )));
    }
    Ok(rules)
}
