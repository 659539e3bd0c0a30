//! Lanyard with two sample sites and three sample users, in a folder that is deleted afterwards:
//! `cargo run --example demo`. `DEMO_PORT` moves it from ports 8000 to 8002.

use std::collections::HashMap;
use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, ExitCode, Stdio};
use std::time::Duration;

use actix_web::{App, HttpResponse, HttpServer, web};
use anyhow::{Context, ensure};
use askama::Template;
use lanyard_actix::{Config, Lanyard, User};
use serde_json::{Value, json};

const PASSWORD: &str = "correct horse on a lanyard";
/// First name, what to pass to `lanyard user add`, and what that comes to.
const USERS: [(&str, &[&str], &str); 3] = [
    ("Mira", &["--attr", "entry_num=2023CS10042"], "final year: both sites"),
    ("Noor", &["--attr", "entry_num=2026EE10117"], "first year: no yearbook"),
    ("Admin", &["--role", "admin"], "owns the sites and the filter"),
];
/// In this variable's presence, this program is the `lanyard` command.
const AS_LANYARD: &str = "DEMO_AS_LANYARD";

#[derive(Template)]
#[template(
    ext = "html",
    source = r#"<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">
<title>{{ title }}</title>
<body style="font: 1.1rem/1.6 system-ui; max-width: 30rem; margin: 10vh auto; padding: 1rem">
<h1>{{ title }}</h1>
<p>Hello, {{ user.firstname }}. Your roles: <b>{{ user.roles.join(", ") }}</b>.
<p><a href="http://localhost:{{ port + 1 }}">The noticeboard</a> is for everyone who is signed in.
<a href="http://localhost:{{ port + 2 }}">The yearbook</a> is for <b>final_year</b>: those whose
entry number matches <code>^2023</code>. <a href="http://localhost:{{ port }}">Your account</a> is at Lanyard.
<form method="post" action="/logout"><button>Sign out everywhere</button></form>"#
)]
struct Home {
    title: &'static str,
    user: User,
    port: u16,
}

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        drop((self.0.kill(), self.0.wait()));
    }
}

fn main() -> anyhow::Result<ExitCode> {
    if std::env::var_os(AS_LANYARD).is_some() {
        return Ok(lanyard::run());
    }
    let port =
        std::env::var("DEMO_PORT").map_or(Ok(8000), |port| port.parse()).context("DEMO_PORT")?;
    let folder = tempfile::tempdir()?;
    for (name, flags, _) in USERS {
        let mut add = lanyard(folder.path(), port)?;
        add.args(["user", "add", &email(name), "--firstname", name, "--password-stdin"])
            .args(flags);
        let mut child = add.stdin(Stdio::piped()).spawn()?;
        child.stdin.take().context("no pipe")?.write_all(PASSWORD.as_bytes())?;
        ensure!(child.wait()?.success(), "cannot add {name}");
    }
    std::net::TcpListener::bind(("127.0.0.1", port))
        .with_context(|| format!("port {port} is taken; set DEMO_PORT"))?;
    let _server = Server(lanyard(folder.path(), port)?.spawn()?);
    actix_web::rt::System::new().block_on(sites(port))?;
    Ok(ExitCode::SUCCESS)
}

fn email(name: &str) -> String {
    format!("{}@example.org", name.to_lowercase())
}

/// With none of the user's own settings, so that the demo never touches a real database.
fn lanyard(folder: &Path, port: u16) -> anyhow::Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.current_dir(folder).stdout(Stdio::null()).env_clear().env(AS_LANYARD, "1");
    command.env("LANYARD_LISTEN", format!("127.0.0.1:{port}")).env("LANYARD_LOG_LEVEL", "error");
    Ok(command)
}

async fn sites(port: u16) -> anyhow::Result<()> {
    let final_year = json!([{"name": "final_year", "filter": {"entry_num": "^2023"}}]);
    let mut servers = Vec::new();
    for (offset, title, role, roles) in
        [(1, "Noticeboard", "regular_user", json!([])), (2, "Yearbook", "final_year", final_year)]
    {
        let env = register(port, json!({"subdomain": title, "roles": roles})).await?;
        let vars: HashMap<&str, &str> =
            env.lines().filter_map(|line| line.split_once('=')).collect();
        let sso = Lanyard::new(Config::from_vars(|name| {
            vars.get(name).map(|value| (*value).to_owned())
        })?)?;
        let home = move |user: User| async move {
            HttpResponse::Ok()
                .content_type("text/html; charset=utf-8")
                .body(Home { title, user, port }.to_string())
        };
        let site = move || {
            App::new()
                .route("/", web::get().to(home).wrap(sso.require([role])))
                .route("/logout", sso.logout())
        };
        servers.push(
            HttpServer::new(site)
                .workers(1)
                .shutdown_timeout(0)
                .bind(("127.0.0.1", port + offset))?
                .run(),
        );
    }
    println!("\nOpen http://localhost:{} and sign in. Every password is: {PASSWORD}\n", port + 1);
    for (name, _, about) in USERS {
        println!("    {:20}{about}", email(name));
    }
    println!("\nCtrl-C ends the demo.");
    futures_util::future::try_join_all(servers).await?;
    Ok(())
}

/// Registers a site as a member would, and gives its `.env`.
async fn register(port: u16, client: Value) -> anyhow::Result<String> {
    let http = reqwest::Client::builder()
        .no_proxy()
        .redirect(reqwest::redirect::Policy::none())
        .build()?;
    let url = |path| format!("http://127.0.0.1:{port}{path}");
    for _ in 0..300 {
        if http.get(url("/readyz")).send().await.is_ok() {
            break;
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    let login = http
        .post(url("/login"))
        .form(&[("email", &*email("Admin")), ("password", PASSWORD)])
        .send()
        .await?;
    let cookies = login
        .headers()
        .get_all("set-cookie")
        .iter()
        .filter_map(|value| value.to_str().ok()?.split(';').next());
    let request =
        http.post(url("/client/register")).header("cookie", cookies.collect::<Vec<_>>().join("; "));
    let reply: Value = request.json(&client).send().await?.error_for_status()?.json().await?;
    reply["env"].as_str().map(str::to_owned).context("the reply has no .env")
}
