//! The use cases. Each checks its own permissions, so no caller can forget to.

pub mod account;
pub mod admin;
pub mod attributes;
pub mod audit;
pub mod backup;
pub mod casi;
pub mod catalog;
pub mod clients;
pub mod codes;
pub mod delivery;
pub mod discord;
pub mod doctor;
pub mod entry;
mod error;
pub mod forward;
pub mod freeze;
pub mod grants;
pub mod import;
pub mod keys;
pub mod lapsed;
mod last_admin;
pub mod memos;
pub mod merge;
pub mod methods;
pub mod metrics;
pub mod mini_program;
pub mod oidc;
pub mod outbox;
pub mod owners;
pub mod passes;
pub mod passwords;
pub mod registration;
pub mod resources;
pub mod role_register;
pub mod roles;
pub mod second_step;
pub mod sessions;
pub mod setup;
pub mod signed_link;
pub mod site_warnings;
pub mod social;
mod throttle;
mod tickets;
pub mod tokens;
mod upgrade;
mod usernames;
pub mod users;
pub mod worker;

use std::net::IpAddr;

pub use self::error::{Error, Result};
use crate::crypto::hasher::Hasher;
use crate::crypto::keys::Keys;
use crate::crypto::secret;
use crate::model::audit::Agent;
use crate::model::role::Power;
use crate::model::session::{Method, Session};
use crate::model::settings::Settings;
use crate::model::time::{Clock, Timestamp};
use crate::model::user::User;
use crate::providers::Providers;
use crate::providers::http::Http;
use crate::store::Store;

const RECENT: std::time::Duration = std::time::Duration::from_secs(600);

pub struct App {
    pub settings: Settings,
    pub keys: Keys,
    pub metrics: metrics::Metrics,
    clock: Clock,
    store: Store,
    hasher: Hasher,
    providers: Providers,
    catalog: catalog::Cache,
    passes: passes::Cache,
    wakers: outbox::Wakers,
}

impl App {
    pub async fn open(settings: Settings, clock: Clock) -> anyhow::Result<Self> {
        let store = Store::open(&settings.database, clock.clone()).await?;
        Self::with_store(settings, store, clock).await
    }

    pub async fn with_store(
        settings: Settings,
        store: Store,
        clock: Clock,
    ) -> anyhow::Result<Self> {
        store.require_whole().await?;
        let mut app = Self {
            keys: keys::open(&settings, &store, clock.now()).await?,
            metrics: metrics::Metrics::default(),
            store,
            providers: Providers::new(Http::new(&settings.outbound)),

            hasher: Hasher::start(&settings.passwords)?,
            catalog: catalog::Cache::default(),
            passes: passes::Cache::default(),
            wakers: outbox::Wakers::default(),
            settings,
            clock,
        };
        // First, so that an earlier release never opens a database that has a register.
        upgrade::run(&app).await?;
        role_register::identify(&mut app).await?;
        catalog::check_settings(&app).await?;
        Ok(app)
    }

    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub async fn check_ready(&self) -> Result<()> {
        Ok(self.store.format_version().await.map(drop)?)
    }

    fn new_id(&self) -> String {
        secret::new_id(&self.clock)
    }
}

/// Where a request comes from.
#[derive(Clone)]
pub struct Source {
    pub address: IpAddr,
    pub user_agent: String,
    /// Whether a person sent it who has not yet been asked "Are you sure?".
    pub may_be_asked: bool,
    /// The browser's host cookies. A sign-in renews or replaces the session behind them.
    pub host_cookies: Vec<String>,
    /// The cookies that name the browser, so that its apps can be ended.
    pub browser_cookies: Vec<String>,
}

impl Source {
    fn as_user(&self, user: &User) -> Agent {
        Agent {
            user_id: Some(user.id.clone()),
            name: user.username.clone(),
            address: self.address.to_string(),
        }
    }

    fn as_visitor(&self) -> Agent {
        Agent { user_id: None, name: Agent::VISITOR.into(), address: self.address.to_string() }
    }
}

/// A user at Lanyard's own pages, proved by the cookie that no other site sees.
#[derive(Clone)]
pub struct Actor {
    pub user: User,
    pub session: Session,
    pub power: Power,
    /// What it would be after a second step.
    pub full_power: Power,
    /// That of the roles which a new sign-in at a provider may bring back.
    lapsed_power: Power,
    source: Source,
}

impl Actor {
    pub fn require(&self, power: Power) -> Result<()> {
        match power {
            _ if self.power >= power => Ok(()),
            _ if self.full_power >= power => Err(Error::NeedsSecondStep),
            _ if self.lapsed_power >= power => Err(Error::Lapsed),
            Power::Admin => Err(Error::forbidden("Only administrators can do this.")),
            _ => Err(Error::forbidden(
                "Only members can register sites. Ask an administrator to make you one.",
            )),
        }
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

    fn asker(&self) -> last_admin::Asker<'_> {
        self.source.may_be_asked.then_some(&self.user.id)
    }

    fn agent(&self) -> Agent {
        self.source.as_user(&self.user)
    }
}
