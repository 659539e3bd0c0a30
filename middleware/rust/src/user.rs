use std::future::{Ready, ready};

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpMessage, HttpRequest};
use serde::{Deserialize, Serialize};

/// The signed-in user. A handler behind a [`Guard`](crate::Guard) takes it as a parameter.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct User {
    /// Never changes, so key your records on it.
    pub id: String,
    /// The user's own word, as are the next two.
    pub firstname: String,
    /// May be empty.
    pub lastname: String,
    /// Unique, but the user can change it.
    pub username: String,
    /// The primary address, which the user has proved.
    pub email: String,
    /// Universal roles and those of every site.
    pub roles: Vec<String>,
    /// Whether `roles` is incomplete, which it is only while Lanyard cannot be reached.
    #[serde(default)]
    pub roles_truncated: bool,
    /// How they signed in. It holds `mfa` after a passkey or a second step.
    #[serde(default)]
    pub amr: Vec<String>,
}

impl User {
    /// Letter case counts.
    pub fn has_role(&self, name: &str) -> bool {
        self.roles.iter().any(|role| role == name)
    }
}

impl FromRequest for User {
    type Error = actix_web::Error;
    type Future = Ready<Result<Self, Self::Error>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let user = request.extensions().get::<Self>().cloned();
        ready(user.ok_or_else(|| actix_web::error::ErrorUnauthorized("Sign in first.")))
    }
}
