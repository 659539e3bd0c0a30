//! A running server, which follows the settings that are changed in the console or by a command.

use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::sync::{Mutex, watch};

use super::admin::settings::stored;
use super::base::role_index;
use super::sites::role_register;
use super::{App, worker};

pub struct Instance {
    app: watch::Sender<Arc<App>>,
    /// Held while the `App` is replaced, so that an older one never follows a newer.
    replacing: Mutex<()>,
}

impl Instance {
    pub fn new(app: App) -> Self {
        Self { app: watch::Sender::new(Arc::new(app)), replacing: Mutex::default() }
    }

    /// Returns the `App` with the newest settings. Keep it for one request or task only.
    pub fn app(&self) -> Arc<App> {
        self.app.borrow().clone()
    }

    /// Takes up the stored settings, if they have changed.
    pub async fn follow_settings(&self) -> anyhow::Result<()> {
        let _turn = self.replacing.lock().await;
        let before = self.app();
        if stored::version(&before).await? == before.settings_version {
            return Ok(());
        }

        let mut app = stored::applied_to(&before).await?;
        role_register::follow(&mut app, &before).await?;
        // Now, so that no request has to wait for it.
        role_index::current(&app).await?;
        self.app.send_replace(Arc::new(app));
        tracing::info!("the settings have changed");
        Ok(())
    }

    /// Does the background work. Returns once `stop` is set and the tasks in hand are done.
    pub async fn work(&self, stop: watch::Receiver<bool>) {
        let follow = || self.follow_settings();
        tokio::join!(
            worker::every(worker::POLL, "take up the changed settings", stop.clone(), follow),
            self.run_workers(stop),
        );
    }

    /// Starts the workers anew for each `App`. The old ones finish their tasks beside the new ones,
    /// as another instance would, so that a long import holds up no change of mail server.
    async fn run_workers(&self, mut stop: watch::Receiver<bool>) {
        let mut apps = self.app.subscribe();
        let mut workers = FuturesUnordered::new();
        let mut is_stopping = false;
        while !is_stopping {
            let app = apps.borrow_and_update().clone();
            let (stop_these, stopping) = watch::channel(false);
            workers.push(async move { worker::run(&app, stopping).await });

            let drive = async { while workers.next().await.is_some() {} };
            is_stopping = tokio::select! {
                () = drive => true,
                _ = apps.changed() => false,
                _ = stop.wait_for(|stop| *stop) => true,
            };
            stop_these.send_replace(true);
        }
        while workers.next().await.is_some() {}
    }
}
