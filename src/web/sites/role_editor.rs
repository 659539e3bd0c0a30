//! The part of a form where roles are typed. Its buttons work without JavaScript: each one
//! submits the form, which comes back changed.

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::model::sites::filter::{self, MAX_CONDITIONS, PROFILE_FIELDS};
use crate::model::sites::role::{Condition, Power, RoleDraft};
use crate::service::Result;
use crate::service::sites::filter_trial::{self, Trial};
use crate::service::users::attributes;
use crate::web::base::form::Form;
use crate::web::base::request::SignedIn;

pub struct Editor {
    pub drafts: Vec<RoleDraft>,
    trials: Vec<Option<Trial>>,
    pub fields: Vec<String>,
    /// The input that was just added.
    pub focus: String,
    pub is_name_fixed: bool,
}

impl Editor {
    pub async fn new(visit: &SignedIn, mut drafts: Vec<RoleDraft>) -> Result<Self> {
        if drafts.is_empty() {
            drafts.push(RoleDraft::default());
        }
        for draft in drafts.iter_mut().filter(|draft| draft.conditions.is_empty()) {
            draft.conditions.push(Condition::default());
        }
        let mut fields = PROFILE_FIELDS.map(String::from).to_vec();
        let known = attributes::all(visit.app()).await?.into_iter();
        let shown = known.filter(|known| !known.private || visit.actor.power == Power::Admin);
        fields.extend(shown.map(|known| known.name));
        Ok(Self { drafts, trials: Vec::new(), fields, focus: String::new(), is_name_fixed: false })
    }

    pub async fn read(visit: &SignedIn, form: &Form) -> Result<Self> {
        let draft = |role: usize| {
            let at = format!("roles.{role}");
            let condition = |row: usize| {
                let get = |part: &str| form.get(&format!("{at}.filter.{row}.{part}")).to_owned();
                let typed = form.has(&format!("{at}.filter.{row}.pattern"));
                typed.then(|| Condition {
                    field: get("field"),
                    pattern: get("pattern"),
                    sample: get("sample"),
                })
            };
            form.has(&format!("{at}.name")).then(|| RoleDraft {
                name: form.get(&format!("{at}.name")).to_owned(),
                conditions: (0..).map_while(condition).collect(),
                granted_only: form.is_on(&format!("{at}.granted_only")),
            })
        };
        Self::new(visit, (0..).map_while(draft).collect()).await
    }

    /// The roles that were typed before the user had to sign in, if any.
    pub async fn kept(visit: &SignedIn, form: &Form) -> Result<Option<Self>> {
        if form.is_kept && form.has("roles.0.name") {
            return Self::read(visit, form).await.map(Some);
        }
        Ok(None)
    }

    /// Carries out the button that was pressed. False if that was the one that saves.
    pub async fn act(&mut self, visit: &SignedIn, form: &Form) -> Result<bool> {
        if form.has("try") {
            self.trials =
                filter_trial::try_filters(visit.app(), &visit.actor, &self.drafts).await?;
        } else if form.has("add_role") {
            self.focus = format!("roles.{}.name", self.drafts.len());
            self.drafts
                .push(RoleDraft { conditions: vec![Condition::default()], ..RoleDraft::default() });
        } else if let Ok(index) = form.get("add_condition").parse::<usize>() {
            if let Some(draft) =
                self.drafts.get_mut(index).filter(|draft| draft.conditions.len() < MAX_CONDITIONS)
            {
                self.focus = format!("roles.{index}.filter.{}.field", draft.conditions.len());
                draft.conditions.push(Condition::default());
            }
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    pub fn trial(&self, index: &usize) -> Option<&Trial> {
        self.trials.get(*index)?.as_ref()
    }

    /// The fields of a draft through which users could give themselves the role.
    pub fn editable_fields(&self, draft: &RoleDraft) -> String {
        let source =
            draft.conditions.iter().map(|c| (c.field.trim().to_owned(), String::new())).collect();
        filter::editable_fields(&source).join(" and ")
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct JsonRole {
    name: String,
    #[serde(default)]
    filter: Map<String, Value>,
    #[serde(default)]
    granted_only: bool,
}

impl From<JsonRole> for RoleDraft {
    fn from(role: JsonRole) -> Self {
        // A pattern that is no string counts as empty, and is refused as such.
        let condition = |(field, pattern): (String, Value)| Condition {
            field,
            pattern: pattern.as_str().unwrap_or_default().to_owned(),
            sample: String::new(),
        };
        let conditions = role.filter.into_iter().map(condition).collect();
        Self { name: role.name, conditions, granted_only: role.granted_only }
    }
}
