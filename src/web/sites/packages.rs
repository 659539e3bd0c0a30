//! `/packages/`: the middleware, for anyone to install.

use actix_web::HttpResponse;
use actix_web::http::header::CACHE_CONTROL;

use crate::service::sites::packages;
use crate::web::Reply;
use crate::web::base::request::Visit;
use crate::web::base::typed_form::typed_form;

typed_form! {
    struct EditionQuery {
        edition as "v": String,
    }
}

pub async fn download(visit: Visit) -> Reply {
    let EditionQuery { edition } = visit.query().read();
    let archive = packages::download(visit.app(), visit.param("package"), &edition).await?;
    Ok(HttpResponse::Ok()
        .content_type("application/gzip")
        .insert_header((CACHE_CONTROL, "public, max-age=31536000, immutable, no-transform"))
        .body(archive))
}
