//! The API for mail that waits or has failed.

use super::{Keyed, Paging, done, json};
use crate::service::admin::mail::{self, FailedMailView, MailView};
use crate::service::base::paging::Listing;
use crate::web::Reply;
use crate::web::base::form::Form;

/// Mail that waits, oldest first (status:read and users:read)
#[utoipa::path(get, path = "/api/v1/mail/waiting", params(Paging), responses((status = 200, body = Listing<MailView>)))]
pub async fn waiting(call: Keyed, form: Form) -> Reply {
    json(mail::waiting(call.app(), &call.admin, &form.cursor()?).await?)
}

/// Mail that failed, newest first (status:read and users:read)
#[utoipa::path(get, path = "/api/v1/mail/failed", params(Paging), responses((status = 200, body = Listing<FailedMailView>)))]
pub async fn failed(call: Keyed, form: Form) -> Reply {
    json(mail::failed(call.app(), &call.admin, &form.cursor()?).await?)
}

/// Put a failed mail back in the outbox (status:write)
#[utoipa::path(post, path = "/api/v1/mail/{mail}/send-again", params(("mail" = String, Path)), responses((status = 204)))]
pub async fn send_again(call: Keyed) -> Reply {
    mail::send_again(call.app(), &call.admin, call.param("mail")).await?;
    done()
}

/// Discard a waiting or failed mail (status:write)
#[utoipa::path(delete, path = "/api/v1/mail/{mail}", params(("mail" = String, Path)), responses((status = 204)))]
pub async fn discard(call: Keyed) -> Reply {
    mail::discard(call.app(), &call.admin, call.param("mail")).await?;
    done()
}

/// Try waiting mail now, without sitting out a pause (status:write)
#[utoipa::path(post, path = "/api/v1/mail/try-now", responses((status = 204)))]
pub async fn try_now(call: Keyed) -> Reply {
    mail::try_now(call.app(), &call.admin).await?;
    done()
}
