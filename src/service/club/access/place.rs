//! The page that a user wants to open, and the site that it belongs to.

use std::sync::Arc;

use url::Url;

use crate::model::base::role_index::{Entry, RoleIndex};
use crate::model::message::message;
use crate::model::settings::Home;
use crate::model::sites::Site;
use crate::model::sites::destination::{self, Destination};
use crate::service::{App, Error, Result};

/// A longer address is not stored with a request. The user is then led to the site's start.
const MAX_STORED_LEN: usize = 2000;

pub struct Place {
    pub url: Url,
    pub(super) entry: Arc<Entry>,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A page of a site that gets the shared cookie.
    Inside,
    /// A page of a site elsewhere, which signs its users in with OpenID Connect.
    Outside,
    /// A site's OpenID Connect request, at our own address.
    Authorization,
}

/// Where a `serviceURL` leads.
pub(super) enum Target {
    Site(Place),
    /// One of our own pages, which says itself who may open it.
    OwnPage(Url),
}

impl Place {
    pub fn site(&self) -> &Site {
        &self.entry.site
    }

    /// Returns the query of the OpenID Connect request that waits for an answer, if this is one.
    pub fn authorization_query(&self) -> Option<&str> {
        self.url.query().filter(|_| self.kind == Kind::Authorization)
    }

    /// Returns an address that still works days later, which an OpenID Connect request does not.
    pub(super) fn lasting_address(&self, home: &Home) -> String {
        if self.kind != Kind::Authorization && self.url.as_str().len() <= MAX_STORED_LEN {
            return self.url.to_string();
        }
        self.site().start(home)
    }
}

pub(super) fn find(app: &App, role_index: &RoleIndex, service_url: &str) -> Result<Target> {
    let home = &app.settings.home;
    let not_registered = || {
        let club = &app.settings.brand.name;
        Error::Misdirected(message!(
            "The site that sent you here is not registered with {club}.",
            club
        ))
    };

    let service_url = if service_url.trim().is_empty() { "/" } else { service_url.trim() };
    let (url, kind) = match destination::resolve(service_url, home) {
        Destination::Shared(url) if url.origin() != home.public_url.origin() => (url, Kind::Inside),
        Destination::Shared(url) if url.path() == "/oauth/authorize" => (url, Kind::Authorization),
        Destination::Shared(url) => return Ok(Target::OwnPage(url)),
        Destination::Outside { .. } => {
            (destination::parse(service_url, home).ok_or_else(not_registered)?, Kind::Outside)
        }
        Destination::Invalid => return Err(not_registered()),
    };

    let site_id = match kind {
        Kind::Authorization => {
            let client_id = url.query_pairs().find(|(name, _)| name == "client_id");
            client_id.map(|(_, id)| id.as_ref().into())
        }
        Kind::Inside | Kind::Outside => {
            let entry = role_index.at_host(url.host_str().unwrap_or_default());
            entry.map(|entry| entry.site.id.clone())
        }
    };
    let entry = site_id.and_then(|id| role_index.site(&id)).ok_or_else(not_registered)?;
    Ok(Target::Site(Place { url, entry: entry.clone(), kind }))
}
