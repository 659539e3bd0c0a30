//! Who may do what with a site's own things. A grant on a path holds for all below it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::id::{RoleId, SiteId, UserId};

const MAX_PATH_LEN: usize = 500;

const MAX_DEPTH: usize = 20;

pub const MAX_PERMITS: usize = 500;

/// The grants on one path of one client.
#[derive(Clone, Serialize, Deserialize)]
pub struct Resource {
    pub id: String,
    #[serde(rename = "client_id")]
    pub site_id: SiteId,
    pub path: String,
    pub creator: Option<UserId>,
    pub permits: Vec<Permit>,
}

impl Resource {
    /// Gives `to` what `from` had, unless `to` has a grant here already.
    pub fn repoint(&mut self, from: &Subject, to: &Subject) {
        if self.permits.iter().any(|permit| permit.subject == *to) {
            self.permits.retain(|permit| permit.subject != *from);
        }
        for permit in self.permits.iter_mut().filter(|permit| permit.subject == *from) {
            permit.subject = to.clone();
        }
    }

    /// Begins the key of everything at or below the path, and of nothing else.
    pub fn key(site_id: &SiteId, path: &str) -> String {
        format!("{site_id}{}/", path.trim_end_matches('/'))
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Permit {
    pub subject: Subject,
    pub level: Level,
}

/// By id.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Subject {
    User(UserId),
    Role(RoleId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    Reader,
    Editor,
}

/// The five kinds of actor, each with the rights of those before it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Standing {
    Visitor,
    User,
    Reader,
    Editor,
    Admin,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = Action)]
pub enum ResourceAction {
    Create,
    Read,
    Update,
    Delete,
    /// Whether the resource appears in a listing.
    List,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum State {
    #[default]
    Draft,
    Published,
    Private,
    Archived,
}

#[derive(Clone, Copy, Debug)]
pub struct Facts {
    pub state: State,
    pub is_future: bool,
    pub is_parent_closed: bool,
}

/// What decided. The first five allow.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    Admin,
    Editor,
    Reader,
    Published,
    OpenToUsers,
    NeedsEditor,
    NeedsSignIn,
    Closed,
    NotPublished,
    FutureDated,
    Archived,
}

impl Rule {
    pub fn allows(self) -> bool {
        matches!(
            self,
            Self::Admin | Self::Editor | Self::Reader | Self::Published | Self::OpenToUsers
        )
    }
}

pub fn decide(standing: Standing, action: ResourceAction, facts: Facts) -> Rule {
    match (standing, action) {
        (Standing::Admin, _) => Rule::Admin,
        (Standing::Editor, _) => Rule::Editor,
        (_, ResourceAction::Update | ResourceAction::Delete) => Rule::NeedsEditor,
        (Standing::Visitor, ResourceAction::Create) => Rule::NeedsSignIn,
        (_, ResourceAction::Create) if facts.is_parent_closed => Rule::Closed,
        (_, ResourceAction::Create) => Rule::OpenToUsers,
        (Standing::Reader, ResourceAction::List) if facts.state == State::Archived => {
            Rule::Archived
        }
        (Standing::Reader, _) => Rule::Reader,
        _ if facts.state != State::Published => Rule::NotPublished,
        _ if facts.is_future => Rule::FutureDated,
        _ => Rule::Published,
    }
}

/// Segments are compared exactly, so what a site might resolve is refused.
pub fn checked_path(typed: &str) -> Result<&str, String> {
    let path = typed.strip_suffix('/').unwrap_or(typed);
    let is_name = |segment: &str| {
        !matches!(segment, "" | "." | "..")
            && !segment.contains(|c: char| c.is_control() || c == char::MAX)
    };
    match path.strip_prefix('/').map(|rest| rest.split('/').collect::<Vec<_>>()) {
        _ if typed == "/" => Ok(typed),
        Some(segments)
            if path.len() <= MAX_PATH_LEN
                && segments.len() <= MAX_DEPTH
                && segments.iter().all(|segment| is_name(segment)) =>
        {
            Ok(path)
        }
        _ => Err(format!(
            "A path is like /publisher/world: up to {MAX_DEPTH} names and {MAX_PATH_LEN} bytes, none of them empty, “.” or “..”."
        )),
    }
}

/// The root, each ancestor, and the path itself.
pub fn lineage(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('/').map(|(at, _)| &path[..at.max(1)]).chain((path != "/").then_some(path))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_five_kinds_of_actor() {
        let kinds = [
            Standing::Visitor,
            Standing::User,
            Standing::Reader,
            Standing::Editor,
            Standing::Admin,
        ];
        // Action, state, future-dated or closed, and the least kind that may.
        for (action, state, held_back, least) in [
            (ResourceAction::Read, State::Published, false, Standing::Visitor),
            (ResourceAction::Read, State::Published, true, Standing::Reader),
            (ResourceAction::Read, State::Draft, false, Standing::Reader),
            (ResourceAction::Read, State::Private, false, Standing::Reader),
            (ResourceAction::Read, State::Archived, false, Standing::Reader),
            (ResourceAction::List, State::Published, false, Standing::Visitor),
            (ResourceAction::List, State::Published, true, Standing::Reader),
            (ResourceAction::List, State::Draft, false, Standing::Reader),
            (ResourceAction::List, State::Private, false, Standing::Reader),
            (ResourceAction::List, State::Archived, false, Standing::Editor),
            (ResourceAction::Create, State::Draft, false, Standing::User),
            (ResourceAction::Create, State::Draft, true, Standing::Editor),
            (ResourceAction::Update, State::Published, false, Standing::Editor),
            (ResourceAction::Delete, State::Published, false, Standing::Editor),
        ] {
            let facts = Facts { state, is_future: held_back, is_parent_closed: held_back };
            assert_eq!(
                kinds.map(|kind| decide(kind, action, facts).allows()),
                kinds.map(|kind| kind >= least),
                "{action:?} {facts:?}"
            );
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_key_covers_exactly_what_inherits_from_it(a in "/|(/[ab]{1,2}){1,3}", b in "/|(/[ab]{1,2}){1,3}") {
            let (a, b) = (checked_path(&a).unwrap(), checked_path(&b).unwrap());
            prop_assert_eq!(lineage(b).any(|ancestor| ancestor == a), Resource::key(&"c".into(), b).starts_with(&Resource::key(&"c".into(), a)));
        }
    }
}
