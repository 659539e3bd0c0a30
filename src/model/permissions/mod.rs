//! Who may do what with a site's own things. A grant on a path holds for all below it.
//!
//! A `Resource` stores the grants on one path. Start with `decide`, which is the whole table of
//! rules.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::id::{RoleId, SiteId, UserId};
use crate::model::message::{Message, message};

const MAX_PATH_LEN: usize = 500;

const MAX_DEPTH: usize = 20;

pub const MAX_PERMITS: usize = 500;

/// The grants on one path of one site.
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

    /// Returns the path's key. The keys of everything at or below the path begin with it, and no
    /// others.
    pub fn key(site_id: &SiteId, path: &str) -> String {
        format!("{site_id}{}/", path.trim_end_matches('/'))
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Permit {
    pub subject: Subject,
    pub level: Level,
}

/// Whom a permit is for.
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

/// What the site has told us about the resource.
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
        // What is left is reading or listing, by someone with no grant.
        _ if facts.state != State::Published => Rule::NotPublished,
        _ if facts.is_future => Rule::FutureDated,
        _ => Rule::Published,
    }
}

/// Returns the path without its trailing slash. Segments are compared exactly, so those that a site
/// might resolve, such as `..`, are refused.
pub fn checked_path(typed: &str) -> Result<&str, Message> {
    if typed == "/" {
        return Ok(typed);
    }
    let path = typed.strip_suffix('/').unwrap_or(typed);
    if !is_plain_path(path) {
        return Err(message!(
            "A path is like /publisher/world: up to {names} names and {bytes} bytes, none of them empty, “.” or “..”.",
            names = MAX_DEPTH,
            bytes = MAX_PATH_LEN
        ));
    }
    Ok(path)
}

fn is_plain_path(path: &str) -> bool {
    let Some(below_root) = path.strip_prefix('/') else { return false };
    let segments: Vec<&str> = below_root.split('/').collect();
    let is_name = |segment: &str| {
        !matches!(segment, "" | "." | "..")
            && !segment.contains(|c: char| c.is_control() || c == char::MAX)
    };
    path.len() <= MAX_PATH_LEN && segments.len() <= MAX_DEPTH && segments.into_iter().all(is_name)
}

/// Returns the root, each ancestor, and the path itself.
pub fn lineage(path: &str) -> impl Iterator<Item = &str> {
    // The text before the first slash is empty, so the root keeps its slash.
    let ancestors = path.match_indices('/').map(|(at, _)| &path[..at.max(1)]);
    let itself = if path == "/" { None } else { Some(path) };
    ancestors.chain(itself)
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
            let a = checked_path(&a).unwrap();
            let b = checked_path(&b).unwrap();
            prop_assert_eq!(lineage(b).any(|ancestor| ancestor == a), Resource::key(&"c".into(), b).starts_with(&Resource::key(&"c".into(), a)));
        }
    }
}
