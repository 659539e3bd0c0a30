//! Settings that are changed in the console or with `lanyard settings`, while the server runs.
//! The mail server's are in `base/mail/settings.rs`.

mod club;
mod providers;
mod ways_in;

use crate::support::*;

impl TestApp {
    async fn set(&self, key: &str, value: &str) {
        self.run(&["settings", "set", key, value]).await;
    }

    async fn setting(&self, key: &str) -> Value {
        self.run_json(&["settings", "get", key]).await
    }
}

/// Waits until an instance, which looks each second, shows this text on its sign-in page.
async fn until_sign_in_page_says(base: &str, text: &str) {
    let shown = async || Browser::new(base).get("/login").await.body.contains(text).then_some(());
    eventually(text, shown).await;
}
