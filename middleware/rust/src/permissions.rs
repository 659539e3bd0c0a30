//! Asks Lanyard what a user may do with one of the site's resources.

use serde::{Deserialize, Serialize};

use crate::{Lanyard, User};

/// A question about a resource. Its state is `draft` unless you say otherwise.
#[derive(Clone, Debug, Serialize)]
pub struct Check {
    user: Option<String>,
    action: String,
    path: String,
    state: String,
    publish_at: Option<String>,
    closed: bool,
}

impl Check {
    /// `action` is `create`, `read`, `update`, `delete` or `list`. No user means a visitor.
    pub fn new(user: Option<&User>, action: &str, path: &str) -> Self {
        Self {
            user: user.map(|user| user.id.clone()),
            action: action.into(),
            path: path.into(),
            state: "draft".into(),
            publish_at: None,
            closed: false,
        }
    }

    /// `draft`, `published`, `private` or `archived`.
    pub fn state(self, state: &str) -> Self {
        Self { state: state.into(), ..self }
    }

    /// An RFC 3339 time, before which a published resource is not public.
    pub fn publish_at(self, time: &str) -> Self {
        Self { publish_at: Some(time.into()), ..self }
    }

    /// For `create`: whether the parent is closed to new children.
    pub fn closed(self, closed: bool) -> Self {
        Self { closed, ..self }
    }
}

/// Why Lanyard gave no answer. Treat it as a no.
#[derive(Debug, thiserror::Error)]
#[error("Lanyard did not answer the permission check: {0}")]
pub struct CheckError(String);

impl actix_web::ResponseError for CheckError {
    fn status_code(&self) -> actix_web::http::StatusCode {
        actix_web::http::StatusCode::SERVICE_UNAVAILABLE
    }
}

impl Lanyard {
    /// Whether it is allowed.
    pub async fn may(&self, check: Check) -> Result<bool, CheckError> {
        Ok(self.may_all(&[check]).await? == [true])
    }

    /// The same for up to 200 questions in one call, as for a listing.
    pub async fn may_all(&self, checks: &[Check]) -> Result<Vec<bool>, CheckError> {
        #[derive(Deserialize)]
        struct Decision {
            allowed: bool,
        }
        #[derive(Deserialize)]
        struct Reply {
            results: Vec<Decision>,
        }
        let (config, failed) =
            (&self.0.config, |cause: reqwest::Error| CheckError(cause.to_string()));
        let secret = config
            .client_secret
            .as_ref()
            .ok_or_else(|| CheckError("LANYARD_CLIENT_SECRET is not set".into()))?;
        let request =
            self.0.http.post(format!("{}/site/checks", config.api_url)).header("x-apikey", secret);
        let reply =
            request.json(&serde_json::json!({"checks": checks})).send().await.map_err(failed)?;
        if !reply.status().is_success() {
            return Err(CheckError(reply.text().await.map_err(failed)?));
        }
        Ok(reply
            .json::<Reply>()
            .await
            .map_err(failed)?
            .results
            .iter()
            .map(|decision| decision.allowed)
            .collect())
    }
}
