//! A logout that an app asks for, by sending its user to us.

use super::tokens::{self, Hint};
use crate::model::id::{SessionId, SiteId};
use crate::model::oidc::{Authorization, redirect_uri};
use crate::service::base::role_index;
use crate::service::sessions::{self, Presented, browser};
use crate::service::{App, Result, Source};
use crate::store::records::SESSION;

pub struct Request {
    /// The hint or the address to return to is wrong, so the user is not led back to the app.
    pub is_faulty: bool,
    pub return_to: Option<String>,
    /// The session that the hint names, if the app has a say in it.
    hinted_session: Option<SessionId>,
}

impl Request {
    /// Without proof that the app belongs to this very session, any page could log users out.
    pub fn needs_confirmation(&self) -> bool {
        self.is_faulty || self.hinted_session.is_none()
    }
}

/// `get` gives the value of a parameter.
pub async fn open<'a>(
    app: &App,
    presented: &Presented,
    source: &Source,
    get: impl Fn(&str) -> &'a str,
) -> Result<Request> {
    let named_client = get("client_id");
    let hint = tokens::read_hint(app, get("id_token_hint"))
        .filter(|hint| named_client.is_empty() || hint.aud == named_client);
    let has_bad_hint = hint.is_none() && !get("id_token_hint").is_empty();

    let uri = get("post_logout_redirect_uri");
    let client_id = hint.as_ref().map_or_else(|| named_client.into(), |hint| hint.aud.clone());
    let has_bad_uri = !uri.is_empty() && !is_registered(app, &client_id, uri).await?;

    // A fault is no reason to keep the user signed in, so they are asked.
    let is_faulty = has_bad_hint || has_bad_uri;
    let leads_back = !is_faulty && !uri.is_empty();
    Ok(Request {
        is_faulty,
        return_to: leads_back.then(|| redirect_uri::with_query(uri, [("state", get("state"))])),
        hinted_session: match &hint {
            Some(hint) => hinted_session(app, hint, presented, source).await?,
            None => None,
        },
    })
}

async fn is_registered(app: &App, client_id: &SiteId, uri: &str) -> Result<bool> {
    Ok(role_index::current(app).await?.site(client_id).is_some_and(|entry| {
        let oidc = &entry.site.oidc;
        let matches = |own: &String| redirect_uri::matches(own, uri, oidc.public);
        oidc.post_logout_redirect_uris.iter().any(matches)
    }))
}

/// An app can keep an ID token for ever. It counts only while the app is still signed in through
/// that session, and no cookie says that this is another session or another browser.
async fn hinted_session(
    app: &App,
    hint: &Hint,
    presented: &Presented,
    source: &Source,
) -> Result<Option<SessionId>> {
    let Some(session_id) = &hint.sid else { return Ok(None) };
    let sign_ins: Vec<Authorization> = app.store.find_all(SESSION, session_id).await?;
    let is_the_apps = |found: &&Authorization| found.client_id == hint.aud && found.is_collected();
    let Some(sign_in) = sign_ins.iter().find(is_the_apps) else { return Ok(None) };

    let is_same_session = sessions::ids(app, presented).await?.iter().all(|id| id == session_id);
    let is_same_browser =
        browser::ids(app, source).into_iter().all(|id| sign_in.browser_id() == Some(&id));
    Ok((is_same_session && is_same_browser).then(|| session_id.clone()))
}

pub async fn carry_out(
    app: &App,
    request: &Request,
    presented: &Presented,
    source: &Source,
) -> Result<()> {
    sessions::log_out(app, presented, source).await?;
    // The app's session may have outlasted ours, and with it the cookies that would name it.
    if let Some(id) = &request.hinted_session {
        sessions::sign_out(app, id).await?;
    }
    Ok(())
}
