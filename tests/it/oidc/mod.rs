//! Lanyard as an OpenID Connect provider: the code and device flows, tokens, consent and logout.
//! `Rp`, below, plays the site. Start at `basic_op`.

mod basic_op;
mod browser;
mod device;
mod eviction;
mod freshness;
mod logout;
mod recipes;
mod requests;
mod tokens;

use std::sync::Arc;

use parking_lot::Mutex;

use crate::support::upstream::{Params, answer, params, serve};
use crate::support::*;

pub const CALLBACK: &str = "https://app.other.test/cb?a=1&b=2";
const AFTER: &str = "https://app.other.test/bye";
const OFFLINE: [(&str, &str); 1] = [("scope", "openid offline_access")];
/// Settings that let Lanyard call an app on this machine.
const ALLOWED: &str = "[outbound]\nallow_private = ['127.0.0.1/32']";
/// The pair from RFC 7636, appendix B.
const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const PKCE: [(&str, &str); 2] = [
    ("code_challenge", "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"),
    ("code_challenge_method", "S256"),
];

/// A registered app.
pub struct Rp {
    pub id: String,
    pub secret: String,
    http: Browser,
}

impl Rp {
    /// `more` is laid over a plain registration.
    pub async fn register(owner: &Browser, more: Value) -> Self {
        let mut body = json!({"subdomain": "app.other.test", "redirect_uris": [CALLBACK]});
        body.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        let reply = owner.post_json("/client/register", body).await.expect(201).json();
        let text = |name: &str| reply[name].as_str().unwrap().to_owned();
        Self { id: text("client_id"), secret: text("client_secret"), http: owner.with_only(&[]) }
    }

    /// The same site, for a server that has restarted at `base`.
    pub fn at(self, base: &str) -> Self {
        Self { http: self.http.at(base), ..self }
    }

    /// `changes` replace the usual parameters. An empty value leaves one out.
    pub fn url(&self, changes: &[(&str, &str)]) -> String {
        let usual = [
            ("client_id", &*self.id),
            ("redirect_uri", CALLBACK),
            ("response_type", "code"),
            ("scope", "openid"),
            ("state", "s t&ate"),
        ];
        let kept =
            usual.iter().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
        let pairs = kept.chain(changes).filter(|(_, value)| !value.is_empty());
        format!(
            "/oauth/authorize?{}",
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
        )
    }

    /// Consents if asked, and gives what the app is called back with.
    pub async fn authorize(&self, user: &Browser, changes: &[(&str, &str)]) -> Params {
        let url = self.url(changes);
        let reply = user.get(&url).await;
        returned(if reply.status == 200 {
            user.post(&url.replace("authorize", "consent"), &[]).await
        } else {
            reply
        })
    }

    pub async fn call(&self, endpoint: &str, form: &[(&str, &str)]) -> Reply {
        let request = self.http.request(reqwest::Method::POST, &format!("/oauth/{endpoint}"));
        self.http.send(request.basic_auth(&self.id, Some(&self.secret)).form(form)).await
    }

    async fn exchange(&self, code: &str, more: &[(&str, &str)]) -> Reply {
        self.call(
            "token",
            &[
                &[("grant_type", "authorization_code"), ("code", code), ("redirect_uri", CALLBACK)],
                more,
            ]
            .concat(),
        )
        .await
    }

    pub async fn sign_in(&self, user: &Browser, changes: &[(&str, &str)]) -> Tokens {
        Tokens(
            self.exchange(&self.authorize(user, changes).await["code"], &[])
                .await
                .expect(200)
                .json(),
        )
    }

    pub async fn refresh(&self, token: &str) -> Reply {
        self.call("token", &[("grant_type", "refresh_token"), ("refresh_token", token)]).await
    }

    async fn userinfo(&self, token: &str) -> Reply {
        self.http
            .with_header("authorization", &format!("Bearer {token}"))
            .get("/oauth/userinfo")
            .await
    }

    async fn is_active(&self, token: &str) -> bool {
        self.call("introspect", &[("token", token)]).await.expect(200).json()["active"] == true
    }
}

pub struct Tokens(Value);

impl Tokens {
    pub fn get(&self, kind: &str) -> &str {
        self.0[format!("{kind}_token")].as_str().unwrap()
    }

    pub fn id(&self) -> Value {
        claims(self.get("id"))
    }
}

#[track_caller]
fn returned(reply: Reply) -> Params {
    let reply = reply.expect(303);
    assert!(!reply.header("location").starts_with('/'), "{}", reply.header("location"));
    params(reply.header("location").split_once('?').unwrap().1.as_bytes())
}

#[track_caller]
fn refused(reply: Reply, status: u16, code: &str) {
    assert_eq!(reply.expect(status).json()["error"], code);
}

async fn world() -> (TestApp, Browser, Rp) {
    let app = spawn_app().await;
    let mira = app.user("mira", &["--role", "member", "--firstname", "Mira"]).await;
    let rp =
        Rp::register(&mira, json!({"roles": [{"name": "own", "filter": {"email": "^mira@"}}]}))
            .await;
    (app, mira, rp)
}

/// An app with a back channel.
struct Listener {
    rp: Rp,
    sessions: Arc<Mutex<Vec<Value>>>,
}

impl Listener {
    async fn register(owner: &Browser) -> Self {
        let sessions = Arc::<Mutex<Vec<Value>>>::default();
        let heard = sessions.clone();
        let base = serve(async move |_, body| {
            heard.lock().push(claims(&params(&body)["logout_token"])["sid"].take());
            answer(200, json!({}))
        });
        let settings = json!({
            "redirect_uris": [CALLBACK, base],
            "backchannel_logout_uri": base,
            "post_logout_redirect_uris": [AFTER],
        });
        Self { rp: Rp::register(owner, settings).await, sessions }
    }

    /// The `sid` of each logout that it was told of since the last call.
    async fn logouts(&self, app: &TestApp) -> Vec<Value> {
        app.server.settle().await.unwrap();
        std::mem::take(&mut self.sessions.lock())
    }
}
