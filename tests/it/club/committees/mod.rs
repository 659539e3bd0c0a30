//! Club roles with titles and managers, the managers' page, and grants with a first and a last day.

mod days;
mod details;
mod holders;
mod permissions;

use crate::support::*;

const ROLES: &str = "[roles.events]\n[roles.chair]\n";

const PAGE: &str = "/committees/events";

/// A club in which Mira manages `events`, and Noor is an ordinary user.
struct Club {
    app: TestApp,
    key: Browser,
    mira: Browser,
    noor: Browser,
}

impl Club {
    async fn new() -> Self {
        Self::at(spawn_with(ROLES).await).await
    }

    async fn at(app: TestApp) -> Self {
        let key = app.keyed(&["roles:write", "users:write", "audit:read"]).await;
        let mira = app.user("mira", &[]).await;
        let noor = app.user("noor", &[]).await;
        let club = Self { app, key, mira, noor };
        club.put("roles/events/managers/mira", json!({})).await.expect(204);
        club
    }

    async fn restart(&mut self, settings: &str) {
        self.app.restart(settings).await;
        for browser in [&mut self.key, &mut self.mira, &mut self.noor] {
            *browser = browser.at(&self.app.base);
        }
    }

    async fn api(&self, method: &str, path: &str, body: Value) -> Reply {
        self.key.call(method, &format!("/api/v1/{path}"), body).await
    }

    async fn put(&self, path: &str, body: Value) -> Reply {
        self.api("PUT", path, body).await
    }

    async fn delete(&self, path: &str) -> Reply {
        self.api("DELETE", path, json!({})).await
    }

    async fn read(&self, path: &str) -> Value {
        self.key.get(&format!("/api/v1/{path}")).await.expect(200).json()
    }

    async fn grant(&self, user: &str, role: &str, term: Value) {
        self.put(&format!("users/{user}/roles/{role}"), term).await.expect(204);
    }

    /// Returns the user's terms in `events`, or null if they have none.
    async fn terms(&self, user: &str) -> Value {
        let grants = self.read("roles/events/grants").await;
        let own = grants["items"].as_array().unwrap().iter().find(|item| item["username"] == user);
        own.map_or(Value::Null, |item| item["terms"].clone())
    }

    /// Returns the day in UTC that is this many days from now.
    fn day(&self, ahead: i64) -> String {
        let time = self.app.server.now() + ahead * 86_400;
        time::OffsetDateTime::from_unix_timestamp(time).unwrap().date().to_string()
    }
}

async fn add(by: &Browser, role: &str, people: &str, from: &str, until: &str) -> Reply {
    let form = [("people", people), ("from", from), ("until", until)];
    by.post(&format!("/committees/{role}/holders"), &form).await
}

async fn renew(by: &Browser, role: &str, ids: &[&str], last_day: &str) -> Reply {
    let boxes = ["holder.0", "holder.1", "holder.2"].into_iter().zip(ids.iter().copied());
    let form: Vec<_> = boxes.chain([("last_day", last_day)]).collect();
    by.post(&format!("/committees/{role}/renew"), &form).await
}

async fn remove(by: &Browser, role: &str, id: &str) -> Reply {
    by.post(&format!("/committees/{role}/holders/{id}/remove"), &[]).await
}
