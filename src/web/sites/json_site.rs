//! The JSON that a program posts to `/client/register` in place of the form.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::json_conditions::{self, SimpleCondition};
use crate::model::sites::condition::Condition;
use crate::model::sites::role::RoleDraft;
use crate::service::sites::oidc_settings::Draft;
use crate::service::sites::registry::{Details, Groups};
use crate::service::sites::tile::TileDraft;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct JsonSite {
    #[serde(default)]
    subdomain: String,
    name: Option<String>,
    start_url: Option<String>,
    hidden: Option<bool>,
    #[serde(default)]
    redirect_uris: Vec<String>,
    #[serde(default)]
    post_logout_redirect_uris: Vec<String>,
    #[serde(default)]
    backchannel_logout_uri: String,
    #[serde(default)]
    public: bool,
    #[serde(default)]
    required_roles: Vec<String>,
    #[serde(default)]
    description: String,
    #[serde(default)]
    roles: Vec<JsonRole>,
    /// Off unless asked for, since programs that register sites may count on getting every role.
    #[serde(default)]
    own_groups_only: bool,
}

impl JsonSite {
    pub fn details(&self) -> Details<'_> {
        Details { subdomain: &self.subdomain, description: &self.description }
    }

    pub fn tile(&self) -> TileDraft {
        TileDraft {
            name: self.name.clone(),
            description: None,
            start_url: self.start_url.clone(),
            hidden_by_owner: self.hidden,
        }
    }

    pub fn role_drafts(&self) -> Vec<RoleDraft> {
        self.roles.iter().map(JsonRole::draft).collect()
    }

    pub fn oidc_draft(&self) -> Draft {
        Draft {
            redirect_uris: self.redirect_uris.join("\n"),
            post_logout_redirect_uris: self.post_logout_redirect_uris.join("\n"),
            backchannel_logout_uri: self.backchannel_logout_uri.clone(),
            public: self.public,
            required_roles: self.required_roles.join(","),
        }
    }

    pub fn groups(&self) -> Groups {
        if self.own_groups_only { Groups::Own } else { Groups::All }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct JsonRole {
    name: String,
    #[serde(default)]
    filter: Map<String, Value>,
    #[serde(default)]
    conditions: BTreeMap<String, SimpleCondition>,
    #[serde(default)]
    granted_only: bool,
}

impl JsonRole {
    fn draft(&self) -> RoleDraft {
        let mut conditions = Vec::new();
        for (field, pattern) in &self.filter {
            // A pattern that is not a string counts as empty, and is refused as such.
            let pattern = pattern.as_str().unwrap_or_default().to_owned();
            conditions.push(Condition::with_pattern(field.clone(), pattern));
        }
        conditions.extend(json_conditions::conditions(self.conditions.clone()));
        RoleDraft { name: self.name.clone(), conditions, granted_only: self.granted_only }
    }
}
