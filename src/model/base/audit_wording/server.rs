//! Sentences about running the server, and the one for an action that this version does not know.

use super::{Scene, Subject, Wording};
use crate::model::admin::api_key::Scope;
use crate::model::admin::settings::key;
use crate::model::id::mentions_an_id;
use crate::model::message::{Message, message};

/// The detail is "upload ID", or what was imported with its counts.
pub(super) fn users_imported(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    if scene.detail.starts_with("upload ") {
        return message!("{actor} started to import a list of users", actor).into();
    }
    Wording::noting(message!("{actor} imported users", actor), scene.detail)
}

/// The detail is "KEY", or "KEY = VALUE".
pub(super) fn setting_changed(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    let (name, value) = scene.detail.split_once(" = ").unwrap_or((scene.detail, ""));
    let setting = setting_label(scene, name);
    match value {
        "true" => message!("{actor} turned on the setting “{setting}”", actor, setting).into(),
        "false" => message!("{actor} turned off the setting “{setting}”", actor, setting).into(),
        _ => Wording::noting(
            message!("{actor} changed the setting “{setting}”", actor, setting),
            value,
        ),
    }
}

/// The detail is "KEY".
pub(super) fn setting_unset(scene: &Scene) -> Message {
    let setting = setting_label(scene, scene.detail);
    message!("{actor} cleared the setting “{setting}”", actor = scene.actor, setting)
}

fn setting_label(scene: &Scene, name: &str) -> Message {
    if let Some((provider, field)) = key::provider_and_field(name) {
        let provider = scene.settings.provider_label(provider);
        return match field {
            "enabled" => message!("Signing in with {provider}", provider),
            _ => message!("{provider}: {field}", provider, field = field.replace(['_', '.'], " ")),
        };
    }
    let known = key::FIXED.iter().find(|(key, _)| key.name == name);
    known.map_or_else(|| Message::verbatim(name), |(_, label)| label.clone())
}

/// The detail is "name: scopes".
pub(super) fn api_key_created(scene: &Scene) -> Wording {
    let (name, scopes) = scene.detail.rsplit_once(": ").unwrap_or((scene.detail, ""));
    Wording {
        sentence: message!("{actor} made the API key “{name}”", actor = scene.actor, name),
        notes: scopes.split(' ').filter_map(Scope::named).map(Scope::description).collect(),
    }
}

/// The detail is "all COUNT", or what the mail was and whom it was for.
pub(super) fn mail_resent(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    match scene.detail.strip_prefix("all ") {
        Some(count) => {
            message!("{actor} sent all failed mail again ({count})", actor, count).into()
        }
        None => Wording::noting(message!("{actor} sent a mail again", actor), scene.detail),
    }
}

pub(super) fn mail_discarded(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    match scene.detail.strip_prefix("all ") {
        Some(count) => message!("{actor} discarded all failed mail ({count})", actor, count).into(),
        None => Wording::noting(message!("{actor} discarded a mail", actor), scene.detail),
    }
}

/// A newer instance on the same database may have stored it. Its name is the best that there is.
pub(super) fn unknown_action(action: &str, scene: &Scene) -> Wording {
    let Scene { actor, user, detail, .. } = scene;
    let what = action.replace(['.', '_'], " ");
    let sentence = match scene.subject {
        Subject::SomeoneElse => message!("{actor} did this for {user}: {what}", actor, user, what),
        _ => message!("{actor} did this: {what}", actor, what),
    };
    let is_for_programs = detail.contains(['{', '[']) || mentions_an_id(detail);
    Wording::noting(sentence, if is_for_programs { "" } else { detail })
}
