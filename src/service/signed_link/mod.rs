//! Signed links, by which a third party, such as a bot, learns whose account one of its users has.
//!
//! The third party signs a link with its site's key, and `open` checks it. If the user consents,
//! `send` posts who they are to the link's callback, signed with the same key.

use aws_lc_rs::hmac;
use serde_json::{Map, Value, json};
use url::Url;

use crate::crypto::secret;
use crate::model::base::audit_action::Action;
use crate::model::message::{Message, message};
use crate::model::signed_link::{FIELDS, urlencode};
use crate::model::sites::Site;
use crate::model::time::HOUR;
use crate::model::users::User;
use crate::providers::callback;
use crate::providers::callback::Failure;
use crate::providers::callback::UrlFault;
use crate::service::base::throttle::Limit;
use crate::service::base::{audit, role_index};
use crate::service::sites::last_sign_in;
use crate::service::{Actor, App, Error, Result};

const MAX_FIELD_LEN: usize = 500;

/// The key is used as text. It is not decoded to the bytes that its hex digits spell.
fn sign(key: &[u8], text: &str) -> String {
    let key = hmac::Key::new(hmac::HMAC_SHA512, key);
    hex::encode(hmac::sign(&key, text.as_bytes()))
}

/// A link whose signature holds.
pub struct Request {
    pub site: Site,
    pub app_name: String,
    pub username: String,
    pub privacy_link: Url,
    /// This is kept as it was spelled, since the receiver checks a signature over it.
    callback: String,
    key: Vec<u8>,
}

/// Checks a link's signature, and then its fields. `get` returns the value of a parameter.
pub async fn open<'a>(app: &App, get: impl Fn(&str) -> &'a str) -> Result<Request> {
    let role_index = role_index::current(app).await?;
    let site = &role_index.site(&get("client_id").into()).ok_or_else(forged)?.site;
    let sealed_key = site.sealed_hmac_key.as_ref().ok_or_else(forged)?;
    let key = app.keys.sealer.open(&site.id, sealed_key).map_err(|_| forged())?;

    let fields: Map<String, Value> =
        FIELDS.into_iter().map(|name| (name.into(), get(name).into())).collect();
    let expected = sign(&key, &urlencode(&fields));
    let presented = get("signature").to_ascii_lowercase();
    if !secret::matches(&presented, &secret::hash(&expected)) {
        return Err(forged());
    }

    for field in FIELDS {
        check_length(field, get(field))?;
    }
    check_callback(site, get("callback_url"))?;
    Ok(Request {
        site: site.clone(),
        app_name: get("third_party_app").into(),
        username: get("username").into(),
        privacy_link: checked_privacy_link(get("privacy_link"))?,
        callback: get("callback_url").into(),
        key,
    })
}

fn forged() -> Error {
    Error::forbidden(message!("This link's signature is wrong. Ask the app for a new link."))
}

fn check_length(field: &str, value: &str) -> Result<()> {
    if value.is_empty() || value.len() > MAX_FIELD_LEN {
        return Err(Error::Misdirected(message!(
            "The app made a link that cannot be used: {field} must have 1 to {max} bytes. Tell its owner.",
            field,
            max = MAX_FIELD_LEN
        )));
    }
    Ok(())
}

fn check_callback(site: &Site, text: &str) -> Result<()> {
    let url = callback::checked_url(text).map_err(|fault| { Error::Misdirected(match fault {
UrlFault::NotHttps => message!("The app made a link that cannot be used: callback_url must be an https address. Tell its owner."),
UrlFault::HasPasswordOrFragment => message!("The app made a link that cannot be used: callback_url must have no password and no #fragment. Tell its owner."),
}) })?;
    if !site.has_host(url.host_str().unwrap_or_default()) {
        return Err(Error::Misdirected(message!(
            "The app made a link that cannot be used: callback_url is not on {host}. Tell its owner.",
            host = site.host
        )));
    }
    Ok(())
}

fn checked_privacy_link(text: &str) -> Result<Url> {
    match Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "https" | "http") => Ok(url),
        _ => Err(Error::Misdirected(message!(
            "The app made a link that cannot be used: privacy_link is no web address. Tell its owner."
        ))),
    }
}

/// Why the third party did not confirm the link.
pub struct Refusal {
    pub message: Message,
    /// Whether the same link could work later.
    pub may_pass: bool,
}

impl Refusal {
    /// `outcome` is the status that the callback answered with. Returns `None` for a success.
    fn of(outcome: &std::result::Result<u16, Failure>) -> Option<Self> {
        let message = match outcome {
            Ok(200..300) => return None,
            Ok(403) => message!(
                "The app did not accept our signature. Its key may be out of date, so tell its owner."
            ),
            Ok(404) => message!(
                "The app does not know the user that this link was made for. Ask it for a new link."
            ),
            Ok(_) => {
                message!("The app answered with an error. Try again later, or tell its owner.")
            }
            Err(Failure::TimedOut) => message!(
                "The app did not answer in time. It may have linked you all the same, so look there before you try again."
            ),
            Err(Failure::Private) => message!(
                "The app is at a private network address, which this server does not call. Tell its owner."
            ),
            Err(Failure::Unreachable(_)) => {
                message!("The app could not be reached. Try again later.")
            }
        };
        let is_final = matches!(outcome, Ok(403 | 404) | Err(Failure::Private));
        Some(Self { message, may_pass: !is_final })
    }
}

/// Tells the third party who the user is. Call this once the user has consented.
pub async fn send(app: &App, actor: &Actor, request: &Request) -> Result<Option<Refusal>> {
    Limit::new("signed-links", &actor.user.id, 30, HOUR).spend(app).await?;

    let body = signed_body(&request.key, &actor.user);
    let now = app.now().0;
    let signature = sign(&request.key, &format!("{now}.{}.{body}", request.callback));
    let stamp = format!("t={now},v1={signature}");
    let headers = [("content-type", "application/json"), ("lanyard-signature", &stamp)];
    let outcome = app.providers.http.call_back(&request.callback, &headers, body).await;

    let refusal = Refusal::of(&outcome);
    if refusal.is_some() {
        tracing::warn!(site = request.site.host, ?outcome, "a signed link's callback failed");
    } else {
        last_sign_in::note(app, &request.site.id);
    }
    let action = if refusal.is_some() { Action::ConsentLinkFailed } else { Action::ConsentLinked };
    let detail = format!("{} ({} at {})", request.site.host, request.username, request.app_name);
    audit::own(app, actor, action, &detail).await;
    Ok(refusal)
}

/// Returns the JSON that names the user, with a signature over its fields.
fn signed_body(key: &[u8], user: &User) -> String {
    let fields = json!({
        "display_name": user.name(),
        "profile_url": "/account",
        "profile_pict": user.picture_path().unwrap_or_else(|| "/static/logo".into()),
        "id": user.id,
        "nick_name": user.username,
        "first_name": user.firstname,
        "last_name": user.lastname,
    });
    let encoded = fields.as_object().map(urlencode).unwrap_or_default();
    let signature = sign(key, &encoded);
    json!({"user": fields, "signature": signature}).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected signatures were made with Python's `hmac` and `urlencode`.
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
