//! Tries every route as everyone. `access.txt` says who may get through.

use std::collections::BTreeSet;

use base64::Engine;

use crate::support::upstream::Upstream;
use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Who {
    Visitor,
    /// Replays the shared cookies of a user who is both the owner and an admin.
    Site,
    /// Makes that same user's browser send the request, with all its cookies.
    SiblingPage,
    User,
    OtherOwner,
    Owner,
    Admin,
    ApiKey,
    ClientSecret,
}
use Who::*;

const BROWSERS: [Who; 6] = [Visitor, Site, User, OtherOwner, Owner, Admin];
/// Private, so the server refuses to call it.
const CALLBACK: &str = "https://app.localhost/cb";
const ACCOUNTS: [&str; 5] = ["user", "other", "owner", "admin", "both"];

struct Row {
    method: &'static str,
    target: &'static str,
    allowed: &'static [Who],
    outcome: &'static str,
    otherwise: &'static str,
    body: &'static str,
}

fn rows() -> Vec<Row> {
    let shape =
        regex::Regex::new(r"^(\w+) +(\S+) +(\w+) (\S+)(?: else (\d+))?(?: (\{.*))?$").unwrap();
    let row = |line: &'static str| {
        let parts = shape.captures(line).unwrap_or_else(|| panic!("cannot read the row {line}"));
        let part = |index| parts.get(index).map_or("", |part| part.as_str());
        let allowed: &[Who] = match part(3) {
            "anyone" => &BROWSERS,
            "shared" => &[Site, User, OtherOwner, Owner, Admin],
            "user" => &[User, OtherOwner, Owner, Admin],
            "member" => &[OtherOwner, Owner, Admin],
            "owner" => &[Owner],
            "admin" => &[Admin],
            "key" => &[ApiKey],
            "secret" => &[ClientSecret],
            other => panic!("nobody is called {other}"),
        };
        Row {
            method: part(1),
            target: part(2),
            allowed,
            outcome: part(4),
            otherwise: part(5),
            body: part(6),
        }
    };
    let lines = include_str!("access.txt").lines();
    lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(row).collect()
}

/// What the requests are aimed at. All of it exists, so no refusal is a mere "not found".
#[derive(Default)]
struct Target {
    client: Value,
    role_id: String,
    universal_role: String,
    user_id: String,
}

struct World {
    app: TestApp,
    accounts: Vec<Browser>,
    key: Browser,
    target: Target,
    made: usize,
}

impl World {
    async fn new() -> Self {
        let upstream = Upstream::start();
        let providers =
            ["github", "ucl", "ctu", "discord"].map(|kind| upstream.section(kind)).concat();
        let app = spawn_with(&format!(
            "{providers}[providers.wechat]\nclient_id = 'a'\nclient_secret = 'b'\napi_url = '{}'\n\
             [discord]\nguild_id = '7'\nbot_token = 'c'\ninstitution = 'ctu'\nroles = {{ member = '1' }}",
            upstream.base
        ))
        .await;
        let accounts = vec![
            app.user("user", &[]).await,
            app.member("other").await,
            app.member("owner").await,
            app.admin("admin").await,
            app.admin("both").await,
        ];
        accounts[1].register_client("other", json!([])).await;
        let key = app
            .keyed(&["users:write", "roles:write", "clients:write", "audit:read", "status:write"])
            .await;
        let mut world = Self { app, accounts, key, target: Target::default(), made: 0 };
        world.new_target().await;
        world
    }

    fn new_name(&mut self) -> String {
        self.made += 1;
        format!("name{}", self.made)
    }

    async fn new_target(&mut self) {
        let name = self.new_name();
        let owner = &self.accounts[2];
        let key = &self.key;
        let own = format!("{name}_own");
        let universal_role = format!("{name}_universal");
        let site = json!({
            "subdomain": name,
            "redirect_uris": [CALLBACK],
            "roles": [{"name": own, "granted_only": true}],
        });
        let client = owner.post_json("/client/register", site).await.expect(201).json();
        let id = client["client_id"].as_str().unwrap();
        let role = owner.first_role(&format!("/client/{id}")).await;
        key.call("PUT", &format!("/api/v1/roles/{universal_role}"), json!({})).await.expect(200);
        let user = json!({"email": email(&name), "roles": [own, universal_role]});
        let user = key.post_json("/api/v1/users", user).await.expect(201).json();
        let owners = json!({"owners": ["owner", "both", name]});
        key.call("PUT", &format!("/api/v1/clients/{id}/owners"), owners).await.expect(200);
        self.target = Target {
            role_id: role.rsplit('/').next().unwrap().into(),
            user_id: user["id"].as_str().unwrap().into(),
            universal_role,
            client,
        };
    }

    fn browser(&self, who: Who) -> Browser {
        let client = |name| self.target.client[name].as_str().unwrap();
        match who {
            Visitor => self.app.browser(),
            Site => self.accounts[4].with_only(&["token", "rememberme"]),
            SiblingPage => self.accounts[4].with_header("sec-fetch-site", "same-site"),
            User => self.accounts[0].copy(),
            OtherOwner => self.accounts[1].copy(),
            Owner => self.accounts[2].copy(),
            Admin => self.accounts[3].copy(),
            ApiKey => self.key.copy(),
            ClientSecret => {
                let pair = format!("{}:{}", client("client_id"), client("client_secret"));
                let pair = base64::engine::general_purpose::STANDARD.encode(pair);
                self.app.browser().with_header("authorization", &format!("Basic {pair}"))
            }
        }
    }

    fn fill(&self, text: &str) -> String {
        let Target { client, role_id, universal_role, user_id } = &self.target;
        let id = client["client_id"].as_str().unwrap();
        let signed = crate::signed_link::link(client, CALLBACK);
        let authorization =
            format!("client_id={id}&response_type=code&scope=openid&redirect_uri={CALLBACK}");
        [
            ("{client}", id),
            ("{role}", if text.starts_with("/client/") { role_id } else { universal_role }),
            ("{managing}", "member"),
            ("{user}", user_id),
            ("{id}", &self.accounts[2].id()),
            ("{session}", self.accounts[2].claims()["sid"].as_str().unwrap()),
            ("{provider}", "github"),
            ("{logo}", "logo-dark"),
            ("{name}", "app.css"),
            ("{package}", "lanyard-express.tgz"),
            ("{soon}", &self.app.day_in(30)),
            ("{attribute}", "entry_num"),
            ("{address}", "added@example.org"),
            ("{authorization}", &authorization),
            ("{signed_link}", signed.split_once('?').unwrap().1),
        ]
        .iter()
        .fold(text.to_owned(), |text, (name, value)| text.replace(name, value))
    }

    /// The status, or where a redirect leads.
    async fn ask(&mut self, who: Who, row: &Row) -> String {
        let name = self.new_name();
        let browser = self.browser(who);
        let request = browser
            .request(row.method.parse().unwrap(), &self.fill(row.target))
            .header("x-original-url", "https://other.club.example/");
        // Valid for every form, so that what refuses a request is never its content.
        let form = json!({
            "email": email(&name), "password": NEW_PASSWORD, "firstname": "Mira", "to": email("user"),
            "subdomain": name, "roles.0.name": name, "roles.0.granted_only": "true",
            "path": "/a", "access": "public", "owner": "user", "owners": "user", "user": browser_id(&browser, row),
            "role": "member", "revoke": self.target.universal_role,
            "grant_type": "client_credentials", "token": if row.target.starts_with("/oauth/") { "a" } else { "" },
        });
        // Whoever has a key or a secret needs no cookie, and so may call from anywhere.
        let request = match row.allowed {
            [ApiKey | ClientSecret] if who != SiblingPage => {
                request.header("sec-fetch-site", "cross-site")
            }
            _ => request,
        };
        let request = match (row.method, row.body) {
            ("POST", "") => request.form(&form),
            (_, "") => request,
            (_, body) => request.header("content-type", "application/json").body(self.fill(body)),
        };
        let reply = browser.send(request).await;
        let place = reply.header("location").trim_start_matches(ORIGIN).split('?').next().unwrap();
        match (place, reply.set_cookie("token").is_some_and(|cookie| cookie.contains("Max-Age=0")))
        {
            ("/login", true) => "signed-out".into(),
            ("/login", false) => "login".into(),
            _ => reply.status.to_string(),
        }
    }

    async fn sign_in_again(&mut self) {
        for (name, account) in ACCOUNTS.iter().zip(&mut self.accounts) {
            if account.copy().refresh().await.status == 401 {
                *account = self.app.signed_in(name).await;
            }
        }
    }

    async fn newest_event(&self) -> Value {
        self.key.get("/api/v1/audit?limit=1").await.expect(200).json()
    }
}

/// The consent form names its own user; a grant names someone else.
fn browser_id(browser: &Browser, row: &Row) -> String {
    let is_consent = row.target.starts_with("/oauth/consent") && browser.cookie("token").is_some();
    if is_consent { browser.id() } else { "user".into() }
}

#[test]
fn every_route_has_one_row() {
    let mut listed: Vec<_> = rows()
        .iter()
        .map(|row| (row.method.to_owned(), row.target.split('?').next().unwrap()))
        .collect();
    let mut routes = lanyard::testing::routes();
    let missing: BTreeSet<_> = routes.iter().filter(|route| !listed.contains(route)).collect();
    assert!(missing.is_empty(), "say in access.txt who may use {missing:?}");
    listed.sort();
    routes.sort();
    assert_eq!(listed, routes);
}

#[tokio::test]
async fn each_route_admits_those_in_its_row_and_nobody_else() {
    let mut world = World::new().await;
    let mut faults = Vec::new();
    for row in rows() {
        let is_write = row.method != "GET";
        let mut others = Vec::new();
        if row.allowed != BROWSERS {
            others.extend(BROWSERS.into_iter().chain([ApiKey, ClientSecret]));
            others.extend(
                (is_write && !row.target.ends_with("/refresh-token")).then_some(SiblingPage),
            );
            others.retain(|who| !row.allowed.contains(who));
        }
        let mut fault =
            |what: String| faults.push(format!("{} {}: {what}", row.method, row.target));

        let before = world.newest_event().await;
        for who in others {
            let outcome = world.ask(who, &row).await;
            if !["login", "401", "403", row.otherwise].contains(&&*outcome) {
                fault(format!("{who:?} was not refused: {outcome}"));
            }
        }
        if world.newest_event().await != before {
            fault("a refused request changed something".into());
        }

        for &who in row.allowed {
            let outcome = world.ask(who, &row).await;
            if outcome != row.outcome {
                fault(format!("{who:?} got {outcome}"));
            }
            if outcome == "signed-out" {
                world.sign_in_again().await;
            }
        }
        if is_write && ["{client}", "{user}", "{role}"].iter().any(|part| row.target.contains(part))
        {
            world.new_target().await;
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
