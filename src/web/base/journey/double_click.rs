//! Gives the second of two clicks the answer to the first.
//!
//! A browser drops the first answer when the button is pressed again, with its cookies and any
//! secret on its page. By then the code or link is spent, so doing the work again would fail.
//!
//! Cookies are sent again only to a browser that never got them. Otherwise the next user of a
//! computer could go Back, repeat the click, and be signed in as the last.

use std::time::Duration;

use actix_web::dev::{ServiceRequest, ServiceResponse};
use serde::{Deserialize, Serialize};

use super::saved_reply::{SavedReply, Viewer};
use super::{Handler, best_effort, log};
use crate::crypto::secret;
use crate::model::time::MINUTE;
use crate::service::base::memos;
use crate::service::{App, Error, Result};
use crate::web::base::cookies::{self, Name};
use crate::web::base::error::{self, WebError};
use crate::web::base::request::Visit;

/// How long the first click may be at work before another takes over, as it must after a crash.
const PATIENCE: Duration = Duration::from_secs(30);

const REMEMBERED_FOR: Duration = MINUTE.saturating_mul(2);

/// Shorter, since at a provider's page anyone may have made the second click, as themselves.
const CALLBACK_REMEMBERED_FOR: Duration = Duration::from_secs(15);

#[derive(Serialize, Deserialize)]
enum Click {
    AtWork,
    Answered(Box<Answer>),
}

#[derive(Serialize, Deserialize)]
struct Answer {
    reply: SavedReply,
    /// The receipt cookie that came with the click, and the one that the reply sets.
    old_receipt: String,
    new_receipt: String,
}

impl Answer {
    /// Returns the reply for a browser with this receipt, without the cookies if it already got
    /// them. Returns `None` if the browser has sent other forms since.
    fn for_holder_of(self, receipt: &str) -> Option<SavedReply> {
        if receipt == self.old_receipt {
            Some(self.reply)
        } else if receipt == self.new_receipt {
            Some(self.reply.without_cookies())
        } else {
            None
        }
    }
}

/// Runs the handler, unless the same click has been answered already. Returns the response, and a
/// copy of it if one could be made.
pub(super) async fn answer_once(
    key: String,
    request: ServiceRequest,
    handler: Handler,
) -> actix_web::Result<(ServiceResponse, Option<SavedReply>)> {
    let visit = Visit::of(request.request())?;
    let app = &visit.app.clone();
    let old_receipt = cookies::random_value(&visit, Name::Receipt).unwrap_or_default();

    match earlier_answer(app, &key).await {
        Ok(None) => {}
        Ok(Some(answer)) => {
            if let Some(reply) = answer.for_holder_of(&old_receipt) {
                return Ok((request.into_response(reply.to_response()), Some(reply)));
            }
        }
        Err(Error::Busy) => {
            let refusal = request.error_response(WebError::from(Error::Busy));
            return Ok((error::explain(refusal, &handler.request_id)?, None));
        }
        Err(error) => log(&error),
    }

    let viewer = best_effort(Viewer::of(&visit).await).flatten();
    let new_receipt = secret::generate();
    cookies::set(&visit, Name::Receipt, &new_receipt, None);
    let lifetime =
        if request.method().is_safe() { CALLBACK_REMEMBERED_FOR } else { REMEMBERED_FOR };
    // Routing needs the only handle on the request.
    drop(visit);

    let response = handler.run(request).await?;
    let (response, saved) = SavedReply::of(response, viewer);

    // After "try again shortly", trying again has to do something.
    let is_final = |reply: &SavedReply| reply.status < 500 && reply.status != 429;
    if let Some(reply) = saved.clone().filter(is_final) {
        let click = Click::Answered(Box::new(Answer { reply, old_receipt, new_receipt }));
        best_effort(memos::put(app, &key, &click, lifetime).await);
    } else {
        best_effort(memos::remove(app, &key).await);
    }
    Ok((response, saved))
}

/// Returns the answer to an earlier click, and waits for it while that click is at work, here or on
/// another instance. If there was no earlier click, marks this one as at work and returns `None`.
async fn earlier_answer(app: &App, key: &str) -> Result<Option<Answer>> {
    let mut pause = Duration::from_millis(20);
    let mut waited = Duration::ZERO;
    while waited < 2 * PATIENCE {
        match memos::get(app, key).await? {
            Some(Click::Answered(answer)) => return Ok(Some(*answer)),
            Some(Click::AtWork) => {}
            None => {
                let is_first = memos::add(app, key, &Click::AtWork, PATIENCE).await?;
                if is_first {
                    return Ok(None);
                }
            }
        }

        tokio::time::sleep(pause).await;
        waited += pause;
        pause = (2 * pause).min(Duration::from_millis(500));
    }
    Err(Error::Busy)
}
