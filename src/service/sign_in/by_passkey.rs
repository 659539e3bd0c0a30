//! Signs in with a passkey alone, which counts as two steps.

use super::door::{self, Entrance};
use crate::model::sessions::{Method, Proof, SessionLength};
use crate::service::account::second_step::passkeys::{self, Response};
use crate::service::{App, Result, Source};

pub async fn sign_in(
    app: &App,
    response: &Response<'_>,
    remember: SessionLength,
    source: &Source,
) -> Result<Entrance> {
    let user = passkeys::check(app, response, None, source).await?;
    door::start(app, &user, Proof::by(Method::Passkey, remember), source).await
}
