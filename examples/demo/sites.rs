//! The sample sites: one page each, behind the actix-web middleware.

use std::collections::HashMap;

use actix_web::dev::Server;
use actix_web::{App, HttpResponse, HttpServer, guard, web};
use askama::Template;
use lanyard_actix::{Config, Lanyard, User};

use crate::club::Site;
use crate::{DOMAIN, Demo};

#[derive(Template)]
#[template(
    ext = "html",
    source = r#"<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">
<title>{{ site.name }}</title>
<body style="font: 1.1rem/1.6 system-ui; max-width: 30rem; margin: 10vh auto; padding: 1rem">
<h1>{{ site.name }}</h1>
<p>Hello, {{ user.firstname }}. This site admits the role <b>{{ site.role }}</b>, and you have
<b>{{ user.roles.join(", ") }}</b>.
<p><a href="{{ home }}">All the club's sites</a>
<form method="post" action="/logout"><button>Sign out everywhere</button></form>"#
)]
struct FrontPage {
    site: &'static Site,
    user: User,
    home: String,
}

/// Serves all sites on one port, each under its own host name.
pub fn server(demo: &Demo, registered: Vec<(&'static Site, String)>) -> anyhow::Result<Server> {
    let mut sites = Vec::new();
    for (site, env) in registered {
        sites.push((site, middleware(demo, &env)?));
    }
    let home = demo.public_url();

    let app = move || {
        let mut app = App::new();
        for &(site, ref sso) in &sites {
            let home = home.clone();
            let front_page = move |user: User| {
                let html = FrontPage { site, user, home: home.clone() }.to_string();
                async { HttpResponse::Ok().content_type("text/html; charset=utf-8").body(html) }
            };
            let routes = web::scope("")
                .guard(guard::Host(format!("{}.{DOMAIN}", site.subdomain)))
                .route("/", web::get().to(front_page).wrap(sso.require_or_ask([site.role])))
                .route("/logout", sso.logout());
            app = app.service(routes);
        }
        app
    };
    let server = HttpServer::new(app).workers(1).shutdown_timeout(0);
    Ok(server.bind(("127.0.0.1", demo.port + 1))?.run())
}

fn middleware(demo: &Demo, env: &str) -> anyhow::Result<Lanyard> {
    let vars: HashMap<&str, &str> = env.lines().filter_map(|line| line.split_once('=')).collect();
    let mut config = Config::from_vars(|name| vars.get(name).map(|value| (*value).to_owned()))?;

    let direct = demo.direct_url();
    config.refresh_url = format!("{direct}/refresh-token");
    config.logout_url = format!("{direct}/logout");
    config.jwks_url = Some(format!("{direct}/.well-known/jwks.json"));
    Ok(Lanyard::new(config)?)
}
