//! The HTTP layer. A handler reads the request, calls a service and renders the result.
//!
//! Start at `routes.rs`, which names the handler of every address. `base/` holds what all handlers
//! share. Each other folder is one feature, with the same name as in `service/` and `templates/`.

mod account;
mod admin;
mod api;
mod base;
mod club;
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

use self::base::{chunked, error, every_request};
use crate::service::Error;
use crate::service::forward_auth::checked_sessions;
use crate::service::instance::Instance;

/// How long requests may take to finish at shutdown.
/// It is shorter than the ten seconds that container runtimes allow.
pub const SHUTDOWN_GRACE: Duration = Duration::from_secs(8);

/// Each connection can hold a request of about 200 KiB in memory. Further connections wait in the
/// operating system's queue, which costs us nothing.
const CONNECTIONS_PER_CORE: usize = 1024;

type Reply = Result<HttpResponse, error::WebError>;

/// What all requests share.
struct State {
    instance: Arc<Instance>,
    checked_sessions: checked_sessions::Cache,
}

/// Returns the method and the path pattern of every route.
#[cfg(any(test, feature = "testing"))]
pub fn routes() -> Vec<(String, &'static str)> {
    let mut all = Vec::new();
    for (pattern, handlers) in routes::table() {
        for (method, _) in handlers {
            all.push((method.to_string(), pattern));
        }
    }
    all
}

async fn not_found() -> Reply {
    Err(Error::NotFound.into())
}

pub fn server(
    instance: Arc<Instance>,
    listener: TcpListener,
) -> std::io::Result<actix_web::dev::Server> {
    let state = Data::new(State { checked_sessions: checked_sessions::Cache::default(), instance });

    let server = HttpServer::new(move || {
        actix_web::App::new()
            .app_data(state.clone())
            .configure(routes::configure)
            .default_service(actix_web::web::to(not_found))
            .wrap(from_fn(every_request::around))
            .wrap(from_fn(chunked::hold))
            .wrap(NormalizePath::trim())
    });

    let server = server
        .max_connections(CONNECTIONS_PER_CORE)
        .tcp_nodelay(true)
        .disable_signals()
        .shutdown_timeout(SHUTDOWN_GRACE.as_secs())
        .listen(listener)?;
    Ok(server.run())
}
