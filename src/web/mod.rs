//! HTTP. A handler parses the request, calls a service and renders the result.

mod account;
mod admin;
mod api;
mod base;
mod community;
mod forward_auth;
mod oidc;
mod routes;
mod sessions;
mod sign_in;
mod signed_link;
mod sites;

use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use actix_web::middleware::{NormalizePath, from_fn};
use actix_web::web::Data;
use actix_web::{HttpResponse, HttpServer};

use self::base::{assets, chunked, error, every_request};
use crate::service::forward_auth::checked_sessions;
use crate::service::{App, Error};

/// Shorter than the ten seconds that container runtimes allow.
pub const SHUTDOWN_GRACE: Duration = Duration::from_secs(8);

/// Each can hold a request of about 200 KiB. Further ones wait with the system, which costs us nothing.
const CONNECTIONS_PER_CORE: usize = 1024;

type Reply = Result<HttpResponse, error::WebError>;

struct State {
    app: Arc<App>,
    assets: assets::Assets,
    checked_sessions: checked_sessions::Cache,
}

/// Each route's method and pattern.
#[cfg(any(test, feature = "testing"))]
pub fn routes() -> Vec<(String, &'static str)> {
    let methods = |(path, routes): (_, Vec<(actix_web::http::Method, _)>)| {
        routes.into_iter().map(move |(method, _)| (method.to_string(), path))
    };
    routes::table().into_iter().flat_map(methods).collect()
}

pub fn server(app: Arc<App>, listener: TcpListener) -> std::io::Result<actix_web::dev::Server> {
    let state = Data::new(State {
        assets: assets::Assets::new(&app.settings.brand),
        checked_sessions: checked_sessions::Cache::default(),
        app,
    });
    let server = HttpServer::new(move || {
        actix_web::App::new()
            .app_data(state.clone())
            .configure(routes::configure)
            .default_service(actix_web::web::to(async || Reply::Err(Error::NotFound.into())))
            .wrap(from_fn(every_request::around))
            .wrap(from_fn(chunked::hold))
            .wrap(NormalizePath::trim())
    });
    Ok(server
        .max_connections(CONNECTIONS_PER_CORE)
        .tcp_nodelay(true)
        .disable_signals()
        .shutdown_timeout(SHUTDOWN_GRACE.as_secs())
        .listen(listener)?
        .run())
}
