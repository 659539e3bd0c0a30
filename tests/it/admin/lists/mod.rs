//! Member lists: reading them, keeping a role in step with one, and who may do that.

mod attributes;
mod console;
mod files;
mod managers;
mod sync;
mod undo;

use reqwest::Method;

use crate::support::*;

struct Club {
    app: TestApp,
    key: Browser,
}

/// A list of `{name}@example.org` for each name.
fn list_of(names: &str) -> String {
    let rows: String =
        names.split_whitespace().map(|name| format!("{},{name}\n", email(name))).collect();
    format!("Email,Name\n{rows}")
}

impl Club {
    async fn new() -> Self {
        Self::with("").await
    }

    async fn with(settings: &str) -> Self {
        Self::at(spawn_with(&format!("[roles.crew]\n[roles.events]\n{settings}")).await).await
    }

    async fn at(app: TestApp) -> Self {
        let key = app.keyed(&["roles:write", "users:write", "audit:read"]).await;
        Self { app, key }
    }

    /// Sends a list to the API, and waits until it is imported.
    async fn send(&self, query: &str, list: impl Into<reqwest::Body>) -> Reply {
        let request = self.key.request(Method::POST, &format!("/api/v1/import/csv?{query}"));
        let reply = self.key.send(request.body(list)).await;
        self.app.server.settle().await.unwrap();
        reply
    }

    async fn sync(&self, names: &str) -> Value {
        self.send("role=crew&sync=true&yes=true", list_of(names)).await.expect(202).json()
    }

    async fn undo(&self) -> Reply {
        let reply = self.key.post("/api/v1/import/undo?role=crew&yes=true", &[]).await;
        self.app.server.settle().await.unwrap();
        reply
    }

    async fn user(&self, name: &str) -> Value {
        self.key.get(&format!("/api/v1/users/{name}")).await.expect(200).json()
    }

    async fn grant(&self, name: &str, role: &str, term: Value) {
        self.key.call("PUT", &format!("/api/v1/users/{name}/roles/{role}"), term).await.expect(204);
    }

    /// Lists those who hold `crew` now, each with their last day if they have one.
    async fn crew(&self) -> String {
        let grants = self.key.get("/api/v1/roles/crew/grants?limit=500").await.expect(200).json();
        let running =
            grants["items"].as_array().unwrap().iter().filter(|item| item["running"] == true);
        let describe = |item: &Value| {
            let until = item["terms"][0]["until"].as_str().map(|day| format!(":{day}"));
            format!("{}{}", item["username"].as_str().unwrap(), until.unwrap_or_default())
        };
        let mut holders: Vec<String> = running.map(describe).collect();
        holders.sort();
        holders.join(" ")
    }

    /// Runs `lanyard import csv` on this text. Returns whether it succeeded, and all that it printed.
    async fn command(&self, list: &str, flags: &str) -> (bool, String) {
        let args: Vec<&str> =
            ["import", "csv", "-"].into_iter().chain(flags.split_whitespace()).collect();
        let output = self.app.cli(&args, list).await;
        (
            output.status.success(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    }
}

/// Sends an upload page's form as a browser does, and follows it to the preview.
async fn upload(browser: &Browser, path: &str, file: &[u8], fields: &[(&str, &str)]) -> Page {
    let mut body = Vec::new();
    let fields = fields.iter().map(|(name, value)| (*name, value.as_bytes()));
    for (name, value) in fields.chain([("file", file), ("form_id", b"1")]) {
        body.extend(
            format!("--b\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n").bytes(),
        );
        body.extend([value, b"\r\n"].concat());
    }
    body.extend(b"--b--\r\n");
    let request = browser
        .request(Method::POST, path)
        .header("content-type", "multipart/form-data; boundary=b");
    browser.follow(path, browser.send(request.body(body)).await).await
}

/// Merges the account of `gone` into that of `kept`. Both must have the usual password.
async fn merge(app: &TestApp, kept: &str, gone: &str) {
    let browser = app.signed_in(kept).await;
    let offer = app.add_email(&browser, gone).await.expect(303);
    browser.post(offer.header("location"), &[]).await.expect(303);
}

#[track_caller]
fn assert_says(text: &str, wanted: &[&str]) {
    for words in wanted {
        assert!(text.contains(words), "no {words:?} in {text}");
    }
}
