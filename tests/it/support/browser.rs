//! A visitor's browser: it sends requests to the server under test, and keeps the cookies.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use base64::Engine;
use parking_lot::Mutex;
use reqwest::header::HeaderMap;
use reqwest::{Method, RequestBuilder};

use super::{ORIGIN, PASSWORD, Value, email, json};

/// Shared, since making one reads the system's certificates. Each test has its own runtime, so
/// connections cannot be kept.
static HTTP: LazyLock<reqwest::Client> = LazyLock::new(|| {
    let builder = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
    builder.no_proxy().pool_max_idle_per_host(0).build().unwrap()
});

/// A cookie jar that follows no redirects.
pub struct Browser {
    base: String,
    cookies: Mutex<BTreeMap<String, String>>,
    headers: Vec<(String, String)>,
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: String,
}

impl Browser {
    pub fn new(base: &str) -> Self {
        Self { base: base.to_owned(), cookies: Mutex::default(), headers: Vec::new() }
    }

    pub fn copy(&self) -> Self {
        self.at(&self.base)
    }

    /// The same cookies, sent to another instance.
    pub fn at(&self, base: &str) -> Self {
        Self {
            base: base.to_owned(),
            cookies: self.cookies.lock().clone().into(),
            headers: self.headers.clone(),
        }
    }

    /// A copy that holds only these cookies.
    pub fn with_only(&self, names: &[&str]) -> Self {
        let copy = self.copy();
        copy.cookies.lock().retain(|name, _| names.contains(&name.as_str()));
        copy
    }

    /// A copy that lacks this cookie, as the browser does once the cookie has expired.
    pub fn without(&self, name: &str) -> Self {
        let copy = self.copy();
        copy.cookies.lock().remove(name);
        copy
    }

    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let mut copy = self.copy();
        copy.headers.push((name.into(), value.into()));
        copy
    }

    pub fn cookie(&self, name: &str) -> Option<String> {
        self.cookies.lock().get(name).cloned()
    }

    pub fn set_cookie(&self, name: &str, value: &str) {
        self.cookies.lock().insert(name.into(), value.into());
    }

    pub fn claims(&self) -> Value {
        claims(&self.cookie("token").expect("no token cookie"))
    }

    pub fn id(&self) -> String {
        self.claims()["sub"].as_str().unwrap().to_owned()
    }

    /// `path` may also be a whole URL on `ORIGIN`.
    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let mut request = HTTP
            .request(method, format!("{}{}", self.base, path.strip_prefix(ORIGIN).unwrap_or(path)));
        let cookies: Vec<_> =
            self.cookies.lock().iter().map(|(name, value)| format!("{name}={value}")).collect();
        if !cookies.is_empty() {
            request = request.header("cookie", cookies.join("; "));
        }
        // Pages warn a visitor who is under another host. Programs may call by any address.
        let sends = |name: &str| self.headers.iter().any(|(own, _)| own == name);
        if (sends("accept") || sends("sec-fetch-mode")) && !sends("host") {
            request = request.header("host", ORIGIN.trim_start_matches("https://"));
        }
        self.headers.iter().fold(request, |request, (name, value)| request.header(name, value))
    }

    pub async fn send(&self, request: RequestBuilder) -> Reply {
        let response = request.send().await.unwrap();
        for header in response.headers().get_all("set-cookie") {
            let cookie = cookie::Cookie::parse(header.to_str().unwrap()).unwrap();
            if cookie.max_age().is_some_and(|age| age.is_zero()) {
                self.cookies.lock().remove(cookie.name());
            } else {
                self.set_cookie(cookie.name(), cookie.value());
            }
        }
        let status = response.status().as_u16();
        let headers = response.headers().clone();
        Reply { status, headers, body: response.text().await.unwrap() }
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.send(self.request(Method::GET, path)).await
    }

    pub async fn post(&self, path: &str, form: &[(&str, &str)]) -> Reply {
        self.send(self.request(Method::POST, path).form(form)).await
    }

    pub async fn post_json(&self, path: &str, body: Value) -> Reply {
        self.send(self.request(Method::POST, path).json(&body)).await
    }

    pub async fn call(&self, method: &str, path: &str, body: Value) -> Reply {
        self.send(self.request(method.parse().unwrap(), path).json(&body)).await
    }

    pub async fn login(&self, name: &str, password: &str) -> Reply {
        self.post("/login", &[("email", &email(name)), ("password", password)]).await
    }

    pub async fn register(&self, name: &str, more: &[(&str, &str)]) -> Reply {
        let email = email(name);
        self.post(
            "/register",
            &[&[("firstname", name), ("email", &email), ("password", PASSWORD)], more].concat(),
        )
        .await
    }

    pub async fn refresh(&self) -> Reply {
        self.post("/refresh-token", &[]).await
    }

    /// The roles that a refresh gives now.
    pub async fn roles(&self) -> Vec<String> {
        serde_json::from_value(self.refresh().await.expect(200).json()["user"]["roles"].take())
            .unwrap()
    }

    pub async fn has_role(&self, name: &str) -> bool {
        self.roles().await.iter().any(|role| role == name)
    }

    pub async fn try_register_client(&self, subdomain: &str, roles: Value) -> Reply {
        self.post_json(
            "/client/register",
            json!({"subdomain": subdomain, "description": "A site", "roles": roles}),
        )
        .await
    }

    /// Gives the path of the client's page.
    pub async fn register_client(&self, subdomain: &str, roles: Value) -> String {
        let created = self.try_register_client(subdomain, roles).await.expect(201).json();
        format!("/client/{}", created["client_id"].as_str().unwrap())
    }

    /// The path of the page of the client's first role.
    pub async fn first_role(&self, client: &str) -> String {
        super::capture(&self.get(client).await.body, r#"href="(/client/\w+/roles/\w+)""#)
    }
}

impl Reply {
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{:?} {}", self.headers.get("location"), self.main());
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.body.contains(text), "no {text:?} in {}", self.main());
        self
    }

    #[track_caller]
    pub fn lacks(self, text: &str) -> Self {
        assert!(!self.body.contains(text), "{text:?} is in {}", self.main());
        self
    }

    /// Compares a redirect's target, taking paths to be on `ORIGIN`.
    #[track_caller]
    pub fn leads_to(self, target: &str) -> Self {
        let reply = self.expect(303);
        assert_eq!(reply.header("location").trim_start_matches(ORIGIN), target);
        reply
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub fn set_cookie(&self, name: &str) -> Option<&str> {
        let mut headers =
            self.headers.get_all("set-cookie").iter().map(|value| value.to_str().unwrap());
        headers.find(|header| header.starts_with(&format!("{name}=")))
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {}", self.body))
    }

    fn main(&self) -> String {
        self.body.rsplit("<main>").next().unwrap().split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

pub fn claims(jwt: &str) -> Value {
    let payload = base64::engine::general_purpose::URL_SAFE_NO_PAD
        .decode(jwt.split('.').nth(1).unwrap())
        .unwrap();
    serde_json::from_slice(&payload).unwrap()
}
