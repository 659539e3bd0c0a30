//! Asking for access: the page that a refusal leads to, the answers, and what happens to a request
//! when things around it change. `Club`, below, is where each test starts.

mod answers;
mod changes;
mod limits;
mod page;
mod refusals;

use crate::support::*;

const WANTED: &str = "https://wiki.club.example/edit/page?x=1&y=2";

/// Olga owns the wiki, whose `/edit` is for its role `editor`. Noor has no role.
struct Club {
    app: TestApp,
    olga: Browser,
    noor: Browser,
    /// The path of the site's page.
    wiki: String,
}

fn access(service_url: &str) -> String {
    let encoded: String = url::form_urlencoded::byte_serialize(service_url.as_bytes()).collect();
    format!("/access?serviceURL={encoded}")
}

/// The page that a middleware at the wiki leads to.
fn access_for(roles: &str) -> String {
    format!("/access?role={roles}&serviceURL=https://wiki.club.example/app")
}

async fn ask_at(user: &Browser, path: &str, note: &str) -> Page {
    let form = user.open(path).await.form("Ask for access");
    user.submit(&form.with("note", note)).await
}

/// The path of the user's newest request that waits.
async fn own_request(user: &Browser) -> String {
    capture(&user.get("/requests").await.body, r#"action="(/requests/\w+)/withdraw""#)
}

impl Club {
    async fn new() -> Self {
        Self::with("").await
    }

    async fn with(settings: &str) -> Self {
        let app = spawn_with(settings).await;
        let olga = app.user("olga", &["--role", "member", "--firstname", "Olga"]).await;
        let noor = app.user("noor", &["--firstname", "Noor", "--lastname", "Ali"]).await;
        let wiki =
            olga.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
        let club = Self { app, olga, noor, wiki };
        club.add_rule("/edit", "editor").await;
        club
    }

    async fn add_rule(&self, path: &str, roles: &str) {
        let rule = [("path", path), ("access", "roles"), ("roles", roles)];
        self.olga.post(&format!("{}/rules", self.wiki), &rule).await.expect(303);
    }

    /// Asks for `editor`, and returns the path of the request.
    async fn ask(&self, user: &Browser) -> String {
        ask_at(user, &access(WANTED), "I take the minutes").await.says("Your request is waiting");
        own_request(user).await
    }

    async fn waiting(&self) -> Vec<Value> {
        serde_json::from_value(self.app.run_json(&["request", "list"]).await["items"].take())
            .unwrap()
    }

    async fn audit_lines(&self, user: &str, action: &str) -> Vec<Value> {
        let mut found = self.app.run_json(&["audit", "--user", user, "--action", action]).await;
        serde_json::from_value(found["items"].take()).unwrap()
    }

    /// Returns the day that lies this far ahead, as it is typed.
    fn day(&self, days_ahead: i64) -> String {
        let time = self.app.server.now() + days_ahead * 86_400;
        time::OffsetDateTime::from_unix_timestamp(time).unwrap().date().to_string()
    }
}
