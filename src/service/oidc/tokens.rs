//! Makes and reads the tokens that sites get. None has the cookie's `user` claim, and each has an
//! `aud`, so that none can pass for the cookie's token.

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
use crate::service::sites::last_sign_in;
use crate::service::{App, Result};

/// The claims of an access token, as in RFC 9068.
#[derive(Serialize, Deserialize)]
pub(super) struct Access {
    pub iss: String,
    pub sub: String,
    pub aud: String,
    pub client_id: SiteId,
    pub jti: String,
    pub iat: Timestamp,
    pub exp: Timestamp,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub scope: String,
    /// The id of the authorization. A site's token for itself has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grant: Option<String>,
}

/// What the token endpoint answers.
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
    /// Returns the claims of a token that stands for the site itself.
    pub fn for_site(app: &App, id: &SiteId) -> Self {
        Self {
            iss: app.settings.home.origin().into(),
            sub: id.to_string(),
            aud: id.to_string(),
            client_id: id.clone(),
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

    /// Signs the token, and returns a reply that has no other token in it.
    pub fn reply(self, app: &App) -> Result<Reply> {
        let key = app.keys.signing(app.now())?;
        let access_token = token::sign(&key, token::ACCESS, &self)?;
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

/// Issues the access token, and the refresh and ID tokens if the scopes call for them. The caller
/// has checked that the user may have them.
pub(super) async fn issue(
    app: &App,
    authorization: &Authorization,
    user: &User,
    scopes: &Scopes,
    nonce: &str,
) -> Result<Reply> {
    let for_site = Access::for_site(app, &authorization.client_id);
    let issued_at = for_site.iat;
    let latest = for_site.exp.min(authorization.expires_at);
    // The site is to come back for new groups when a first or last day changes them.
    let expires_at =
        user.next_change_of_grants(issued_at).map_or(latest, |change| change.min(latest));
    let access = Access {
        sub: user.id.to_string(),
        scope: scopes.text(),
        grant: Some(authorization.id.clone()),
        exp: expires_at,
        ..for_site
    };
    let mut reply = access.reply(app)?;

    if authorization.scopes.has("offline_access") {
        reply.refresh_token = Some(refresh_token(app, authorization, authorization.generation));
    }

    if scopes.has("openid") {
        let mut claims = user_claims(app, authorization, user, scopes).await?;
        let strong_acr = is_strong(&authorization.methods).then_some("mfa");
        claims.extend(without_empty(json!({
            "iss": app.settings.home.origin(),
            "aud": authorization.client_id,
            "iat": issued_at,
            "exp": expires_at,
            "auth_time": authorization.auth_time,
            "amr": amr(&authorization.methods),
            "sid": authorization.session_id,
            "nonce": nonce,
            "acr": strong_acr.or(authorization.acr.as_deref()),
            "at_hash": at_hash(&reply.access_token),
        })));
        let key = app.keys.signing(issued_at)?;
        reply.id_token = Some(token::sign(&key, token::JWT, &claims)?);
    }
    last_sign_in::note(app, &authorization.client_id);
    Ok(reply)
}

/// Ties an ID token to its access token, by the left half of that token's hash.
fn at_hash(access_token: &str) -> String {
    let hash = digest::digest(&digest::SHA256, access_token.as_bytes());
    secret::base64url(&hash.as_ref()[..16])
}

/// A claim with no value is left out, not sent empty.
fn without_empty(object: Value) -> Map<String, Value> {
    let Value::Object(mut claims) = object else { return Map::new() };
    claims.retain(|_, value| !value.is_null() && *value != "");
    claims
}

/// Returns what the scopes let the site know about the user.
pub(super) async fn user_claims(
    app: &App,
    authorization: &Authorization,
    user: &User,
    scopes: &Scopes,
) -> Result<Map<String, Value>> {
    let mut claims = without_empty(json!({"sub": user.id}));
    if scopes.has("profile") {
        claims.extend(without_empty(json!({
            "name": user.name(),
            "given_name": user.firstname,
            "family_name": user.lastname,
            "preferred_username": user.username,
            "picture": user.picture_path().map(|path| app.settings.home.url(&path)),
        })));
    }
    if scopes.has("email") {
        claims.extend(without_empty(json!({
            "email": user.email(),
            "email_verified": user.email().map(|_| true),
        })));
    }
    if scopes.has("groups") {
        claims.insert("groups".into(), groups(app, authorization, user).await?);
    }
    Ok(claims)
}

/// Returns the names of the user's club roles and of their roles at this site. Roles that need a
/// second step are left out if the sign-in had none.
async fn groups(app: &App, authorization: &Authorization, user: &User) -> Result<Value> {
    let role_index = role_index::current(app).await?;
    let strength = Strength::of(&authorization.methods);
    let names = role_index
        .holdings(user, app.now())
        .filter(|held| held.site.is_none_or(|site| site.id == authorization.client_id))
        .map(|held| held.role.name.as_str())
        .filter(|name| app.settings.login.carries(strength, name));
    Ok(names.collect())
}

/// A refresh token is `family.generation.proof`. It can be derived again, so it is not stored.
fn refresh_token(app: &App, authorization: &Authorization, generation: u32) -> String {
    let name = format!("{}.{generation}", authorization.id);
    let salted = format!("{name}.{}", authorization.salt);
    let proof = app.keys.sealer.derive("refresh token", &salted);
    format!("{name}.{proof}")
}

/// Returns the id of the family that a refresh token claims to be from. Nothing is checked.
pub(super) fn family_id(presented: &str) -> &str {
    presented.split('.').next().unwrap_or_default()
}

/// Returns the generation of a refresh token, or `None` if we never issued it for this family.
pub(super) fn generation(app: &App, family: &Authorization, presented: &str) -> Option<u32> {
    let generation = presented.split('.').nth(1)?.parse().ok()?;
    let genuine = refresh_token(app, family, generation);
    secret::matches(presented, &secret::hash(&genuine)).then_some(generation)
}

/// Returns the family and the generation of a refresh token, if we once issued it.
pub(super) async fn read_refresh(
    app: &App,
    presented: &str,
) -> Result<Option<(Authorization, u32)>> {
    let Some(family) = app.store.get(family_id(presented)).await? else { return Ok(None) };
    let generation = generation(app, &family, presented);
    Ok(generation.map(|generation| (family, generation)))
}

/// What we read from an ID token that a site sends back. No other token of ours can be read as one:
/// the cookie's token has no `aud`, and the others have another `typ`.
#[derive(Deserialize)]
pub(super) struct Hint {
    pub sub: UserId,
    pub aud: SiteId,
    pub sid: Option<SessionId>,
}

pub(super) fn read_hint(app: &App, jwt: &str) -> Option<Hint> {
    let issuer = app.settings.home.origin();
    let (hint, _) = token::verify_even_expired(&app.keys, jwt, token::JWT, issuer, app.now())?;
    Some(hint)
}
