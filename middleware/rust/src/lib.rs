#![doc = include_str!("../README.md")]

mod caching;
mod config;
mod guard;
mod keys;
mod permissions;
mod session;
mod user;

use std::sync::Arc;
use std::time::Duration;

use actix_web::http::header::{LOCATION, SET_COOKIE};
use actix_web::{HttpRequest, HttpResponse, Route, web};

pub use self::config::{Config, ConfigError};
pub use self::guard::Guard;
pub use self::permissions::{Check, CheckError};
pub use self::user::User;

/// How long a request waits for Lanyard.
const PATIENCE: Duration = Duration::from_secs(3);
/// After a failure, Lanyard is left alone for this long, unless a request cannot do without it.
const BACK_OFF: Duration = Duration::from_secs(10);

/// A site's link to Lanyard. Make one and clone it, so that all workers share its caches.
#[derive(Clone)]
pub struct Lanyard(Arc<Inner>);

struct Inner {
    config: Config,
    http: reqwest::Client,
    keys: keys::Keys,
    memory: parking_lot::Mutex<session::Memory>,
}

impl Lanyard {
    /// From the `LANYARD_*` variables of the process.
    pub fn from_env() -> Result<Self, ConfigError> {
        Self::new(Config::from_vars(|name| std::env::var(name).ok())?)
    }

    /// From settings that were read or changed by hand.
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        // Each actix worker has its own runtime, and a pooled connection would die with another's.
        let http = reqwest::Client::builder().timeout(PATIENCE).pool_max_idle_per_host(0);
        let http = http.redirect(reqwest::redirect::Policy::none()).build();
        let http = http.map_err(|cause| ConfigError(format!("no HTTP client: {cause}")))?;
        Ok(Self(Arc::new(Inner {
            keys: keys::Keys::new(&config)?,
            config,
            http,
            memory: Default::default(),
        })))
    }

    /// Admits anyone who is signed in.
    pub fn signed_in(&self) -> Guard {
        Guard::new(self, guard::Need::SignedIn)
    }

    /// Admits a holder of any one of `roles`. With no roles, it admits nobody.
    pub fn require(&self, roles: impl IntoIterator<Item = impl Into<String>>) -> Guard {
        Guard::new(self, guard::Need::Roles(roles.into_iter().map(Into::into).collect()))
    }

    /// Like `require`, but a user who is refused a page is led to Lanyard, to ask for access.
    pub fn require_or_ask(&self, roles: impl IntoIterator<Item = impl Into<String>>) -> Guard {
        Guard::new(self, guard::Need::RolesOrAsk(roles.into_iter().map(Into::into).collect()))
    }

    /// Admits anyone who signed in with a passkey or a second step, and leads others to set one up.
    pub fn second_step(&self) -> Guard {
        Guard::new(self, guard::Need::SecondStep)
    }

    /// Admits visitors too. Handlers take `Option<User>`.
    pub fn optional(&self) -> Guard {
        Guard::new(self, guard::Need::Nothing)
    }

    /// A POST route that signs the user out of every site, and then leads to `/`.
    pub fn logout(&self) -> Route {
        let lanyard = self.clone();
        web::post().to(move |request: HttpRequest| {
            let lanyard = lanyard.clone();
            async move {
                let mut response = HttpResponse::SeeOther();
                for cookie in
                    session::log_out(&lanyard.0, &session::Cookies::of(request.headers())).await
                {
                    response.append_header((SET_COOKIE, cookie));
                }
                let mut response = response.insert_header((LOCATION, "/")).finish();
                caching::restrict(response.headers_mut());
                response
            }
        })
    }
}
