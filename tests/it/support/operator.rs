//! What the person who runs the server does: edit the settings, restart, and ask `doctor`.

use super::*;

impl TestApp {
    /// Starts again with `extra` in the place of what `spawn_with` was given. The clock goes on,
    /// and a browser follows with `Browser::at`.
    pub async fn restart(&mut self, extra: &str) {
        self.restart_with_whole(self.settings_with(extra)).await;
    }

    pub async fn restart_with_whole(&mut self, settings: String) {
        let listener = self.prepare_restart(settings);
        // A second on, since `now` rounds down.
        let time = self.server.now() + 1;
        self.server = Server::start_at(time, &self.settings, listener).await.unwrap();
    }

    /// Like `restart`, but the clock stands at `time` until `advance` moves it.
    pub async fn restart_with_stopped_clock(&mut self, time: i64, extra: &str) {
        let listener = self.prepare_restart(self.settings_with(extra));
        self.server =
            Server::start_with_stopped_clock(time, &self.settings, listener).await.unwrap();
    }

    fn settings_with(&self, extra: &str) -> String {
        let fixed: Vec<&str> = self.settings.lines().take(FIXED_SETTINGS).collect();
        format!("{}\n{extra}", fixed.join("\n"))
    }

    fn prepare_restart(&mut self, settings: String) -> TcpListener {
        self.settings = settings;
        std::fs::write(self.path("lanyard.toml"), &self.settings).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        self.base = format!("http://{}", listener.local_addr().unwrap());
        listener
    }

    /// Restores this backup into an empty database, which commands and the next start then use.
    pub async fn restore_elsewhere(&mut self, backup: &str) {
        let empty = format!("database_url = 'sqlite:{}'", self.path("restored.db").display());
        self.settings =
            self.settings.replace(&capture(&self.settings, "(database_url = .*)"), &empty);
        std::fs::write(self.path("lanyard.toml"), &self.settings).unwrap();
        self.run(&["restore", backup]).await;
    }

    /// Backs the database up, restores that into another, and starts the server on it.
    pub async fn move_by_backup(&mut self) {
        self.run(&["backup", "moving"]).await;
        self.restore_elsewhere("moving").await;
        self.restart_with_whole(self.settings.clone()).await;
    }

    /// The warnings of `doctor`, one to a line.
    pub async fn doctor(&self) -> String {
        let report = self.run(&["doctor"]).await;
        report.lines().filter(|line| line.starts_with("warning")).collect::<Vec<_>>().join("\n")
    }
}

/// How many lines `spawn_with` puts before its argument.
const FIXED_SETTINGS: usize = 7;
