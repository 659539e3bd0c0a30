//! Sentences about signing in, accounts and Discord.

use super::{Scene, Subject, Wording, or_erased};
use crate::model::message::message;
use crate::model::sessions::describe_device;

/// Returns the device that the detail names, unless it was erased or never recognised.
fn device<'a>(scene: &Scene<'a>) -> Option<&'a str> {
    let is_known = !scene.detail.is_empty() && scene.detail != describe_device("");
    is_known.then_some(scene.detail)
}

/// Takes "name (id)", and returns the name.
fn without_id(text: &str) -> String {
    or_erased(text.rsplit_once(" (").map_or(text, |(name, _id)| name))
}

pub(super) fn signed_in(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    Wording::from(match device(scene) {
        Some(device) => message!("{actor} signed in on {device}", actor, device),
        None => message!("{actor} signed in", actor),
    })
}

pub(super) fn signed_out(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    Wording::from(match device(scene) {
        Some(device) => message!("{actor} signed out on {device}", actor, device),
        None => message!("{actor} signed out", actor),
    })
}

pub(super) fn sign_in_failed(scene: &Scene) -> Wording {
    let Scene { actor, user, .. } = scene;
    let sentence = match scene.subject {
        Subject::Nobody => message!("{actor} failed to sign in, to no known account", actor),
        _ => message!("{actor} failed to sign in as {user}", actor, user),
    };
    let cause = match scene.detail {
        "second step" => message!("The code of the second step was wrong"),
        "mailed code" => message!("The mailed code was wrong"),
        "passkey" => message!("The passkey was refused"),
        other => return Wording::noting(sentence, other),
    };
    Wording { sentence, notes: vec![cause] }
}

pub(super) fn signed_in_to_site(scene: &Scene) -> Wording {
    let (host, rest) = scene.host_and_rest();
    let actor = &scene.actor;
    let site = scene.site(host);
    Wording::from(match rest.strip_prefix(", on a device at ") {
        Some(address) => {
            message!("{actor} signed in to {site} on a device at {address}", actor, site, address)
        }
        None => message!("{actor} signed in to {site}", actor, site),
    })
}

pub(super) fn session_ended(scene: &Scene) -> Wording {
    let Scene { actor, user, whose, detail, .. } = scene;
    if let Some(address) = detail.strip_prefix("all devices, by the link mailed to ") {
        return message!("The owner of {address} signed {user} out on all devices", address, user)
            .into();
    }
    if detail.ends_with("was used twice") {
        let sentence = message!("{actor} lost {whose} sign-in, as a precaution", actor, whose);
        let cause = message!("It was used twice, so it may have been stolen");
        return Wording { sentence, notes: vec![cause] };
    }
    Wording::from(match device(scene) {
        Some("all devices") => message!("{actor} signed {user} out on all devices", actor, user),
        Some(device) => message!("{actor} signed {user} out on {device}", actor, user, device),
        None => message!("{actor} signed {user} out on a device", actor, user),
    })
}

/// The detail is how someone joined, or the roles that an admin gave them.
pub(super) fn user_created(scene: &Scene) -> Wording {
    let Scene { actor, user, detail, .. } = scene;
    if scene.subject == Subject::SomeoneElse {
        let names = detail.split(", ").filter(|name| !name.is_empty());
        let notes = names.map(|name| message!("With the role {role}", role = scene.role(name)));
        let sentence = message!("{actor} made an account for {user}", actor, user);
        return Wording { sentence, notes: notes.collect() };
    }
    Wording::from(match *detail {
        "" => message!("{actor} joined", actor),
        "password" => message!("{actor} joined with a password", actor),
        "mail" => message!("{actor} joined by email", actor),
        "Discord server" => message!("{actor} joined through the Discord server", actor),
        name => {
            let provider = scene.settings.provider_label(name);
            message!("{actor} joined through {provider}", actor, provider)
        }
    })
}

pub(super) fn user_deleted(scene: &Scene) -> Wording {
    let Scene { actor, whose, .. } = scene;
    Wording::from(match scene.subject {
        Subject::TheActor => message!("{actor} closed {whose} account", actor, whose),
        _ => message!("{actor} deleted an account", actor),
    })
}

pub(super) fn user_merged(scene: &Scene) -> Wording {
    let Scene { actor, whose, .. } = scene;
    let other = without_id(scene.detail);
    message!("{actor} merged the account “{other}” into {whose} account", actor, other, whose)
        .into()
}

pub(super) fn second_step_added(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    Wording::from(match scene.detail {
        "" => message!("{actor} added a second step", actor),
        "an authenticator app" => message!("{actor} set up an authenticator app", actor),
        name => message!("{actor} added the passkey “{name}”", actor, name),
    })
}

pub(super) fn second_step_removed(scene: &Scene) -> Wording {
    let Scene { actor, whose, detail, .. } = scene;
    let passkey = detail.strip_prefix("the passkey “").and_then(|rest| rest.strip_suffix('”'));
    Wording::from(match (passkey, *detail) {
        (Some(name), _) => message!("{actor} removed the passkey “{name}”", actor, name),
        (_, "the authenticator app") => {
            message!("{actor} removed {whose} authenticator app", actor, whose)
        }
        _ => message!("{actor} removed a second step", actor),
    })
}

pub(super) fn discord_verified(scene: &Scene) -> Wording {
    let account = without_id(scene.detail);
    message!("{actor} verified the Discord account {account}", actor = scene.actor, account).into()
}

/// Takes "handle (id) with the other account", and returns the handle and the other account.
fn discord_pair(detail: &str) -> (String, &str) {
    let (discord, other) = detail.split_once(") with ").unwrap_or((detail, ""));
    (without_id(discord), other)
}

pub(super) fn discord_duplicate(scene: &Scene) -> Wording {
    let (account, _key) = discord_pair(scene.detail);
    message!("The Discord account {account} was held back as a possible duplicate", account).into()
}

pub(super) fn discord_approved(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    let (account, person) = discord_pair(scene.detail);
    let sentence = message!("{actor} approved the Discord account {account}", actor, account);
    Wording::noting(sentence, person)
}
