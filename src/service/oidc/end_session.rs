//! A logout that a site asks for, by sending its user to us.

use super::tokens::{self, Hint};
use crate::model::id::{SessionId, SiteId};
use crate::model::oidc::{Authorization, redirect_uri};
use crate::service::base::role_index;
use crate::service::sessions::{self, Presented, browser};
use crate::service::{App, Result, Source};
use crate::store::records::SESSION;

pub struct Request {
    /// The hint or the address to return to is wrong, so the user is not led back to the site.
    pub is_faulty: bool,
    pub return_to: Option<String>,
    /// The session that the hint names, if the site has a say in it.
    hinted_session: Option<SessionId>,
}

impl Request {
    /// Without proof that the site belongs to this very session, any page could log users out.
    pub fn needs_confirmation(&self) -> bool {
        self.is_faulty || self.hinted_session.is_none()
    }
}

/// Reads and checks the request. `get` returns the value of a parameter.
pub async fn open<'a>(
    app: &App,
    presented: &Presented,
    source: &Source,
    get: impl Fn(&str) -> &'a str,
) -> Result<Request> {
    let named_site = get("client_id");
    let hint = tokens::read_hint(app, get("id_token_hint"))
        .filter(|hint| named_site.is_empty() || hint.aud == named_site);
    let has_bad_hint = hint.is_none() && !get("id_token_hint").is_empty();

    let site_id = match &hint {
        Some(hint) => hint.aud.clone(),
        None => named_site.into(),
    };
    let uri = get("post_logout_redirect_uri");
    let has_bad_uri = !uri.is_empty() && !is_registered(app, &site_id, uri).await?;

    // A fault is no reason to keep the user signed in, so they are asked.
    let is_faulty = has_bad_hint || has_bad_uri;
    let leads_back = !is_faulty && !uri.is_empty();
    let return_to = leads_back.then(|| redirect_uri::with_query(uri, [("state", get("state"))]));

    let hinted_session = match &hint {
        Some(hint) => hinted_session(app, hint, presented, source).await?,
        None => None,
    };
    Ok(Request { is_faulty, return_to, hinted_session })
}

async fn is_registered(app: &App, site_id: &SiteId, uri: &str) -> Result<bool> {
    let role_index = role_index::current(app).await?;
    let Some(indexed) = role_index.site(site_id) else { return Ok(false) };
    Ok(indexed.site.oidc.has_post_logout_redirect_uri(uri))
}

/// A site can keep an ID token for ever. It counts only while the site is still signed in through
/// that session, and no cookie says that this is another session or another browser.
async fn hinted_session(
    app: &App,
    hint: &Hint,
    presented: &Presented,
    source: &Source,
) -> Result<Option<SessionId>> {
    let Some(session_id) = &hint.sid else { return Ok(None) };
    let sign_ins: Vec<Authorization> = app.store.find_all(SESSION, session_id).await?;
    let is_to_site = |found: &&Authorization| found.client_id == hint.aud && found.is_collected();
    let Some(sign_in) = sign_ins.iter().find(is_to_site) else { return Ok(None) };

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
    // The site's session may have outlasted ours, and with it the cookies that would name it.
    if let Some(id) = &request.hinted_session {
        sessions::sign_out(app, id).await?;
    }
    Ok(())
}
