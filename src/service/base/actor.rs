//! Who is behind a request: where it comes from, and the signed-in user, if there is one.

use std::net::IpAddr;
use std::time::Duration;

use super::admin::Asker;
use crate::model::base::audit::Agent;
use crate::model::message::message;
use crate::model::sessions::{Method, Session};
use crate::model::sites::role::Power;
use crate::model::users::User;
use crate::model::users::event::Author;
use crate::service::{App, Error, Result};

/// How long a sign-in counts as recent.
pub(in crate::service) const RECENT: Duration = Duration::from_secs(600);

/// Where a request comes from.
#[derive(Clone)]
pub struct Source {
    pub address: IpAddr,
    pub user_agent: String,
    /// Whether a person sent it who has not yet been asked "Are you sure?".
    pub may_be_asked: bool,
    /// The browser's host cookies. A sign-in renews or replaces the session behind them.
    pub host_cookies: Vec<String>,
    /// The cookies that name the browser, so that its sign-ins to sites can be ended.
    pub browser_cookies: Vec<String>,
}

impl Source {
    pub(in crate::service) fn as_user(&self, user: &User) -> Agent {
        Agent {
            user_id: Some(user.id.clone()),
            name: user.username.clone(),
            address: self.address.to_string(),
        }
    }

    pub(in crate::service) fn as_visitor(&self) -> Agent {
        Agent { user_id: None, name: Agent::VISITOR.into(), address: self.address.to_string() }
    }
}

/// A user at Lanyard's own pages, proved by the cookie that no other site sees.
#[derive(Clone)]
pub struct Actor {
    pub user: User,
    pub session: Session,
    pub power: Power,
    /// The power that the user would have after a second step.
    pub full_power: Power,
    /// Whether the user manages any club role. This is for the navigation, and permits nothing.
    pub is_manager: bool,
    /// The power of the roles that a new sign-in at a provider may bring back.
    pub(in crate::service) lapsed_power: Power,
    pub(in crate::service) source: Source,
}

impl Actor {
    pub fn require(&self, power: Power) -> Result<()> {
        if self.power >= power {
            return Ok(());
        }
        if self.full_power >= power {
            return Err(Error::NeedsSecondStep);
        }
        if self.lapsed_power >= power {
            return Err(Error::Lapsed);
        }
        Err(Error::forbidden(match power {
            Power::Admin => message!("Only administrators can do this."),
            _ => message!("Only members can register sites. Ask an administrator to make you one."),
        }))
    }

    /// For changes that would let someone who found a device unlocked keep the account.
    pub fn require_recent(&self, app: &App) -> Result<()> {
        let is_sure = !self.session.methods.contains(&Method::ForeignLink);
        if is_sure && app.now().since(self.session.created_at) < RECENT {
            Ok(())
        } else {
            Err(Error::Stale)
        }
    }

    pub(in crate::service) fn asker(&self) -> Asker<'_> {
        self.source.may_be_asked.then_some(&self.user.id)
    }

    pub(in crate::service) fn agent(&self) -> Agent {
        self.source.as_user(&self.user)
    }

    /// For a change that the user makes to their own account.
    pub(in crate::service) fn author(&self) -> Author {
        Author { agent: self.agent(), is_admin: false, session_id: Some(self.session.id.clone()) }
    }
}
