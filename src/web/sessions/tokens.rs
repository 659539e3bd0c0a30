//! What sites and monitors call: refresh, the public key, and the probes.

use actix_web::http::header::{ACCESS_CONTROL_ALLOW_ORIGIN, CACHE_CONTROL};
use actix_web::{HttpResponse, HttpResponseBuilder};
use serde::Serialize;
use serde_json::json;

use crate::crypto::token::UserClaim;
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::service::Error;
use crate::service::sessions::{Presented, casi, tokens};
use crate::web::Reply;
use crate::web::base::cookies::{self, Name};
use crate::web::base::form::Form;
use crate::web::base::request::Visit;

/// The cookies, after any credential that the body holds.
pub fn presented(visit: &Visit, form: &Form) -> Presented {
    let mut presented = cookies::as_sent(visit);
    for (values, field) in
        [(&mut presented.tokens, "token"), (&mut presented.remember, "rememberme")]
    {
        if !form.get(field).is_empty() {
            values.insert(0, form.get(field).to_owned());
        }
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
    // A foreign page could post its own token here, and so sign the visitor in as someone else.
    let presented =
        if visit.is_cross_origin() { cookies::presented(&visit) } else { presented(&visit, &form) };
    match tokens::refresh(visit.app(), &presented).await {
        Ok(token) => {
            cookies::set_token(&visit, &token);
            let user = WholeUser {
                claim: token.user,
                linked_emails: token.linked_emails,
                former_ids: token.former_ids,
            };
            Ok(HttpResponse::Ok().json(Refreshed { user, amr: token.amr }))
        }
        Err(error) => {
            for (name, values) in
                [(Name::Token, &presented.tokens), (Name::Remember, &presented.remember)]
            {
                if matches!(error, Error::Unauthenticated(_)) && !values.is_empty() {
                    cookies::clear(&visit, name);
                }
            }
            Err(error.into())
        }
    }
}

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
    public().json(json!({"keys": keys.iter().map(|key| &key.jwk).collect::<Vec<_>>()}))
}
