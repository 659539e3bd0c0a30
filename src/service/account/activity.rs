//! Turns events of the audit log into lines that people read: a user's own activity, and the
//! console's audit log. This decides what each person is called; `model/base/audit_wording` has
//! the sentences.

use std::collections::{BTreeSet, HashMap};

use futures_util::future::try_join_all;

use crate::model::base::audit::Agent;
use crate::model::base::audit_wording::{self, Scene, Subject};
use crate::model::base::role_index::RoleIndex;
use crate::model::id::{SiteId, UserId};
use crate::model::message::{Message, message};
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::audit::{self, EventView};
use crate::service::base::paging::{Cursor, Listing};
use crate::service::base::role_index;
use crate::service::{Actor, App, Result, users};

/// How many people are looked up at once. MongoDB answers them with one query.
const BATCH: usize = 100;

pub struct Line {
    pub at: Timestamp,
    pub sentence: Vec<Piece>,
    pub notes: Vec<Message>,
    /// The network address that it came from. Empty if there is none, or the reader may not see it.
    pub address: String,
    pub icon: &'static str,
    pub is_alarming: bool,
}

/// A run of a sentence's text.
pub struct Piece {
    pub text: String,
    pub is_stressed: bool,
    pub link: Option<String>,
}

/// Lists the user's own activity, newest first.
///
/// Nobody else is looked up for a user who is no admin. They see the username that another person
/// had when they acted, and so cannot follow anyone's later names.
pub async fn own(app: &App, actor: &Actor, cursor: &Cursor) -> Result<Listing<Line>> {
    let events = audit::of_actor(app, actor, cursor).await?;
    let directory = match Admin::of(actor) {
        Ok(_) => Some(look_up(app, &events.items).await?),
        Err(_) => None,
    };
    lines(app, events, &People { reader: Some(&actor.user), directory }).await
}

/// Words events that an admin has found. It names everyone, the reader too.
pub async fn for_admin(app: &App, _: &Admin, events: Listing<EventView>) -> Result<Listing<Line>> {
    let directory = Some(look_up(app, &events.items).await?);
    lines(app, events, &People { reader: None, directory }).await
}

/// Finds each person once, by the id in the event. A merged account leads to the one that stayed.
async fn look_up(app: &App, events: &[EventView]) -> Result<HashMap<String, User>> {
    let ids = events.iter().flat_map(|event| [&event.by_id, &event.user_id]).flatten();
    let distinct: BTreeSet<&str> = ids.map(String::as_str).collect();
    let ids: Vec<UserId> = distinct.into_iter().map(UserId::from).collect();

    let mut directory = HashMap::new();
    for batch in ids.chunks(BATCH) {
        let found = try_join_all(batch.iter().map(|id| users::by_any_id(app, id))).await?;
        for (id, user) in batch.iter().zip(found) {
            directory.extend(user.map(|user| (id.to_string(), user)));
        }
    }
    Ok(directory)
}

async fn lines(
    app: &App,
    events: Listing<EventView>,
    people: &People<'_>,
) -> Result<Listing<Line>> {
    let role_index = role_index::current(app).await?;
    let items = events.items.iter().map(|event| line(app, &role_index, people, event));
    Ok(Listing { items: items.collect(), next: events.next })
}

fn line(app: &App, role_index: &RoleIndex, people: &People, event: &EventView) -> Line {
    let subject = people.subject(event);
    let (user, whose) = people.user_and_whose(event, subject);
    let scene = Scene {
        actor: people.actor(event, role_index).to_string(),
        user: user.to_string(),
        whose: whose.to_string(),
        subject,
        detail: &event.detail,
        settings: &app.settings,
        role_index,
    };
    let wording = scene.wording(&event.action);

    let piece = |(argument, text): (Option<&str>, &str)| {
        let person = match argument {
            Some("actor") => event.by_id.as_deref(),
            Some("user" | "whose") if subject == Subject::SomeoneElse => event.user_id.as_deref(),
            _ => None,
        };
        Piece {
            text: text.to_owned(),
            is_stressed: matches!(argument, Some("role" | "site")),
            link: person.and_then(|id| people.link(id)),
        }
    };
    Line {
        at: event.at.0,
        sentence: wording.sentence.pieces().into_iter().map(piece).collect(),
        notes: wording.notes,
        address: event.address.clone(),
        icon: audit_wording::icon(&event.action),
        is_alarming: audit_wording::is_alarming(&event.action),
    }
}

/// What a reader knows of the people in the events.
struct People<'a> {
    /// Who is called "you".
    reader: Option<&'a User>,
    /// Everyone who still has an account. Only an admin gets it.
    directory: Option<HashMap<String, User>>,
}

enum Person {
    Reader,
    Named(String),
    Deleted,
    Undisclosed,
}

impl People<'_> {
    fn person(&self, id: &str) -> Person {
        if self.reader.is_some_and(|reader| reader.has_id(&id.into())) {
            return Person::Reader;
        }
        match &self.directory {
            Some(all) => all.get(id).map_or(Person::Deleted, |user| Person::Named(user.name())),
            None => Person::Undisclosed,
        }
    }

    fn link(&self, id: &str) -> Option<String> {
        match self.person(id) {
            Person::Named(_) => Some(format!("/admin/users/{}", self.present_id(id))),
            // Their other events are all that tells one deleted user from another.
            Person::Deleted => Some(format!("/admin/audit?user={id}")),
            Person::Reader | Person::Undisclosed => None,
        }
    }

    fn present_id<'a>(&'a self, id: &'a str) -> &'a str {
        let reader = self.reader.filter(|reader| reader.has_id(&id.into()));
        let known = reader.or_else(|| self.directory.as_ref()?.get(id));
        known.map_or(id, |user| user.id.as_str())
    }

    fn subject(&self, event: &EventView) -> Subject {
        let Some(user_id) = &event.user_id else { return Subject::Nobody };
        // A key has the id of the admin who made it, but is not them.
        let person_id = event.by_id.as_ref().filter(|_| api_key_name(event).is_none());
        if person_id.is_some_and(|id| self.present_id(id) == self.present_id(user_id)) {
            Subject::TheActor
        } else {
            Subject::SomeoneElse
        }
    }

    fn actor(&self, event: &EventView, role_index: &RoleIndex) -> Message {
        if let Some(name) = api_key_name(event) {
            return message!("The API key “{name}”", name);
        }
        let Some(id) = &event.by_id else { return actor_without_account(&event.by, role_index) };
        match self.person(id) {
            Person::Reader => message!("You"),
            Person::Named(name) => Message::verbatim(name),
            Person::Undisclosed if event.by != Agent::DELETED => Message::verbatim(&event.by),
            Person::Undisclosed | Person::Deleted => message!("A deleted user"),
        }
    }

    fn user_and_whose(&self, event: &EventView, subject: Subject) -> (Message, Message) {
        let person = event.user_id.as_ref().map_or(Person::Undisclosed, |id| self.person(id));
        match (person, subject) {
            (Person::Reader, Subject::TheActor) => (message!("yourself"), message!("your")),
            (Person::Reader, _) => (message!("you"), message!("your")),
            (_, Subject::TheActor) => (message!("themselves"), message!("their")),
            (Person::Named(name), _) => (Message::verbatim(&name), message!("{name}'s", name)),
            (Person::Deleted, _) => (message!("a deleted user"), message!("a deleted user's")),
            (Person::Undisclosed, _) => (message!("someone"), message!("someone's")),
        }
    }
}

fn api_key_name(event: &EventView) -> Option<&str> {
    event.by.strip_prefix("API key “")?.strip_suffix('”')
}

fn actor_without_account(stored: &str, role_index: &RoleIndex) -> Message {
    if let Some(id) = stored.strip_prefix("client ") {
        let entry = role_index.site(&SiteId::from(id));
        return entry.map_or(message!("A deleted site"), |entry| site(&entry.site.host));
    }
    match stored {
        Agent::VISITOR => message!("Someone"),
        Agent::COMMAND_LINE => message!("Someone at the command line"),
        Agent::SERVER => message!("The server"),
        host => site(host),
    }
}

/// By its host, since owners could give their site the name of a person.
fn site(host: &str) -> Message {
    message!("The site {host}", host)
}
