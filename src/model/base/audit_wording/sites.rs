//! Sentences about sites: their settings, what users let them know, and their permissions.

use serde::Deserialize;

use super::{Scene, Wording};
use crate::model::message::{Message, message};
use crate::model::oidc::Scopes;
use crate::model::permissions::Level;

/// The detail is the host, and after a colon the setting that was saved.
pub(super) fn site_changed(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    let (host, rest) = scene.host_and_rest();
    let site = scene.site(host);

    let note = match rest.trim_start_matches(": ") {
        "second step required: true" => message!("It requires two-step sign-in"),
        "second step required: false" => message!("It does not require two-step sign-in"),
        "preflights pass: true" => message!("It lets CORS preflights through"),
        "preflights pass: false" => message!("It does not let CORS preflights through"),
        "only its own groups: true" => message!("It is not told of other sites' roles"),
        "only its own groups: false" => message!("It is told of all roles"),
        json if json.starts_with('{') => {
            let sentence = message!("{actor} set up OpenID Connect for {site}", actor, site);
            return Wording { sentence, notes: redirect_uris(json) };
        }
        other => return Wording::noting(message!("{actor} changed {site}", actor, site), other),
    };
    Wording { sentence: message!("{actor} changed {site}", actor, site), notes: vec![note] }
}

fn redirect_uris(json: &str) -> Vec<Message> {
    #[derive(Default, Deserialize)]
    struct Saved {
        redirect_uris: Vec<String>,
    }
    let saved: Saved = serde_json::from_str(json).unwrap_or_default();
    saved.redirect_uris.iter().map(|uri| message!("Returns to {uri}", uri)).collect()
}

/// The detail is "host/path: who may enter".
pub(super) fn rule_saved(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    let (host, rest) = scene.host_and_rest();
    let (path, who) = rest.rsplit_once(": ").unwrap_or((rest, ""));
    let site = scene.site(host);
    Wording::noting(message!("{actor} set who may open {path} on {site}", actor, path, site), who)
}

pub(super) fn rule_removed(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    let (host, path) = scene.host_and_rest();
    let site = scene.site(host);
    message!("{actor} removed the rule for {path} on {site}", actor, path, site).into()
}

/// The detail is "host: scopes".
pub(super) fn consent_given(scene: &Scene) -> Wording {
    let Scene { actor, whose, .. } = scene;
    let (host, scopes) = scene.host_and_rest();
    let site = scene.site(host);

    // The consent page's own words say "your", which is wrong for an admin who reads this.
    let scopes = Scopes::parse(scopes);
    let meanings = [
        ("profile", message!("Sees the name")),
        ("email", message!("Sees the address")),
        ("groups", message!("Sees the roles")),
        ("offline_access", message!("Keeps access between visits")),
    ];
    let given = meanings.into_iter().filter(|(scope, _)| scopes.has(scope));
    Wording {
        sentence: message!("{actor} let {site} use {whose} account", actor, site, whose),
        notes: given.map(|(_, meaning)| meaning).collect(),
    }
}

/// The detail is "host (username at app)".
pub(super) fn account_linked_at_site(scene: &Scene) -> Wording {
    let actor = &scene.actor;
    let (host, rest) = scene.host_and_rest();
    let site = scene.site(host);
    let account = rest.strip_prefix(" (").and_then(|rest| rest.strip_suffix(')'));
    let sentence = message!("{actor} linked an account at {site}", actor, site);
    Wording::noting(sentence, account.unwrap_or_default())
}

/// The detail is the JSON that the site sent.
pub(super) fn permit_set(scene: &Scene) -> Wording {
    #[derive(Deserialize)]
    struct Sent {
        path: String,
        role: Option<String>,
        level: Option<Level>,
    }
    let Scene { actor, user, .. } = scene;
    let Ok(Sent { path, role, level }) = serde_json::from_str(scene.detail) else {
        return message!("{actor} changed what {user} may do there", actor, user).into();
    };
    Wording::from(match (role.map(|name| scene.role(&name)), level) {
        (None, Some(Level::Reader)) => {
            message!("{actor} let {user} read {path}", actor, user, path)
        }
        (None, Some(Level::Editor)) => {
            message!("{actor} let {user} edit {path}", actor, user, path)
        }
        (None, None) => message!("{actor} took access to {path} from {user}", actor, path, user),
        (Some(role), Some(Level::Reader)) => {
            message!("{actor} let the holders of {role} read {path}", actor, role, path)
        }
        (Some(role), Some(Level::Editor)) => {
            message!("{actor} let the holders of {role} edit {path}", actor, role, path)
        }
        (Some(role), None) => {
            message!("{actor} took access to {path} from the holders of {role}", actor, path, role)
        }
    })
}
