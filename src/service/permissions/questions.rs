//! Answers a site's questions about what a user may do with a resource.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Grant, records};
use crate::model::base::role_index::RoleIndex;
use crate::model::id::{RoleId, UserId};
use crate::model::message::message;
use crate::model::permissions::{
    self, Facts, Level, Permit, Resource, ResourceAction, Rule, Standing, State, Subject,
};
use crate::model::sites::Site;
use crate::model::sites::role::Power;
use crate::model::time::Timestamp;
use crate::service::base::role_index;
use crate::service::sites::back_end::BackEnd;
use crate::service::{App, Error, Result, users};

const MAX_BATCH: usize = 200;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Question {
    /// A user's id. Null, unknown or disabled is a visitor.
    #[schema(value_type = Option<String>)]
    pub user: Option<UserId>,
    pub action: ResourceAction,
    /// For `create`, the path that the new resource would have.
    pub path: String,
    #[serde(default)]
    pub state: State,
    /// While this lies ahead, a published resource is not public.
    #[schema(format = DateTime)]
    pub publish_at: Option<String>,
    /// For `create`: whether the parent is closed to new children.
    #[serde(default)]
    pub closed: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Decision {
    pub allowed: bool,
    pub rule: Rule,
    /// The grant that made the user an editor or reader, if one did.
    pub grant: Option<Grant>,
}

impl Question {
    fn checked_publish_at(&self) -> Result<Option<Timestamp>> {
        let Some(text) = &self.publish_at else { return Ok(None) };
        let Some(time) = Timestamp::from_rfc3339(text) else {
            let problem = message!("Give a time like 2027-01-31T12:00:00Z.");
            return Err(Error::invalid("publish_at", problem));
        };
        Ok(Some(time))
    }
}

/// The one whom a question is about, before any grant is looked at.
struct Person {
    standing: Standing,
    user_ids: HashSet<UserId>,
    role_ids: HashSet<RoleId>,
}

impl Person {
    fn visitor() -> Self {
        Self { standing: Standing::Visitor, user_ids: HashSet::new(), role_ids: HashSet::new() }
    }

    async fn find(app: &App, role_index: &RoleIndex, id: Option<&UserId>) -> Result<Self> {
        let Some(id) = id else { return Ok(Self::visitor()) };
        let user = users::by_any_id(app, id).await?.filter(|user| !user.disabled);
        let Some(user) = user else { return Ok(Self::visitor()) };

        let is_admin = role_index.power(&user, app.now()) == Power::Admin;
        let holdings = role_index.holdings(&user, app.now());
        Ok(Self {
            standing: if is_admin { Standing::Admin } else { Standing::User },
            user_ids: user.all_ids().cloned().collect(),
            role_ids: holdings.map(|held| held.role.id.clone()).collect(),
        })
    }

    fn is_meant_by(&self, subject: &Subject) -> bool {
        match subject {
            Subject::User(id) => self.user_ids.contains(id),
            Subject::Role(id) => self.role_ids.contains(id),
        }
    }
}

/// The paths that have been read so far, each with its record if it has one.
#[derive(Default)]
struct Paths<'a>(HashMap<&'a str, Option<Resource>>);

impl<'a> Paths<'a> {
    /// Reads the path and its ancestors, except for those that were read before.
    async fn read(&mut self, app: &App, site: &Site, path: &'a str) -> Result<()> {
        for ancestor in permissions::lineage(path) {
            if let Entry::Vacant(unread) = self.0.entry(ancestor) {
                unread.insert(records::get(app, site, ancestor).await?);
            }
        }
        Ok(())
    }

    /// Returns the person's highest permit on a path that was read. The nearest one wins a tie.
    fn best_permit(&self, person: &Person, path: &str) -> Option<(&Resource, &Permit)> {
        permissions::lineage(path)
            .flat_map(|ancestor| &self.0[ancestor])
            .flat_map(|resource| resource.permits.iter().map(move |permit| (resource, permit)))
            .filter(|(_, permit)| person.is_meant_by(&permit.subject))
            .max_by_key(|(_, permit)| permit.level)
    }
}

/// Each user and each path is read once, however many questions name it.
pub async fn decide(app: &App, caller: &BackEnd, questions: &[Question]) -> Result<Vec<Decision>> {
    let site = caller.site();
    if questions.len() > MAX_BATCH {
        let problem = message!("Ask at most {max} questions at once.", max = MAX_BATCH);
        return Err(Error::invalid("checks", problem));
    }

    let role_index = role_index::current(app).await?;
    let mut people = HashMap::new();
    let mut paths = Paths::default();
    let mut decisions = Vec::new();
    for question in questions {
        let path = records::checked_path(&question.path)?;
        let publish_at = question.checked_publish_at()?;

        let user_id = question.user.as_ref();
        if let Entry::Vacant(unread) = people.entry(user_id) {
            unread.insert(Person::find(app, &role_index, user_id).await?);
        }
        let person = &people[&user_id];

        // A visitor has no grants, and an admin needs none.
        let mut best = None;
        if person.standing == Standing::User {
            paths.read(app, site, path).await?;
            best = paths.best_permit(person, path);
        }
        let standing = match best.map(|(_, permit)| permit.level) {
            Some(Level::Editor) => Standing::Editor,
            Some(Level::Reader) => Standing::Reader,
            None => person.standing,
        };

        let facts = Facts {
            state: question.state,
            is_future: publish_at.is_some_and(|time| time > app.now()),
            is_parent_closed: question.closed,
        };
        let rule = permissions::decide(standing, question.action, facts);
        let grant = best.and_then(|(resource, permit)| Grant::of(&role_index, resource, permit));
        decisions.push(Decision { allowed: rule.allows(), rule, grant });
    }
    Ok(decisions)
}
