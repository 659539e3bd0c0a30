//! Delivery to a mail server that fails in various ways. The clock stands still unless a test moves it.

mod alerts;
mod failures;
mod logo;
mod order;
mod pauses;
mod server;
mod settings;

use std::net::TcpListener;
use std::time::Duration;

use lanyard::testing::Server;

use self::server::{MESSAGE, MailServer};
use crate::support::*;

const SECOND: Duration = Duration::from_secs(1);
const DAILY_CAP: &str = "550 5.4.5 Daily user sending limit exceeded";
const NO_SUCH_USER: &str = "550 5.1.1 The email account that you tried to reach does not exist";
const TOO_MANY_LOGINS: &str = "454 4.7.0 Too many login attempts, please try again later";

struct Club {
    app: TestApp,
    smtp: MailServer,
    api: Browser,
    visitor: Browser,
}

impl Club {
    async fn start(extra: &str) -> Self {
        let smtp = MailServer::start();
        let mut app = spawn_app().await;
        let first_base = app.base.clone();
        app.restart_with_stopped_clock(app.server.now(), &(smtp.setting() + extra)).await;
        wait_for_stop(&first_base).await;
        let api = app.keyed(&["users:write", "status:write", "audit:read"]).await;
        Self { visitor: app.browser(), app, smtp, api }
    }

    async fn restart(&mut self, extra: &str) {
        let old_base = self.app.base.clone();
        let settings = self.smtp.setting() + extra;
        self.app.restart_with_stopped_clock(self.app.server.now(), &settings).await;
        wait_for_stop(&old_base).await;
        self.api = self.api.at(&self.app.base);
        self.visitor = self.app.browser();
    }

    /// Another instance on the same database, with a clock of its own that shows the same time.
    async fn second_instance(&self) -> (Server, String) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let base = format!("http://{}", listener.local_addr().unwrap());
        let now = self.app.server.now();
        let server = Server::start_with_stopped_clock(now, &self.app.settings, listener).await;
        let server = server.unwrap();
        eventually("its first round", async || (server.mail_rounds() > 0).then_some(())).await;
        (server, base)
    }

    async fn invite(&self, names: &[&str]) {
        for name in names {
            // Ids, and so the order of the queue, follow the clock's milliseconds.
            self.app.advance(Duration::from_millis(1));
            invite(&self.api, name).await;
        }
    }

    async fn ask_for_code(&self, name: &str) {
        self.app.advance(Duration::from_millis(1));
        self.visitor.post("/login/code", &[("email", &email(name))]).await.expect(303);
    }

    async fn settle(&self) {
        self.app.server.settle().await.unwrap();
    }

    /// Lets time pass, and the server do all that it then can.
    async fn wait(&self, span: Duration) {
        self.app.advance(span);
        self.settle().await;
    }

    async fn status(&self) -> Value {
        self.api.get("/api/v1/status").await.expect(200).json()["mail"].take()
    }

    /// `which` is `waiting` or `failed`.
    async fn list(&self, which: &str) -> Vec<Value> {
        let reply = self.api.get(&format!("/api/v1/mail/{which}?limit=500")).await.expect(200);
        reply.json()["items"].as_array().unwrap().clone()
    }

    async fn send_again(&self, mail: &Value) -> Reply {
        let path = format!("/api/v1/mail/{}/send-again", mail["id"].as_str().unwrap());
        self.api.post_json(&path, json!({})).await
    }
}

async fn invite(api: &Browser, name: &str) {
    api.post_json("/api/v1/users", json!({"email": email(name)})).await.expect(201);
}

/// A server that was dropped could otherwise still take a mail, with its old settings.
async fn wait_for_stop(base: &str) {
    let address = base.trim_start_matches("http://");
    eventually("the old server to stop", async || std::net::TcpStream::connect(address).err())
        .await;
}

#[track_caller]
fn assert_says(text: &Value, part: &str) {
    assert!(text.as_str().is_some_and(|text| text.contains(part)), "no “{part}” in {text}");
}
