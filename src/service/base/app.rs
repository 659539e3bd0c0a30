//! What every use case works with: the settings, the keys, the store and the caches.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use futures_util::future::BoxFuture;

use super::error::Result;
use super::{keys, metrics, outbox, pictures, role_index};
use crate::crypto::hasher::Hasher;
use crate::crypto::keys::Keys;
use crate::crypto::secret;
use crate::model::admin::proxy::FaultKind;
use crate::model::base::sightings::Sightings;
use crate::model::id::SiteId;
use crate::model::settings::Settings;
use crate::model::time::{Clock, Timestamp};
use crate::model::users::User;
use crate::model::users::event::UserEvent;
use crate::providers::Providers;
use crate::providers::http::Http;
use crate::store::Store;

/// Does all that follows from a change to a user. This is `worker::reactions::react`, which `startup`
/// hands in, since `users` lies below the features that react and cannot name them.
pub(in crate::service) type React =
    for<'a> fn(&'a App, &'a User, &'a UserEvent) -> BoxFuture<'a, Result<()>>;

/// The server under one set of settings, which never change. After a change in the console,
/// `instance` makes a new `App`, and each request and task keeps the one that it began with.
pub struct App {
    pub settings: Settings,
    /// The store's version of the console's settings that `settings` include.
    pub(in crate::service) settings_version: Option<i64>,
    /// It is built from the settings' roles and providers.
    pub(in crate::service) role_index: role_index::Cache,
    shared: Arc<Shared>,
}

/// What outlasts a change of settings. Its fields are reached through `App`, as in `app.store`.
pub struct Shared {
    pub keys: Keys,
    pub metrics: metrics::Metrics,
    clock: Clock,
    /// How long a page searches before it shows what it has found. Only tests change it.
    pub(crate) search_patience_ms: AtomicU64,
    pub(in crate::service) store: Store,
    pub(in crate::service) hasher: Hasher,
    pub(in crate::service) site_sign_ins: Sightings<SiteId>,
    pub(in crate::service) proxy_faults: Sightings<FaultKind, String>,
    pub(in crate::service) picture_turns: pictures::Turns,
    pub(in crate::service) providers: Providers,
    pub(in crate::service) wakers: outbox::Wakers,
    pub(in crate::service) react: React,
}

impl Deref for App {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.shared
    }
}

impl App {
    /// Only `startup` calls this, since the database may still need an upgrade.
    pub(in crate::service) async fn new(
        settings: Settings,
        store: Store,
        clock: Clock,
        react: React,
    ) -> anyhow::Result<Self> {
        let shared = Shared {
            keys: keys::open(&settings, &store, clock.now()).await?,
            metrics: metrics::Metrics::default(),
            store,
            site_sign_ins: Sightings::default(),
            proxy_faults: Sightings::default(),
            providers: Providers::new(Http::new(&settings.outbound)),
            hasher: Hasher::start(&settings.passwords)?,
            picture_turns: pictures::Turns::default(),
            wakers: outbox::Wakers::default(),
            search_patience_ms: AtomicU64::new(750),
            react,
            clock,
        };
        let role_index = role_index::Cache::default();
        Ok(Self { settings, settings_version: None, role_index, shared: Arc::new(shared) })
    }

    /// Returns the same server under other settings. Their roles have yet to get their ids.
    pub(in crate::service) fn with_settings(&self, settings: Settings) -> Self {
        Self {
            settings,
            settings_version: self.settings_version,
            role_index: role_index::Cache::default(),
            shared: self.shared.clone(),
        }
    }

    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub async fn check_ready(&self) -> Result<()> {
        self.store.format_version().await?;
        Ok(())
    }

    pub(in crate::service) fn new_id(&self) -> String {
        secret::new_id(&self.clock)
    }
}
