//! Lets this repository's tests run the real server in their own process, on a clock they can move.

use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use tokio::sync::oneshot;

use crate::cli::serve;
use crate::config;
use crate::crypto::{keys, secret};
use crate::model::base::audit::{Agent, Event};
use crate::model::base::audit_action::Action;
use crate::model::base::memo::Memo;
use crate::model::base::task::{Task, Work};
use crate::model::settings::Settings;
use crate::model::time::{Clock, Timestamp};
use crate::model::users::User;
use crate::model::users::event::Author;
use crate::service::admin::alerts;
use crate::service::admin::backup::daily;
use crate::service::base::admin::Operator;
use crate::service::base::outbox;
use crate::service::club::terms::reminders;
use crate::service::instance::Instance;
use crate::service::sign_in::first_admin;

use crate::service::{startup, worker};
use crate::store::changes::Change;
use crate::store::records::{Format, HAS_EVENTS, Lock};
use crate::store::simulated_crash::Meter;
use crate::store::{Record, Store, backup};

pub use crate::web::routes;

/// The name of everything that the audit log can record.
pub fn action_names() -> Vec<&'static str> {
    Action::ALL.iter().map(|action| action.name()).collect()
}

/// A new database on the server in `LANYARD_TEST_MONGODB_URL`. Without that, tests use SQLite.
pub fn database_url() -> Option<String> {
    let server = std::env::var("LANYARD_TEST_MONGODB_URL").ok().filter(|url| !url.is_empty())?;
    let (base, options) = server.split_once('?').unwrap_or((&server, ""));
    let url = format!(
        "{}/lanyard_test_{}?{options}",
        base.trim_end_matches('/'),
        hex::encode(secret::random::<8>())
    );
    Some(url.trim_end_matches('?').to_owned())
}

pub fn signing_pem() -> anyhow::Result<String> {
    keys::generate_pem()
}

fn parse(settings: &str) -> anyhow::Result<Settings> {
    config::parse(settings, &config::Environment::new())
}

/// Stops when dropped.
pub struct Server {
    pub setup_link: Option<String>,
    instance: Arc<Instance>,
    store: Store,
    clock: Clock,
    meter: Arc<Meter>,
    _stop: oneshot::Sender<()>,
}

impl Server {
    pub async fn start(settings: &str, listener: TcpListener) -> anyhow::Result<Self> {
        Self::start_with_variables(settings, &[], listener).await
    }

    pub async fn start_with_variables(
        settings: &str,
        variables: &[(&str, &str)],
        listener: TcpListener,
    ) -> anyhow::Result<Self> {
        let env =
            variables.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
        Self::start_on(Clock::default(), config::parse(settings, &env)?, listener).await
    }

    /// Starts with its clock at `time`, in seconds since the Unix epoch. The clock runs on from there.
    pub async fn start_at(
        time: i64,
        settings: &str,
        listener: TcpListener,
    ) -> anyhow::Result<Self> {
        let clock = Clock::default();
        clock.set(Timestamp(time));
        Self::start_on(clock, parse(settings)?, listener).await
    }

    /// Like `start_at`, but only `advance` moves the clock, so a slow machine changes no outcome.
    pub async fn start_with_stopped_clock(
        time: i64,
        settings: &str,
        listener: TcpListener,
    ) -> anyhow::Result<Self> {
        Self::start_on(Clock::stopped_at(Timestamp(time)), parse(settings)?, listener).await
    }

    async fn start_on(
        clock: Clock,
        settings: Settings,
        listener: TcpListener,
    ) -> anyhow::Result<Self> {
        let meter = Arc::new(Meter { writes_left: AtomicI64::new(i64::MAX), ..Meter::default() });
        let store = Store::open(&settings.database, clock.clone()).await?.crashing(meter.clone());
        let app = startup::with_store(settings, store, clock.clone()).await?;
        serve::settle(&app).await?;
        let setup_link = first_admin::offer(&app, &Operator::at_command_line()).await?;
        let store = Store::open(&app.settings.database, clock.clone()).await?;
        let instance = Arc::new(Instance::new(app));
        let (_stop, stopped) = oneshot::channel();
        tokio::spawn(serve::until(instance.clone(), listener, async { drop(stopped.await) }));
        Ok(Self { setup_link, instance, store, clock, meter, _stop })
    }

    /// To the database, this looks like a process that was killed after so many more writes.
    pub fn die_after(&self, writes: i64) {
        self.meter.writes_left.store(writes, Ordering::SeqCst);
    }

    /// Sets how long the members table searches, so that no test depends on the machine's speed.
    pub fn search_for(&self, patience: Duration) {
        self.instance.app().search_patience_ms.store(patience.as_millis() as u64, Ordering::SeqCst);
    }

    /// Waits until every change to a user is reacted to, and the outbox holds no task that is in
    /// hand, or could be.
    pub async fn settle(&self) -> anyhow::Result<()> {
        let mut quiet_since_round = None;
        for _ in 0..3000 {
            let round = outbox::wake(&self.instance.app());
            // First, since the reaction to an event may add a task.
            let has_events = self.store.find_one::<User>(HAS_EVENTS, "").await?.is_some();
            let tasks: Vec<Task> = self.store.scan(None).collect().await?;
            let is_at_rest = |task: &Task| match task.mail() {
                Some(mail) => !mail.in_hand || task.run_at <= self.clock.now(),
                None => task.last_error.is_some() && task.run_at > self.clock.now(),
            };
            if !has_events && tasks.iter().all(is_at_rest) {
                // Mail that is due may be paused or held back. The courier's next whole round tells.
                let has_mail = tasks.iter().any(|task| task.mail().is_some());
                if !has_mail || round >= *quiet_since_round.get_or_insert(round) + 3 {
                    return Ok(());
                }
            } else {
                quiet_since_round = None;
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        anyhow::bail!("the outbox did not settle")
    }

    /// Stores now what the worker would within a second: sites' sign-ins, and faults of the proxy.
    pub async fn store_sightings(&self) -> anyhow::Result<()> {
        Ok(worker::store_sightings(&self.instance.app()).await?)
    }

    /// Does now what the worker does each day about terms that end.
    pub async fn remind_of_terms(&self) -> anyhow::Result<()> {
        Ok(reminders::send_due(&self.instance.app()).await?)
    }

    /// Does now what the worker does every few minutes about things that need an admin.
    pub async fn alert_admins(&self) -> anyhow::Result<()> {
        Ok(alerts::send_due(&self.instance.app()).await?)
    }

    /// Does now what the worker does each second about backups.
    pub async fn back_up_if_due(&self) -> anyhow::Result<()> {
        let (_running, stop) = tokio::sync::watch::channel(false);
        Ok(daily::make_if_due(&self.instance.app(), stop).await?)
    }

    /// Stores an event as any version of Lanyard might have, by one user about another.
    pub async fn log(
        &self,
        action: &str,
        by: &str,
        user: &str,
        detail: &str,
    ) -> anyhow::Result<()> {
        let event = Event {
            id: secret::new_id(&self.clock),
            at: self.clock.now(),
            action: action.into(),
            by: Agent { user_id: Some(by.into()), name: "username".into(), address: String::new() },
            user_id: Some(user.into()),
            detail: detail.into(),
            expires_at: self.clock.now() + self.instance.app().settings.audit_retention,
        };
        Ok(self.store.insert(&event).await?)
    }

    /// How often this instance has run out of mail that it may send.
    pub fn mail_rounds(&self) -> u64 {
        outbox::wake(&self.instance.app())
    }

    /// Does now what the worker does each minute. Gives the collections that then hold anything.
    pub async fn purge_and_count(&self) -> anyhow::Result<Vec<(&'static str, u64)>> {
        self.store.purge().await?;
        Ok(self.store.sizes().await?)
    }

    /// The collection and id of each record that has not expired. Fails if one cannot be read.
    pub async fn readable_records(&self) -> anyhow::Result<Vec<(String, String)>> {
        let file = tempfile::NamedTempFile::new()?;
        self.store.back_up(&mut tokio::fs::File::from_std(file.reopen()?)).await?;
        backup::check(file.path())?;
        let mut records = Vec::new();
        for line in std::fs::read_to_string(file.path())?.lines() {
            let line: serde_json::Value = serde_json::from_str(line)?;
            let named = line["collection"].as_str().zip(line["record"]["id"].as_str());
            records.extend(named.map(|(collection, id)| (collection.to_owned(), id.to_owned())));
        }
        // A backup leaves these out.
        records.extend(self.records_of::<Format>().await?);
        records.extend(self.records_of::<Change>().await?);
        records.extend(self.records_of::<Lock>().await?);
        records.extend(self.records_of::<Memo>().await?);
        Ok(records)
    }

    async fn records_of<T: Record>(&self) -> anyhow::Result<Vec<(String, String)>> {
        let records: Vec<T> = self.store.scan(None).collect().await?;
        Ok(records.iter().map(|record| (T::COLLECTION.name.into(), record.id().into())).collect())
    }

    /// Makes unfinished work look as release 0.1.0 stored it: with no events, and no authors in tasks.
    pub async fn forget_events_and_authors(&self) -> anyhow::Result<()> {
        for user in self.store.find_all::<User>(HAS_EVENTS, "").await? {
            self.store.update_events(&user.id, Vec::clear).await?;
        }
        let forget_author = |task: &mut Task| {
            if let Work::Merge { author, .. } | Work::EraseUser { author, .. } = &mut task.work {
                *author = Author::server();
            }
        };
        for task in self.store.scan::<Task>(None).collect().await? {
            self.store.update(&task.id, forget_author).await?;
        }
        Ok(())
    }

    /// Stops each sign-in just before its session is stored, until the guard is dropped.
    pub async fn hold_new_sessions(&self) -> tokio::sync::MutexGuard<'_, ()> {
        self.meter.session_gate.lock().await
    }

    /// How many sign-ins have come as far as storing a new session.
    pub fn sessions_begun(&self) -> i64 {
        self.meter.sessions_begun.load(Ordering::SeqCst)
    }

    /// How many writes this instance has made, unless `die_after` was called.
    pub fn writes(&self) -> i64 {
        i64::MAX - self.meter.writes_left.load(Ordering::SeqCst)
    }

    pub fn has_died(&self) -> bool {
        self.meter.writes_left.load(Ordering::SeqCst) < 0
    }

    pub fn point_reads(&self) -> i64 {
        self.meter.point_reads.load(Ordering::SeqCst)
    }

    pub fn now(&self) -> i64 {
        self.clock.now().0
    }

    pub fn advance(&self, span: Duration) {
        self.clock.advance(span);
    }
}
