//! Gives the second of two clicks the answer to the first.
//!
//! A browser drops the first answer when the button is pressed again, with its cookies and any
//! secret on its page. By then the code or link is spent, so doing the work again would fail.

use std::time::Duration;

use actix_web::dev::{ServiceRequest, ServiceResponse};
use serde::{Deserialize, Serialize};

use super::saved_reply::{self, SavedReply};
use super::{Handler, best_effort};
use crate::model::time::MINUTE;
use crate::service::{App, Error, Result, memos};
use crate::web::error::{self, WebError};
use crate::web::visit::Visit;

/// How long the first click may be at work before another takes over, as it must after a crash.
const PATIENCE: Duration = Duration::from_secs(30);
const REMEMBERED_FOR: Duration = MINUTE.saturating_mul(2);

#[derive(Serialize, Deserialize)]
enum Click {
    AtWork,
    Answered(SavedReply),
}

enum Turn {
    First,
    Second(SavedReply),
}

pub(super) async fn answer_once(
    key: String,
    request: ServiceRequest,
    handler: Handler,
) -> actix_web::Result<(ServiceResponse, Option<SavedReply>)> {
    // The visit must be gone before routing, which needs the only handle on the request.
    let (state, session_id) = {
        let visit = Visit::of(request.request())?;
        (visit.state.clone(), best_effort(saved_reply::session_id(&visit).await).flatten())
    };
    let app = &state.app;
    match take_turn(app, &key).await {
        Ok(Turn::First) => {}
        Ok(Turn::Second(saved)) => {
            return Ok((request.into_response(saved.to_response()), Some(saved)));
        }
        Err(Error::Busy) => {
            let refusal = request.error_response(WebError::from(Error::Busy));
            return Ok((error::explain(refusal, &handler.request_id)?, None));
        }
        Err(error) => {
            best_effort::<()>(Err(error));
            return Ok((handler.run(request).await?, None));
        }
    }
    let (response, saved) = SavedReply::of(handler.run(request).await?, session_id);
    // After "try again shortly", trying again has to do something.
    let is_final = |saved: &SavedReply| saved.status < 500 && saved.status != 429;
    best_effort(match saved.clone().filter(is_final) {
        Some(saved) => memos::put(app, &key, &Click::Answered(saved), REMEMBERED_FOR).await,
        None => memos::remove(app, &key).await,
    });
    Ok((response, saved))
}

/// Waits for as long as an earlier click is at work, here or on another instance.
async fn take_turn(app: &App, key: &str) -> Result<Turn> {
    let (mut pause, mut waited) = (Duration::from_millis(20), Duration::ZERO);
    while waited < 2 * PATIENCE {
        match memos::get(app, key).await? {
            Some(Click::Answered(saved)) => return Ok(Turn::Second(saved)),
            None if memos::add(app, key, &Click::AtWork, PATIENCE).await? => {
                return Ok(Turn::First);
            }
            _ => tokio::time::sleep(pause).await,
        }
        waited += pause;
        pause = (2 * pause).min(Duration::from_millis(500));
    }
    Err(Error::Busy)
}
