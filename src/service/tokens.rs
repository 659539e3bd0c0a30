//! Issues and refreshes the shared token.

use std::time::Duration;

use super::sessions::{self, Presented};
use super::{App, Error, Result, catalog};
use crate::crypto::secret;
use crate::crypto::token::{self, Claims, UserClaim};
use crate::model::email::Email;
use crate::model::session::Session;
use crate::model::user::User;

/// Browsers need only keep 4,096 bytes of a cookie, its name and attributes included.
const MAX_COOKIE_BYTES: usize = 4096;
const COOKIE_OVERHEAD: usize =
    "token=; Max-Age=34560000; Domain=; Path=/; HttpOnly; Secure; SameSite=Lax".len();

pub struct Token {
    pub jwt: String,
    pub lifetime: Duration,
    /// With every role, even if the JWT had no room for all.
    pub user: UserClaim,
    /// These two let a site find its old records after a merge.
    pub linked_emails: Vec<Email>,
    pub former_ids: Vec<String>,
}

/// Signs a new token from the user's present state.
pub async fn issue(app: &App, user: &User, session: &Session) -> Result<Token> {
    let email = user.email().ok_or(Error::Unauthenticated("This account has no email address."))?;
    let (now, site) = (app.now(), &app.settings.site);
    let claim = UserClaim {
        id: user.id.clone(),
        firstname: user.firstname.clone(),
        lastname: user.lastname.clone(),
        username: user.username.clone(),
        email: email.to_string(),
        roles: catalog::current(app).await?.role_names(user, now),
        is_verified: true,
        roles_truncated: false,
    };
    let exp = session.ends_at.min(now + app.settings.sessions.token_lifetime);
    let claims = Claims {
        iss: site.origin().to_owned(),
        sub: user.id.clone(),
        sid: session.id.clone(),
        jti: secret::base64url(secret::random::<12>()),
        iat: now,
        exp,
        user: claim.clone(),
    };
    let room = MAX_COOKIE_BYTES - COOKIE_OVERHEAD - site.base_domain().len();
    Ok(Token {
        jwt: token::sign(&app.keys.signing, claims, room)?,
        lifetime: exp.since(now),
        user: claim,
        linked_emails: user.emails.clone(),
        former_ids: user.former_ids.clone(),
    })
}

/// Nothing is used up, so any number of refreshes can run in parallel.
pub async fn refresh(app: &App, presented: &Presented) -> Result<Token> {
    let login = sessions::shared(app, presented).await?.ok_or(Error::SIGNED_OUT)?;
    sessions::touch(app, &login.session).await?;
    issue(app, &login.user, &login.session).await
}
