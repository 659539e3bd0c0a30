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
    door::start(
        app,
        &passkeys::check(app, response, None, source).await?,
        Proof::by(Method::Passkey, remember),
        source,
    )
    .await
}
