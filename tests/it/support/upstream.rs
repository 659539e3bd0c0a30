//! A stand-in for the outside providers, with the quirks that each is known for.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse, HttpServer, web};
use aws_lc_rs::{digest, hmac};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use parking_lot::Mutex;
use rsa::pkcs1::EncodeRsaPrivateKey;
use rsa::pkcs8::DecodePrivateKey;

use super::{Browser, HOUR, Reply, Value, json};

pub const SECRET: &str = "upstream-secret";
pub const TENANT: &str = "11111111-2222-3333-4444-555555555555";
const WITH_PKCE: [&str; 6] = ["google", "github", "discord", "entra", "oidc", "oauth2"];

static KEYS: LazyLock<[EncodingKey; 2]> =
    LazyLock::new(|| [(); 2].map(|()| encoding_key(&lanyard::testing::signing_pem().unwrap())));

pub fn encoding_key(pem: &str) -> EncodingKey {
    EncodingKey::from_rsa_der(
        rsa::RsaPrivateKey::from_pkcs8_pem(pem).unwrap().to_pkcs1_der().unwrap().as_bytes(),
    )
}

pub type Params = HashMap<String, String>;

#[derive(Default)]
pub struct State {
    /// By code, which is also the access token: the authorization request and the account.
    grants: HashMap<String, (Params, Value)>,
    pub published_key: usize,
    /// Changes the key before it is published.
    pub bend_key: Option<fn(&mut Value)>,
    /// Paths that redirect, and where to. Whatever is under `/moved` answers as it would without.
    pub redirects: HashMap<String, String>,
    /// Paths that answer with this status alone.
    pub broken: HashMap<String, u16>,
    /// Every request's target, as it was sent.
    pub seen: Vec<String>,
}

/// In an account, `_fault`, `_emails` and `_userinfo` steer the stand-in. A number is a status.
#[derive(Clone)]
pub struct Upstream {
    pub base: String,
    pub state: Arc<Mutex<State>>,
}

pub fn params(encoded: &[u8]) -> Params {
    url::form_urlencoded::parse(encoded).into_owned().collect()
}

/// Serves every request with `handler`, until the test ends. Gives the base URL.
pub fn serve(
    handler: impl AsyncFn(HttpRequest, web::Bytes) -> HttpResponse + Clone + Send + 'static,
) -> String {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let base = format!("http://{}", listener.local_addr().unwrap());
    let server = HttpServer::new(move || {
        let handler = handler.clone();
        actix_web::App::new().default_service(web::to(move |request, body| {
            let handler = handler.clone();
            async move { handler(request, body).await }
        }))
    });
    tokio::spawn(server.workers(1).disable_signals().listen(listener).unwrap().run());
    base
}

pub fn answer(status: u16, body: Value) -> HttpResponse {
    HttpResponse::build(StatusCode::from_u16(status).unwrap()).json(body)
}

pub fn header<'a>(request: &'a HttpRequest, name: &str) -> &'a str {
    request.headers().get(name).map_or("", |value| value.to_str().unwrap())
}

impl Upstream {
    pub fn start() -> Self {
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        let base = serve(async move |request, body| {
            let base = format!("http://{}", header(&request, "host"));
            Self { base, state: shared.clone() }.handle(&request, params(&body)).await
        });
        Self { base, state }
    }

    /// A settings section for the provider of this kind, named after it.
    pub fn section(&self, kind: &str) -> String {
        let base = format!("{}/{kind}", self.base);
        let urls = match kind {
            "google" | "entra" | "oidc" => format!("issuer = '{base}'"),
            _ => format!(
                "authorize_url = '{base}/authorize'\ntoken_url = '{base}/token'\napi_url = '{base}/api'"
            ),
        };
        format!("[providers.{kind}]\nclient_id = 'lanyard'\nclient_secret = '{SECRET}'\n{urls}\n")
    }

    /// The user consents at the provider that `departure` leads to. Gives the callback's URL.
    pub fn approve(&self, departure: Reply, account: Value) -> String {
        let url = url::Url::parse(departure.expect(303).header("location")).unwrap();
        let request = params(url.query().unwrap().as_bytes());
        let kind = url.path().split('/').nth(1).unwrap();
        assert_eq!(request["state"].len(), 32);
        assert!(url.as_str().starts_with(&self.base) && request["client_id"] == "lanyard");
        assert_eq!(
            request.get("code_challenge_method").is_some_and(|m| m == "S256"),
            WITH_PKCE.contains(&kind)
        );
        let mut state = self.state.lock();
        let code = format!("code{}", state.grants.len());
        let callback =
            format!("{}?code={code}&state={}", request["redirect_uri"], request["state"]);
        state.grants.insert(code, (request, account));
        callback
    }

    pub async fn sign_in(&self, browser: &Browser, kind: &str, account: Value) -> Reply {
        browser.get(&self.approve(browser.get(&format!("/auth/{kind}")).await, account)).await
    }

    pub async fn link(&self, browser: &Browser, kind: &str, account: Value) -> Reply {
        self.through(browser, &format!("/account/link/{kind}"), account).await
    }

    /// Posts to `start`, which leads to a provider, and consents there.
    pub async fn through(&self, browser: &Browser, start: &str, account: Value) -> Reply {
        browser.get(&self.approve(browser.post(start, &[]).await, account)).await
    }

    async fn handle(&self, request: &HttpRequest, form: Params) -> HttpResponse {
        self.state.lock().seen.push(request.uri().to_string());
        if let Some(target) = self.state.lock().redirects.get(request.path()) {
            return HttpResponse::MovedPermanently()
                .insert_header(("location", &**target))
                .finish();
        }
        if let Some(status) = self.state.lock().broken.get(request.path()) {
            return answer(*status, json!({}));
        }
        let (kind, path) =
            request.path().trim_start_matches("/moved")[1..].split_once('/').unwrap();
        let base = format!("{}/{kind}", self.base);
        let issuer =
            if kind == "entra" { format!("{base}/{{tenantid}}/v2.0") } else { base.clone() };
        let query = params(request.query_string().as_bytes());
        let bearer = header(request, "authorization").strip_prefix("Bearer ");
        let code = bearer
            .or(["code", "access_token", "token"]
                .iter()
                .find_map(|name| form.get(*name).or(query.get(*name)))
                .map(String::as_str))
            .unwrap_or_default();
        let grant = self.state.lock().grants.get(code).cloned();
        match (path, grant) {
            (".well-known/openid-configuration", _) => answer(
                200,
                json!({
                    "issuer": issuer, "authorization_endpoint": format!("{base}/authorize"), "jwks_uri": format!("{base}/jwks"),
                    "token_endpoint": format!("{base}/token"), "userinfo_endpoint": format!("{base}/userinfo"),
                }),
            ),
            ("jwks", _) => {
                let index = self.state.lock().published_key;
                let mut jwk =
                    json!(Jwk::from_encoding_key(&KEYS[index], Algorithm::RS256).unwrap());
                (jwk["kid"], jwk["issuer"]) = (index.to_string().into(), issuer.into());
                jwk.as_object_mut().unwrap().remove("alg");
                if let Some(bend) = self.state.lock().bend_key {
                    bend(&mut jwk);
                }
                answer(200, json!({"keys": [{"kty": "unheard-of", "kid": "x"}, jwk]}))
            }
            ("token", Some(grant)) => self.token(request, kind, &issuer, &form, grant).await,
            (_, Some((_, account))) => profile(request, (kind, path), code, &form, account),
            _ => answer(401, json!({"message": "Bad credentials"})),
        }
    }

    async fn token(
        &self,
        request: &HttpRequest,
        kind: &str,
        issuer: &str,
        form: &Params,
        grant: (Params, Value),
    ) -> HttpResponse {
        let ((asked, account), code) = (&grant, &form["code"]);
        let basic = header(request, "authorization")
            == format!("Basic {}", STANDARD.encode(format!("lanyard:{SECRET}")));
        let authenticated = if matches!(kind, "oidc" | "ctu") {
            basic
        } else {
            form.get("client_secret").is_some_and(|s| s == SECRET)
        };
        let challenge = form
            .get("code_verifier")
            .map(|v| URL_SAFE_NO_PAD.encode(digest::digest(&digest::SHA256, v.as_bytes())));
        let fault = account["_fault"].as_str().unwrap_or_default();
        if !authenticated || challenge.as_ref() != asked.get("code_challenge") || fault == "refuse"
        {
            return answer(
                if kind == "github" { 200 } else { 400 },
                json!({"error": "bad_verification_code"}),
            );
        }
        let key = self.state.lock().published_key;
        let mut claims = json!({
            "iss": issuer.replace("{tenantid}", TENANT), "aud": "lanyard", "nonce": asked.get("nonce"), "exp": 4_000_000_000_u64,
        });
        claims.as_object_mut().unwrap().extend(account.as_object().unwrap().clone());
        let sign = |alg, key_used: &EncodingKey| {
            jsonwebtoken::encode(
                &Header { kid: Some(key.to_string()), ..Header::new(alg) },
                &claims,
                key_used,
            )
            .unwrap()
        };
        match (kind, fault) {
            ("discord", _) if !header(request, "user-agent").starts_with("DiscordBot (") => {
                return answer(403, json!({"code": 40333, "message": "internal network error"}));
            }
            (_, "hang") => tokio::time::sleep(HOUR).await,
            (_, "html") => return HttpResponse::Ok().body("<html>Maintenance</html>"),
            ("github", _) if header(request, "accept") != "application/json" => {
                return HttpResponse::Ok().body(format!("access_token={code}"));
            }
            ("ucl", _) => {
                return answer(
                    200,
                    json!({"ok": true, "token": code, "access_token": code, "scope": "[]"}),
                );
            }
            ("facebook", _) => {
                return answer(
                    200,
                    json!({"access_token": code, "token_type": "bearer", "auth_type": asked.get("auth_type")}),
                );
            }
            ("iitd", _) => return answer(200, json!({"access_token": code})),
            _ => {}
        }
        let id_token = asked.contains_key("nonce").then(|| match fault {
            "other key" => sign(Algorithm::RS256, &KEYS[1 - key]),
            "hmac" => sign(Algorithm::HS256, &EncodingKey::from_secret(SECRET.as_bytes()).unwrap()),
            _ => sign(Algorithm::RS256, &KEYS[key]),
        });
        answer(
            200,
            json!({"access_token": code, "token_type": "bearer", "scope": "a,b", "id_token": id_token}),
        )
    }
}

fn profile(
    request: &HttpRequest,
    route: (&str, &str),
    token: &str,
    form: &Params,
    account: Value,
) -> HttpResponse {
    let agent = header(request, "user-agent");
    let query = params(request.query_string().as_bytes());
    let proof = hex::encode(hmac::sign(
        &hmac::Key::new(hmac::HMAC_SHA256, SECRET.as_bytes()),
        token.as_bytes(),
    ));
    match route {
        ("github", _) if agent.is_empty() => {
            answer(403, json!({"message": "User-Agent is required"}))
        }
        ("github", "api/user/emails") if account["_emails"].is_array() => {
            answer(200, account["_emails"].clone())
        }
        ("github", "api/user/emails") if account["_emails"] == "rate limit" => {
            HttpResponse::Forbidden().insert_header(("x-ratelimit-remaining", "0")).json(json!({}))
        }
        ("github", "api/user/emails") if account["_emails"].is_number() => {
            answer(status(&account["_emails"]), json!({"message": "Resource not accessible"}))
        }
        ("facebook", "api/me")
            if query.get("appsecret_proof") == Some(&proof)
                && query["fields"].contains("email") =>
        {
            answer(200, account)
        }
        ("facebook", _) => {
            answer(400, json!({"error": {"message": "Invalid appsecret_proof", "code": 190}}))
        }
        ("discord", "api/users/@me") if agent.starts_with("DiscordBot (") => answer(200, account),
        ("iitd", "api/resource.php") if form.contains_key("access_token") => answer(200, account),
        ("ucl", "api/oauth/user/data") if query.get("client_secret").is_some_and(|s| s == SECRET) => answer(200, account),
        ("ctu", "check_token") => answer(200, json!({"user_name": account["login"], "client_id": account.get("client_id").unwrap_or(&json!("lanyard")), "scope": []})),
        // The account holds each reply of Usermap and KOSapi under its path.
        ("ctu", path) => match &account[path] {
            Value::String(fields) if header(request, "accept") == "application/xml" => HttpResponse::Ok().body(format!(
                r#"<atom:entry xmlns:atom="http://www.w3.org/2005/Atom" xmlns="http://kosapi.feld.cvut.cz/schema/3" xmlns:xlink="http://www.w3.org/1999/xlink"><atom:content>{fields}</atom:content></atom:entry>"#
            )),
            number @ Value::Number(_) => answer(status(number), json!({})),
            Value::Object(_) => answer(200, account[path].clone()),
            _ => answer(404, json!({})),
        },
        ("github", "api/user") | ("oauth2", "api") => answer(200, account),
        ("oidc", "userinfo") if account["_userinfo"] == "AD FS" => {
            let why = r#"Bearer error="invalid_token", error_description="MSIS9921: Received invalid UserInfo request.""#;
            HttpResponse::Unauthorized().insert_header(("www-authenticate", why)).finish()
        }
        ("oidc", "userinfo") if account["_userinfo"].is_number() => {
            answer(status(&account["_userinfo"]), json!({}))
        }
        ("oidc", "userinfo") => {
            answer(200, account.get("_userinfo").cloned().unwrap_or(json!({"sub": account["sub"]})))
        }
        _ => answer(404, json!({"message": "Not Found"})),
    }
}

fn status(number: &Value) -> u16 {
    number.as_u64().unwrap().try_into().unwrap()
}

/// A GitHub account whose verified primary address is `{name}@example.org`.
pub fn github(id: u64, name: &str) -> Value {
    let emails = json!([
        {"email": "old@example.org", "primary": false, "verified": true},
        {"email": super::email(name), "primary": true, "verified": true},
    ]);
    json!({"id": id, "login": name, "name": null, "email": null, "_emails": emails})
}

/// A server with these kinds of provider. `extra` follows the last one's section.
pub async fn spawn(kinds: &[&str], extra: &str) -> (super::TestApp, Upstream) {
    let upstream = Upstream::start();
    let sections: String = kinds.iter().map(|kind| upstream.section(kind)).collect();
    (super::spawn_with(&format!("{sections}{extra}")).await, upstream)
}
