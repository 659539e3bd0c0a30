//! Lets this repository's tests run the real server in their own process, on a clock they can move.

use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;

use crate::crypto::secret;
use crate::model::time::Clock;
use crate::service::App;
use crate::{cli, config};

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
    crate::crypto::keys::generate_pem()
}

/// Stops when dropped.
pub struct Server {
    pub setup_link: Option<String>,
    clock: Clock,
    _stop: oneshot::Sender<()>,
}

impl Server {
    pub async fn start(settings: &str, listener: TcpListener) -> anyhow::Result<Self> {
        let (settings, clock) =
            (config::parse(settings, &config::Environment::new())?, Clock::default());
        let app = Arc::new(App::open(settings, clock.clone()).await?);
        let setup_link = crate::service::setup::offer(&app).await?;
        let (_stop, stopped) = oneshot::channel();
        tokio::spawn(cli::serve::until(app, listener, async { drop(stopped.await) }));
        Ok(Self { setup_link, clock, _stop })
    }

    pub fn advance(&self, span: Duration) {
        self.clock.advance(span);
    }
}
