//! Sentences about roles, their holders and their managers.

use std::collections::BTreeMap;

use super::{Scene, Subject, Wording};
use crate::model::message::{Message, message};

/// Returns the text before the mark, and the text after it if the mark is there.
fn cut<'a>(text: &'a str, mark: &str) -> (&'a str, Option<&'a str>) {
    text.split_once(mark).map_or((text, None), |(before, after)| (before, Some(after)))
}

/// The detail is "name from DATE until DATE", where either date may be missing.
pub(super) fn role_granted(scene: &Scene) -> Wording {
    let Scene { actor, user, .. } = scene;
    let (rest, until) = cut(scene.detail, " until ");
    let (name, from) = cut(rest, " from ");

    let role = scene.role(name);
    let sentence = match name {
        "first admin" => message!("{actor} became the first admin", actor),
        "admin" => message!("{actor} made {user} an admin", actor, user),
        // Most often by a join link, where "gave themselves" would read like a break-in.
        _ if scene.subject == Subject::TheActor => {
            message!("{actor} took up the role {role}", actor, role)
        }
        _ => message!("{actor} gave {user} the role {role}", actor, user, role),
    };
    let term = match (from, until) {
        (Some(from), Some(until)) => Some(message!("From {from} until {until}", from, until)),
        (Some(from), None) => Some(message!("From {from}", from)),
        (None, Some(until)) => Some(message!("Until {until}", until)),
        (None, None) => None,
    };
    Wording { sentence, notes: term.into_iter().collect() }
}

pub(super) fn role_revoked(scene: &Scene) -> Wording {
    let Scene { actor, user, .. } = scene;
    let role = scene.role(scene.detail);
    Wording::from(match scene.detail {
        "admin" => message!("{actor} removed {user} as an admin", actor, user),
        _ => message!("{actor} took the role {role} from {user}", actor, role, user),
    })
}

/// The detail is "name of host", or for a club role `name, power none, filter {"field": "pattern"}`.
pub(super) fn role_saved(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    let (rest, filter) = cut(scene.detail, ", filter ");
    let (rest, power) = cut(rest, ", power ");
    let (name, host) = cut(rest, " of ");

    let role = scene.role(name);
    let sentence = match host.map(|host| scene.site(host)) {
        Some(site) => message!("{actor} saved the role {role} of {site}", actor, role, site),
        None => message!("{actor} saved the club role {role}", actor, role),
    };
    let mut notes = match power {
        Some("admin") => vec![message!("Its holders administer everything")],
        Some("member") => vec![message!("Its holders can register sites")],
        _ => Vec::new(),
    };
    notes.extend(filter.map(conditions).unwrap_or_default());
    Wording { sentence, notes }
}

/// Rust's debug form of a map is JSON, unless a pattern has an unprintable character in it.
fn conditions(filter: &str) -> Vec<Message> {
    let Ok(patterns) = serde_json::from_str::<BTreeMap<String, String>>(filter) else {
        return vec![message!("It has a filter")];
    };
    let describe = |(field, pattern): (String, String)| {
        message!("For those whose {field} matches {pattern}", field, pattern)
    };
    patterns.into_iter().map(describe).collect()
}

pub(super) fn role_deleted(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    // By its stored name: a role that has the name now is another one.
    let (role, host) = cut(scene.detail, " of ");
    Wording::from(match host.map(|host| scene.site(host)) {
        Some(site) => message!("{actor} deleted the role {role} of {site}", actor, role, site),
        None => message!("{actor} deleted the club role {role}", actor, role),
    })
}

pub(super) fn role_restored(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    let (old, heir) = cut(scene.detail, " to ");
    let role = scene.role(heir.unwrap_or(old));
    message!("{actor} handed the grants of the old role {old} to {role}", actor, old, role).into()
}

/// Returns the managed role, and the role whose holders manage it unless one user does.
fn managed_and_managing(scene: &Scene) -> (String, Option<String>) {
    let (managed, managing) = cut(scene.detail, " (the holders of ");
    (scene.role(managed), managing.map(|name| scene.role(name.trim_end_matches(')'))))
}

pub(super) fn manager_added(scene: &Scene) -> Wording {
    let Scene { actor, user, .. } = scene;
    Wording::from(match managed_and_managing(scene) {
        (role, Some(other)) => {
            message!("{actor} let the holders of {other} manage {role}", actor, other, role)
        }
        (role, None) => message!("{actor} made {user} a manager of {role}", actor, user, role),
    })
}

pub(super) fn manager_removed(scene: &Scene) -> Wording {
    let Scene { actor, user, .. } = scene;
    Wording::from(match managed_and_managing(scene) {
        (role, Some(other)) => {
            message!("{actor} stopped the holders of {other} managing {role}", actor, other, role)
        }
        (role, None) => {
            message!("{actor} removed {user} as a manager of {role}", actor, user, role)
        }
    })
}
