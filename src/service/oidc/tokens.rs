//! Making and reading the tokens that apps get. None has the cookie's `user` claim, and each has an `aud`.

use aws_lc_rs::digest;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::crypto::{secret, token};
use crate::model::id::{SessionId, SiteId, UserId};
use crate::model::oidc::{Authorization, Scopes};
use crate::model::sessions::{Strength, amr, is_strong};
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::service::base::role_index;
use crate::service::{App, Result};

/// As in RFC 9068.
#[derive(Serialize, Deserialize)]
pub struct Access {
    pub iss: String,
    pub sub: String,
    pub aud: String,
    pub client_id: SiteId,
    pub jti: String,
    pub iat: Timestamp,
    pub exp: Timestamp,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub scope: String,
    /// The id of the authorization. A client's token for itself has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grant: Option<String>,
}

#[derive(Serialize)]
pub struct Reply {
    access_token: String,
    token_type: &'static str,
    expires_in: u64,
    #[serde(skip_serializing_if = "String::is_empty")]
    scope: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    refresh_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id_token: Option<String>,
}

impl Access {
    pub fn for_client(app: &App, id: &str) -> Self {
        Self {
            iss: app.settings.home.origin().into(),
            sub: id.into(),
            aud: id.into(),
            client_id: id.into(),
            jti: secret::base64url(secret::random::<12>()),
            iat: app.now(),
            exp: app.now() + app.settings.sessions.token_lifetime,
            scope: String::new(),
            grant: None,
        }
    }

    pub fn read(app: &App, jwt: &str) -> Option<Self> {
        token::verify(&app.keys, jwt, token::ACCESS, app.settings.home.origin(), app.now())
    }

    pub fn reply(self, app: &App) -> Result<Reply> {
        let access_token = token::sign(&*app.keys.signing(app.now())?, token::ACCESS, &self)?;
        Ok(Reply {
            access_token,
            token_type: "Bearer",
            expires_in: self.exp.since(self.iat).as_secs(),
            scope: self.scope,
            refresh_token: None,
            id_token: None,
        })
    }
}

pub async fn issue(
    app: &App,
    authorization: &Authorization,
    user: &User,
    scopes: &Scopes,
    nonce: &str,
) -> Result<Reply> {
    let base = Access::for_client(app, &authorization.client_id);
    let (iat, exp) = (base.iat, base.exp.min(authorization.expires_at));
    let mut reply = Access {
        sub: user.id.to_string(),
        scope: scopes.text(),
        grant: Some(authorization.id.clone()),
        exp,
        ..base
    }
    .reply(app)?;
    reply.refresh_token = authorization
        .scopes
        .has("offline_access")
        .then(|| refresh_token(app, authorization, authorization.generation));
    if scopes.has("openid") {
        let mut claims = about(app, authorization, user, scopes).await?;
        let strong_acr = is_strong(&authorization.methods).then_some("mfa");
        let own = json!({
            "iss": app.settings.home.origin(),
            "aud": authorization.client_id,
            "iat": iat,
            "exp": exp,
            "auth_time": authorization.auth_time,
            "amr": amr(&authorization.methods),
            "sid": authorization.session_id,
            "nonce": nonce,
            "acr": strong_acr.or(authorization.acr.as_deref()),
            "at_hash": secret::base64url(&digest::digest(&digest::SHA256, reply.access_token.as_bytes()).as_ref()[..16]),
        });
        claims.extend(present(own));
        reply.id_token = Some(token::sign(&*app.keys.signing(iat)?, token::JWT, &claims)?);
    }
    Ok(reply)
}

/// A claim with no value is left out, not sent empty.
fn present(object: Value) -> Map<String, Value> {
    let Value::Object(mut claims) = object else { return Map::new() };
    claims.retain(|_, value| !value.is_null() && *value != "");
    claims
}

/// What the scopes let the app know.
pub async fn about(
    app: &App,
    authorization: &Authorization,
    user: &User,
    scopes: &Scopes,
) -> Result<Map<String, Value>> {
    let mut claims = present(json!({"sub": user.id}));
    if scopes.has("profile") {
        claims.extend(present(json!({"name": user.name(), "given_name": user.firstname, "family_name": user.lastname, "preferred_username": user.username})));
    }
    if scopes.has("email") {
        claims.extend(present(
            json!({"email": user.email(), "email_verified": user.email().map(|_| true)}),
        ));
    }
    if scopes.has("groups") {
        let role_index = role_index::current(app).await?;
        let held = role_index
            .holdings(user, app.now())
            .filter(|held| held.site.is_none_or(|site| site.id == authorization.client_id));
        claims.insert(
            "groups".into(),
            held.map(|held| held.role.name.as_str())
                .filter(|name| {
                    app.settings.login.carries(Strength::of(&authorization.methods), name)
                })
                .collect(),
        );
    }
    Ok(claims)
}

fn refresh_token(app: &App, authorization: &Authorization, generation: u32) -> String {
    let name = format!("{}.{generation}", authorization.id);
    format!(
        "{name}.{}",
        app.keys.sealer.derive("refresh token", &format!("{name}.{}", authorization.salt))
    )
}

pub fn family_id(text: &str) -> &str {
    text.split('.').next().unwrap_or_default()
}

/// `None` unless we once issued this refresh token for this family.
pub fn generation(app: &App, family: &Authorization, text: &str) -> Option<u32> {
    let generation = text.split('.').nth(1)?.parse().ok()?;
    secret::matches(text, &secret::hash(&refresh_token(app, family, generation)))
        .then_some(generation)
}

/// The family of a refresh token that we once issued, and its generation.
pub async fn read_refresh(app: &App, text: &str) -> Result<Option<(Authorization, u32)>> {
    let family = app.store.get(family_id(text)).await?;
    Ok(family.and_then(|family| generation(app, &family, text).map(|number| (family, number))))
}

/// Of an ID token. The cookie's token has no `aud`, and the others have another `typ`.
#[derive(Deserialize)]
pub struct Hint {
    pub sub: UserId,
    pub aud: SiteId,
    pub sid: Option<SessionId>,
}

pub fn read_hint(app: &App, jwt: &str) -> Option<Hint> {
    token::verify_even_expired(&app.keys, jwt, token::JWT, app.settings.home.origin(), app.now())
        .map(|(hint, _)| hint)
}
