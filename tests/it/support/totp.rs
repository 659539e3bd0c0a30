//! A user's authenticator app, written from the RFC and not with the server's library.

use aws_lc_rs::hmac;

use super::*;

pub struct Phone {
    key: Vec<u8>,
    pub recovery: Vec<String>,
}

impl Phone {
    pub fn with_key(key: &[u8]) -> Self {
        Self { key: key.to_vec(), recovery: Vec::new() }
    }

    pub async fn scan(browser: &Browser) -> Self {
        let text = capture(
            &browser.get("/account/totp").await.expect(200).body,
            r"otpauth://totp/[^?]+\?secret=([A-Z2-7]{32})&",
        );
        let bits: String = text
            .chars()
            .map(|c| format!("{:05b}", "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".find(c).unwrap()))
            .collect();
        Self {
            key: (0..20).map(|at| u8::from_str_radix(&bits[8 * at..][..8], 2).unwrap()).collect(),
            recovery: Vec::new(),
        }
    }

    pub async fn enrol(app: &TestApp, browser: &Browser) -> Self {
        let phone = Self::scan(browser).await;
        let page = browser.post("/account/totp", &[("code", &phone.next(app))]).await.expect(200);
        Self {
            recovery: capture(&page.body, r"(?s)<pre[^>]*>(.*)</pre>")
                .lines()
                .map(str::to_owned)
                .collect(),
            ..phone
        }
    }

    pub fn at(&self, time: i64) -> String {
        let mac = hmac::sign(
            &hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, &self.key),
            &(time / 30).to_be_bytes(),
        );
        let part = mac.as_ref()[usize::from(mac.as_ref()[19] & 15)..][..4].try_into().unwrap();
        format!("{:06}", (u32::from_be_bytes(part) & 0x7fff_ffff) % 1_000_000)
    }

    /// Waits for a code that has not been used.
    pub fn next(&self, app: &TestApp) -> String {
        app.advance(MINUTE / 2);
        self.at(app.server.now())
    }

    /// Checks that `reply` asks for a second step and signs nobody in, and then gives it.
    pub async fn finish(&self, app: &TestApp, browser: &Browser, reply: Reply) -> Reply {
        assert!(
            reply.header("location").starts_with("/login/second-step"),
            "{} {}",
            reply.status,
            reply.header("location")
        );
        assert_eq!(
            ["token", "rememberme", "__Host-lanyard"].map(|name| reply.set_cookie(name)),
            [None; 3]
        );
        browser.post(reply.header("location"), &[("code", &self.next(app))]).await
    }
}
