//! The pages for signing in and joining: by password, mailed code, provider or passkey.
//!
//! Start at `login.rs`, which has the sign-in page and `enter`, where every successful sign-in
//! ends. `follow`, below, turns a service's decision on the next step into a reply.

pub mod first_admin;
pub mod invitation;
pub mod joining;
pub mod last_sign_in;
pub mod login;
pub mod mailed_code;
pub mod password_reset;
pub mod provider;
pub mod registration;
pub mod second_step;

use crate::model::message::Message;
use crate::model::sites::destination;
use crate::service::base::delivery;
use crate::service::sign_in::{Caller, Next};
use crate::service::{Actor, Source};
use crate::web::Reply;
use crate::web::account::ways_in;
use crate::web::base::cookies;
use crate::web::base::error::WebError;
use crate::web::base::page::{Note, redirect};
use crate::web::base::request::Visit;

/// Sends the browser to the step that comes after something has been proved.
pub async fn follow(visit: &Visit, next: Next, service_url: &str) -> Reply {
    match next {
        Next::SignedIn { entrance, is_new: false } => {
            login::enter(visit, &entrance, service_url).await
        }
        Next::SignedIn { entrance, is_new: true } => {
            let welcome = destination::link("/account/welcome", service_url);
            login::enter(visit, &entrance, &welcome).await
        }
        Next::Added => {
            // The address or outside account that was added may bring roles.
            ways_in::renew_token(visit).await?;
            visit.done(Note::Saved, destination::link("/account/sign-in", service_url))
        }
        Next::Merge(secret) => {
            let path = format!("/account/merge/{secret}");
            Ok(redirect(destination::link(&path, service_url)))
        }
        Next::AskAddress(secret) => Ok(redirect(format!("/login/address/{secret}"))),
        Next::AskCode(challenge) => Ok(mailed_code::ask_for_code(&challenge)),
    }
}

/// Returns a warning for a page that promises a mail, if mail is not getting through.
async fn mail_trouble(visit: &Visit) -> Result<Option<Message>, WebError> {
    Ok(delivery::trouble(visit.app()).await?)
}

/// Who has arrived at the end of a flow. It owns the values that the services borrow as a `Caller`.
pub struct Arrival {
    browser: Option<String>,
    actor: Option<Actor>,
    source: Source,
}

impl Arrival {
    pub async fn of(visit: &Visit) -> Result<Self, WebError> {
        Ok(Self {
            browser: cookies::browser(visit),
            actor: visit.try_actor().await?,
            source: visit.source(),
        })
    }

    pub fn caller(&self) -> Caller<'_> {
        Caller {
            browser: self.browser.as_deref(),
            actor: self.actor.as_ref(),
            source: &self.source,
        }
    }
}
