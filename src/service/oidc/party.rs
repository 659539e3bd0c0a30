//! Finds out which site is calling one of the OAuth endpoints.

use std::sync::Arc;

use crate::crypto::secret;
use crate::model::base::role_index::Entry;
use crate::model::oidc::Authorization;
use crate::model::oidc::error_code::ErrorCode;
use crate::model::sites::Site;
use crate::service::base::role_index;
use crate::service::{App, Error, Result};

const WRONG_CLIENT: Error =
    Error::OAuth(ErrorCode::InvalidClient, "The client's id or secret is missing or wrong.");

/// The site at the other end of a call. Only `authenticate` makes one.
pub struct Party {
    indexed: Arc<Entry>,
    /// False for a public site that sent only its id.
    has_secret: bool,
}

impl Party {
    pub async fn authenticate(app: &App, id: &str, secret: &str) -> Result<Self> {
        let role_index = role_index::current(app).await?;
        let indexed = role_index.site(&id.into()).ok_or(WRONG_CLIENT)?;

        let has_secret = !secret.is_empty();
        let is_genuine = if has_secret {
            secret::matches(secret, &indexed.site.secret_hash)
        } else {
            indexed.site.oidc.public
        };
        if !is_genuine {
            return Err(WRONG_CLIENT);
        }
        Ok(Self { indexed: indexed.clone(), has_secret })
    }

    pub(super) fn site(&self) -> &Site {
        &self.indexed.site
    }

    pub(super) fn has_secret(&self) -> bool {
        self.has_secret
    }

    /// Whether this caller may use the authorization's code and refresh tokens.
    pub(super) fn owns(&self, authorization: &Authorization) -> bool {
        authorization.client_id == self.site().id
            && (self.has_secret || !authorization.needs_secret)
    }

    pub(super) fn require_secret(&self) -> Result<()> {
        if !self.has_secret {
            return Err(Error::OAuth(ErrorCode::InvalidClient, "This needs the client's secret."));
        }
        Ok(())
    }
}
