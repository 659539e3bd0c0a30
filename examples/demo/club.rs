//! The sample club: its people, roles and sites, set up as an admin would do it.

use std::time::Duration;

use anyhow::Context;
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use crate::Demo;

pub const PASSWORD: &str = "correct horse on a lanyard";

pub struct User {
    pub email: &'static str,
    pub about: &'static str,
    /// What to pass to `lanyard user add`.
    flags: &'static str,
}

const MIRA: &str = "mira@uni.example";
const ADMIN: &str = "admin@uni.example";

pub const USERS: [User; 3] = [
    User {
        email: MIRA,
        about: "final year, on the committee: all but the treasury",
        flags: "--firstname Mira --lastname Sen --attr entry_number=2023CS10042",
    },
    User {
        email: "noor@uni.example",
        about: "first year: has to ask for more",
        flags: "--firstname Noor --lastname Ali --attr entry_number=2026EE10117",
    },
    User {
        email: ADMIN,
        about: "owns the sites, and answers requests",
        flags: "--firstname Priya --lastname Rao --role admin",
    },
];

/// Each club role's name, its title, and the filter that gives it, if there is one.
const ROLES: [(&str, &str, Option<&str>); 5] = [
    ("events", "Events committee", None),
    ("chair", "Chair", None),
    ("treasurer", "Treasurer", None),
    ("student", "Student", Some(r"email=@uni\.example$")),
    ("final_year", "Final year", Some("entry_number=^2023")),
];

pub struct Site {
    pub subdomain: &'static str,
    pub name: &'static str,
    description: &'static str,
    /// The role that it admits.
    pub role: &'static str,
    icon: &'static [u8],
}

static SITES: [Site; 6] = [
    Site {
        subdomain: "news",
        name: "Noticeboard",
        description: "What is on this week",
        role: "regular_user",
        icon: include_bytes!("pictures/noticeboard.png"),
    },
    Site {
        subdomain: "wiki",
        name: "Wiki",
        description: "Minutes, guides and who to ask",
        role: "student",
        icon: include_bytes!("pictures/wiki.png"),
    },
    Site {
        subdomain: "photos",
        name: "Photos",
        description: "From every trip and party",
        role: "student",
        icon: include_bytes!("pictures/photos.png"),
    },
    Site {
        subdomain: "yearbook",
        name: "Yearbook",
        description: "Write on your classmates' pages",
        role: "final_year",
        icon: include_bytes!("pictures/yearbook.png"),
    },
    Site {
        subdomain: "tickets",
        name: "Box office",
        description: "Sell and scan tickets",
        role: "events",
        icon: include_bytes!("pictures/tickets.png"),
    },
    Site {
        subdomain: "treasury",
        name: "Treasury",
        description: "Budgets and expenses",
        role: "treasurer",
        icon: include_bytes!("pictures/treasury.png"),
    },
];

pub fn add_people(demo: &Demo) -> anyhow::Result<()> {
    for user in &USERS {
        let mut args = vec!["user", "add", user.email, "--password-stdin"];
        args.extend(user.flags.split(' '));
        demo.run(&args, PASSWORD)?;
    }
    for (name, title, filter) in ROLES {
        let mut args = vec!["role", "save", name, "--title", title];
        args.extend(filter.into_iter().flat_map(|filter| ["--filter", filter]));
        demo.run(&args, "")?;
    }

    let now = jiff::Timestamp::now();
    let in_days = |days: u64| (now + Duration::from_hours(24 * days)).strftime("%F").to_string();
    demo.run(&["user", "grant", MIRA, "events", "--until", &in_days(158)], "")?;
    demo.run(&["user", "grant", MIRA, "chair", "--from", &in_days(159)], "")
}

/// Returns each site with its `.env`.
pub async fn add_sites_and_pictures(demo: &Demo) -> anyhow::Result<Vec<(&'static Site, String)>> {
    let mira = Browser::signed_in(demo, MIRA).await?;
    mira.upload("/account/picture", include_bytes!("pictures/mira.png")).await?;

    let admin = Browser::signed_in(demo, ADMIN).await?;
    let mut registered = Vec::new();
    for site in &SITES {
        let details = json!({
            "subdomain": site.subdomain,
            "name": site.name,
            "description": site.description,
            "start_url": demo.site_url(site.subdomain),
            "own_groups_only": true,
        });
        let reply = admin.post("/client/register").json(&details).send().await?;
        let reply: Value = reply.error_for_status()?.json().await?;
        let text = |name: &str| reply[name].as_str().with_context(|| format!("no {name}"));
        let page = format!("/client/{}", text("client_id")?);

        admin.upload(&format!("{page}/icon"), site.icon).await?;
        // The middleware checks the role. This rule tells the home page of it.
        let rule = [("path", "/"), ("access", "roles"), ("roles", site.role)];
        admin.post(&format!("{page}/rules")).form(&rule).send().await?.error_for_status()?;
        registered.push((site, text("env")?.to_owned()));
    }
    Ok(registered)
}

struct Browser {
    http: reqwest::Client,
    base: String,
    cookies: String,
}

impl Browser {
    /// Waits for Lanyard to start, and signs in.
    async fn signed_in(demo: &Demo, email: &str) -> anyhow::Result<Self> {
        let no_redirects = reqwest::redirect::Policy::none();
        let http = reqwest::Client::builder().no_proxy().redirect(no_redirects).build()?;
        let base = demo.direct_url();
        for _ in 0..300 {
            if http.get(format!("{base}/readyz")).send().await.is_ok() {
                break;
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }

        let form = [("email", email), ("password", PASSWORD)];
        let reply = http.post(format!("{base}/login")).form(&form).send().await?;
        let headers = reply.headers().get_all("set-cookie").iter();
        let cookies: Vec<&str> =
            headers.filter_map(|header| header.to_str().ok()?.split(';').next()).collect();
        Ok(Self { http, base, cookies: cookies.join("; ") })
    }

    fn post(&self, path: &str) -> RequestBuilder {
        self.http.post(format!("{}{path}", self.base)).header("cookie", &self.cookies)
    }

    async fn upload(&self, path: &str, picture: &[u8]) -> anyhow::Result<()> {
        let head = b"--edge\r\nContent-Disposition: form-data; name=\"picture\"\r\n\r\n";
        let body = [head, picture, b"\r\n--edge--\r\n"].concat();
        let request = self.post(path).header("content-type", "multipart/form-data; boundary=edge");
        request.body(body).send().await?.error_for_status()?;
        Ok(())
    }
}
