//! A third party, such as a bot, learns whose account one of its users has.

use aws_lc_rs::hmac;
use serde_json::{Map, Value, json};
use url::Url;

use crate::crypto::secret;
use crate::model::base::audit_action::Action;
use crate::model::message::message;
use crate::model::signed_link::{FIELDS, urlencode};
use crate::model::sites::Site;
use crate::model::time::HOUR;
use crate::providers::callback;
use crate::service::base::throttle::Limit;
use crate::service::base::{audit, role_index};
use crate::service::{Actor, App, Error, Result};

const MAX_FIELD_LEN: usize = 500;

/// The key is its text, not the bytes that the text spells.
fn sign(key: &[u8], message: &str) -> String {
    hex::encode(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA512, key), message.as_bytes()))
}

/// A link whose signature holds.
pub struct Request {
    pub site: Site,
    pub app_name: String,
    pub username: String,
    pub privacy_link: Url,
    /// As it was spelled, since the receiver checks a signature over it.
    callback: String,
    key: Vec<u8>,
}

/// `get` gives the value of a parameter.
pub async fn open<'a>(app: &App, get: impl Fn(&str) -> &'a str) -> Result<Request> {
    let forged = || {
        Error::forbidden(message!("This link's signature is wrong. Ask the app for a new link."))
    };
    let site = role_index::current(app)
        .await?
        .site(&get("client_id").into())
        .ok_or_else(forged)?
        .site
        .clone();
    let key = site
        .sealed_hmac_key
        .as_ref()
        .and_then(|sealed| app.keys.sealer.open(&site.id, sealed).ok())
        .ok_or_else(forged)?;
    let fields: Map<String, Value> =
        FIELDS.iter().map(|name| ((*name).into(), get(name).into())).collect();
    if !secret::matches(
        &get("signature").to_ascii_lowercase(),
        &secret::hash(&sign(&key, &urlencode(&fields))),
    ) {
        return Err(forged());
    }
    let wrong = |cause: String| {
        Error::Misdirected(message!(
            "The app made a link that cannot be used: {cause}. Tell its owner.",
            cause
        ))
    };
    if let Some(name) = FIELDS.iter().find(|name| !(1..=MAX_FIELD_LEN).contains(&get(name).len())) {
        return Err(wrong(format!("{name} must have 1 to {MAX_FIELD_LEN} bytes")));
    }
    let privacy_link =
        Url::parse(get("privacy_link")).ok().filter(|url| matches!(url.scheme(), "https" | "http"));
    let callback = callback::checked_url(get("callback_url"))
        .map_err(|cause| wrong(format!("callback_url {cause}")))?;
    if !site.has_host(callback.host_str().unwrap_or_default()) {
        return Err(wrong(format!("callback_url is not on {}", site.host)));
    }
    Ok(Request {
        privacy_link: privacy_link.ok_or_else(|| wrong("privacy_link is no web address".into()))?,
        app_name: get("third_party_app").into(),
        username: get("username").into(),
        callback: get("callback_url").into(),
        site,
        key,
    })
}

/// What the app made of it, if it did not take it.
pub struct Refusal {
    pub message: &'static str,
    /// Whether the same link could work later.
    pub may_pass: bool,
}

/// The user has consented.
pub async fn send(app: &App, actor: &Actor, request: &Request) -> Result<Option<Refusal>> {
    Limit::new("signed-links", &actor.user.id, 30, HOUR).spend(app).await?;
    let user = &actor.user;
    let fields = json!({
        "display_name": user.name(),
        "profile_url": "/account",
        "profile_pict": "/static/logo",
        "id": user.id,
        "nick_name": user.username,
        "first_name": user.firstname,
        "last_name": user.lastname,
    });
    let signature = sign(&request.key, &fields.as_object().map(urlencode).unwrap_or_default());
    let (body, now) = (json!({"user": fields, "signature": signature}).to_string(), app.now().0);
    let stamp =
        format!("t={now},v1={}", sign(&request.key, &format!("{now}.{}.{body}", request.callback)));
    let detail = format!("{} ({} at {})", request.site.host, request.username, request.app_name);

    let headers = [("content-type", "application/json"), ("lanyard-signature", &stamp)];
    let outcome = app.providers.http.call_back(&request.callback, &headers, body).await;
    let is_linked = matches!(outcome, Ok(200..300));
    if !is_linked {
        tracing::warn!(site = request.site.host, ?outcome, "a signed link's callback failed");
    }
    audit::own(
        app,
        actor,
        if is_linked { Action::ConsentLinked } else { Action::ConsentLinkFailed },
        &detail,
    )
    .await;
    let may_pass = !matches!(outcome, Ok(403 | 404) | Err(callback::Failure::Private));
    Ok(match outcome {
        Ok(200..300) => None,
        Ok(403) => Some("The app did not accept our signature. Its key may be out of date, so tell its owner."),
        Ok(404) => Some("The app does not know the user that this link was made for. Ask it for a new link."),
        Ok(_) => Some("The app answered with an error. Try again later, or tell its owner."),
        Err(callback::Failure::TimedOut) => Some("The app did not answer in time. It may have linked you all the same, so look there before you try again."),
        Err(callback::Failure::Private) => Some("The app is at a private network address, which this server does not call. Tell its owner."),
        Err(callback::Failure::Unreachable(_)) => Some("The app could not be reached. Try again later."),
    }
    .map(|message| Refusal { message, may_pass }))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Made with Python's `hmac` and `urlencode`.
    #[test]
    fn signatures_match_pythons() {
        let person = |name: &str, first: &str, last: &str| json!({"display_name": name, "profile_url": "/user/380/", "profile_pict": "/static/core/img/unknown.jpg", "id": 380, "nick_name": null, "first_name": first, "last_name": last});
        let link = |app: &str, privacy: &str, username: &str, callback: &str| json!({"client_id": 15, "third_party_app": app, "privacy_link": privacy, "username": username, "callback_url": callback});
        for (fields, expected) in [
            (
                link(
                    "discord",
                    "https://discord.com/privacy",
                    "Brian",
                    "https://bot.ae.utbm.fr/callback/123456789/",
                ),
                "d3c33616f06ad2312d577c0aa17f6554c1e557ebe9771dd3fc14aab10752bf9e8e1f58674bc3e56ae55bfd8cfc32a3c88029e66ba74f4cb3621e35ca2787e44d",
            ),
            (
                link(
                    "My SSO",
                    "https://sso.example.org/privacy/",
                    "Zoé ~a*b+c",
                    "https://sso.example.org/cb/a~b_c-1/",
                ),
                "f3f08f205ad184f04a935655d1d1ce23d8c0aec792a2c72c86721fba9070b9ac85d9849aab619a615e79834482d928c71d9425b0daa5d02070b42de17130171a",
            ),
            (
                person("Zoé d'Arc ~*", "Zoé", "d'Arc ~*"),
                "4462dbb819e5bbf136284b63b26ae3f3a2b68604a256fda5e50dd7aa898147ccce19342cb1b703f1273bd2ba65e383bed320a8132835c59894666f61ac79c09f",
            ),
            (
                person("Matthieu Vincent", "Matthieu", "Vincent"),
                "3802a280fbb01bd9f6b695cc0559b5387bb25eaf61fdd30651944d15a4347135bc2dbfe78d50776e5db28aabda75b2cadb85b98f2087d80f3ee267b4f83b6955",
            ),
        ] {
            assert_eq!(sign(b"beb99dd53", &urlencode(fields.as_object().unwrap())), expected);
        }
    }
}
