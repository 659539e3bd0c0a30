//! What sites call to refresh the shared token, and to get the public keys that verify it.

use actix_web::http::header::{ACCESS_CONTROL_ALLOW_ORIGIN, CACHE_CONTROL};
use actix_web::{HttpResponse, HttpResponseBuilder};
use serde::Serialize;
use serde_json::json;

use crate::crypto::token::UserClaim;
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::service::Error;
use crate::service::sessions::{Presented, casi, tokens};
use crate::service::sites::last_sign_in;
use crate::web::Reply;
use crate::web::base::cookies::{self, Name};
use crate::web::base::form::Form;
use crate::web::base::request::Visit;
use crate::web::base::typed_form::typed_form;

typed_form! {
    /// A site's server can send the values of the two cookies in the body instead.
    struct CredentialsForm {
        token: String,
        remember as "rememberme": String,
    }
}

/// Returns the credentials in the body and in the cookies. Those in the body come first.
pub fn presented(visit: &Visit, form: &Form) -> Presented {
    let CredentialsForm { token, remember } = form.read();

    let mut presented = cookies::as_sent(visit);
    if !token.is_empty() {
        presented.tokens.insert(0, token);
    }
    if !remember.is_empty() {
        presented.remember.insert(0, remember);
    }
    casi::unwrap_remember(visit.app(), &mut presented);
    presented
}

#[derive(Serialize)]
struct Refreshed {
    user: WholeUser,
    amr: Vec<&'static str>,
}

#[derive(Serialize)]
struct WholeUser {
    #[serde(flatten)]
    claim: UserClaim,
    linked_emails: Vec<Email>,
    former_ids: Vec<UserId>,
}

pub async fn refresh(visit: Visit, form: Form) -> Reply {
    // From a page of another origin, only cookies count. It could post its own token here, and so
    // sign the visitor in as someone else.
    let presented =
        if visit.is_cross_origin() { cookies::presented(&visit) } else { presented(&visit, &form) };

    let token = match tokens::refresh(visit.app(), &presented).await {
        Ok(token) => token,
        Err(error) => {
            if matches!(error, Error::Unauthenticated(_)) {
                clear_refused_cookies(&visit, &presented);
            }
            return Err(error.into());
        }
    };

    note_calling_site(&visit).await;
    cookies::set_token(&visit, &token);
    let user = WholeUser {
        claim: token.user,
        linked_emails: token.linked_emails,
        former_ids: token.former_ids,
    };
    Ok(HttpResponse::Ok().json(Refreshed { user, amr: token.amr }))
}

/// Our middleware names its site in a header, and a site's script is named by the browser. Other
/// callers cannot be told apart.
async fn note_calling_site(visit: &Visit) {
    if let Some(site_id) = visit.header("x-lanyard-client") {
        last_sign_in::note_named(visit.app(), &site_id.into()).await;
    } else if let Some(origin) = visit.header("origin").and_then(|origin| origin.parse().ok()) {
        last_sign_in::note_at(visit.app(), &origin).await;
    }
}

fn clear_refused_cookies(visit: &Visit, refused: &Presented) {
    if !refused.tokens.is_empty() {
        cookies::clear(visit, Name::Token);
    }
    if !refused.remember.is_empty() {
        cookies::clear(visit, Name::Remember);
    }
}

/// Begins a response that any site may read, and may cache for five minutes.
pub fn public() -> HttpResponseBuilder {
    let mut response = HttpResponse::Ok();
    response
        .insert_header((CACHE_CONTROL, "public, max-age=300"))
        .insert_header((ACCESS_CONTROL_ALLOW_ORIGIN, "*"));
    response
}

pub async fn public_key(visit: Visit) -> Reply {
    let key = visit.app().keys.signing(visit.app().now()).map_err(Error::from)?;
    Ok(public().content_type("text/plain").body(key.public_pem.clone()))
}

pub async fn jwks(visit: Visit) -> HttpResponse {
    let keys = visit.app().keys.trusted(visit.app().now());
    let jwks: Vec<_> = keys.iter().map(|key| &key.jwk).collect();
    public().json(json!({"keys": jwks}))
}
