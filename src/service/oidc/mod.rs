//! Lanyard as an OpenID Connect provider, on the same users, sessions and roles.

pub mod activity;
pub mod authorize;
pub mod consents;
pub mod device;
pub mod end_session;
mod eviction;
pub mod exchange;
pub mod freshness;
pub mod inspect;
pub mod logout;
mod tokens;

use std::sync::Arc;

use serde_json::{Value, json};

use crate::crypto::secret;
use crate::model::base::one_time_secret::Holder;
use crate::model::base::role_index::{Entry, RoleIndex};
use crate::model::oidc::error_code::ErrorCode;
use crate::model::oidc::{Authorization, SCOPES, Scopes};
use crate::model::sessions::Strength;
use crate::model::sites::Site;
use crate::model::sites::role::Role;
use crate::model::time::MINUTE;
use crate::model::users::User;
use crate::service::base::role_index;
use crate::service::{Actor, App, Error, Result};

pub const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

pub fn discovery(app: &App) -> Value {
    let url = |path| app.settings.home.url(path);
    json!({
        "issuer": url(""),
        "authorization_endpoint": url("/oauth/authorize"),
        "token_endpoint": url("/oauth/token"),
        "userinfo_endpoint": url("/oauth/userinfo"),
        "jwks_uri": url("/.well-known/jwks.json"),
        "device_authorization_endpoint": url("/oauth/device"),
        "introspection_endpoint": url("/oauth/introspect"),
        "revocation_endpoint": url("/oauth/revoke"),
        "end_session_endpoint": url("/oauth/logout"),
        "scopes_supported": SCOPES.map(|(scope, _)| scope),
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "grant_types_supported": ["authorization_code", "refresh_token", "client_credentials", DEVICE_GRANT],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["RS256"],
        "token_endpoint_auth_methods_supported": ["client_secret_basic", "client_secret_post", "none"],
        "revocation_endpoint_auth_methods_supported": ["client_secret_basic", "client_secret_post", "none"],
        "introspection_endpoint_auth_methods_supported": ["client_secret_basic", "client_secret_post"],
        "code_challenge_methods_supported": ["S256"],
        "prompt_values_supported": ["none", "login", "consent", "select_account"],
        "claims_supported": ["sub", "iss", "aud", "auth_time", "amr", "acr", "sid", "name", "given_name", "family_name", "preferred_username", "email", "email_verified", "groups"],
        "acr_values_supported": ["mfa", "pwd", "mail", "fed"],
        "claims_parameter_supported": false,
        "request_parameter_supported": false,
        "request_uri_parameter_supported": false,
        "authorization_response_iss_parameter_supported": true,
        "backchannel_logout_supported": true,
        "backchannel_logout_session_supported": true,
    })
}

const UNKNOWN_SCOPES: Error =
    Error::OAuth(ErrorCode::InvalidScope, "None of these scopes is known.");

/// The app at the other end of a call.
pub struct Party {
    entry: Arc<Entry>,
    has_secret: bool,
}

impl Party {
    pub async fn authenticate(app: &App, id: &str, secret: &str) -> Result<Self> {
        let entry = role_index::current(app).await?.site(&id.into()).cloned();
        let is_genuine = |entry: &Arc<Entry>| {
            if secret.is_empty() {
                entry.site.oidc.public
            } else {
                secret::matches(secret, &entry.site.secret_hash)
            }
        };
        let entry = entry.filter(is_genuine).ok_or(Error::OAuth(
            ErrorCode::InvalidClient,
            "The client's id or secret is missing or wrong.",
        ))?;
        Ok(Self { entry, has_secret: !secret.is_empty() })
    }

    fn site(&self) -> &Site {
        &self.entry.site
    }

    fn owns(&self, authorization: &Authorization) -> bool {
        authorization.client_id == self.site().id
            && (self.has_secret || !authorization.needs_secret)
    }

    fn require_secret(&self) -> Result<()> {
        self.has_secret
            .then_some(())
            .ok_or(Error::OAuth(ErrorCode::InvalidClient, "This needs the client's secret."))
    }
}

/// For a user who lacks the required role, so that they are led to renew it and not just turned away.
fn refuse_if_lapsed(app: &App, role_index: &RoleIndex, site: &Site, user: &User) -> Result<()> {
    let lapsed = role_index.lapsed_roles(user, app.now());
    let is_required = lapsed.iter().any(|role| site.oidc.required_roles.contains(&role.id));
    if is_required { Err(Error::Lapsed) } else { Ok(()) }
}

fn may_enter(
    app: &App,
    role_index: &RoleIndex,
    site: &Site,
    user: &User,
    strength: Strength,
) -> bool {
    let required = &site.oidc.required_roles;
    let admits = |role: &Role| {
        required.contains(&role.id) && app.settings.login.carries(strength, &role.name)
    };
    (strength == Strength::TwoSteps || !site.second_step)
        && (required.is_empty()
            || role_index.holdings(user, app.now()).any(|held| admits(held.role)))
}

/// It lasts a minute, unless the app collects its tokens.
fn draft(app: &App, actor: &Actor, site: &Site, scopes: &Scopes) -> Authorization {
    let (now, session) = (app.now(), &actor.session);
    Authorization {
        id: app.new_id(),
        client_id: site.id.clone(),
        holder: Holder::of(&actor.user),
        session_id: Some(session.id.clone()),
        browser_id: Some(session.browser_id().to_owned()),
        scopes: scopes.clone(),
        ignored_scopes: None,
        auth_time: session.authenticated_at(),
        methods: session.methods.clone(),
        acr: None,
        needs_secret: !site.oidc.public,
        code: None,
        salt: secret::generate(),
        generation: 0,
        replaced_at: Vec::new(),
        expires_at: now + MINUTE,
        ends_at: if scopes.has("offline_access") {
            now + app.settings.sessions.remember_lifetime
        } else {
            session.ends_at
        },
        kept_until: None,
    }
}

async fn keep(app: &App, authorization: &Authorization) -> Result<()> {
    eviction::make_room(app, &authorization.holder.user_id).await?;
    Ok(app.store.insert(authorization).await?)
}

/// Its user, if its tokens still work and the user is as they were and may still enter.
async fn user_of(app: &App, authorization: &Authorization) -> Result<Option<User>> {
    if authorization.has_expired(app.now()) {
        return Ok(None);
    }
    let role_index = role_index::current(app).await?;
    let Some(entry) = role_index.site(&authorization.client_id) else { return Ok(None) };
    let user = app.store.get::<User>(&authorization.holder.user_id).await?;
    Ok(user.filter(|user| {
        authorization.admits(user)
            && may_enter(app, &role_index, &entry.site, user, Strength::of(&authorization.methods))
    }))
}
