//! The two routes that tell a monitor whether the server is running and whether it can serve.

use actix_web::HttpResponse;

use super::request::Visit;

pub async fn healthz() -> &'static str {
    "ok\n"
}

pub async fn readyz(visit: Visit) -> HttpResponse {
    match visit.app().check_ready().await {
        Ok(()) => HttpResponse::Ok().body("ready\n"),
        Err(error) => {
            tracing::warn!(%error, "not ready");
            HttpResponse::ServiceUnavailable().body("the database is not available\n")
        }
    }
}
