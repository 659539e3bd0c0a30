use actix_web::HttpResponse;
use actix_web::http::header::CONTENT_DISPOSITION;
use actix_web::web::Bytes;

use super::request::Visit;
use crate::service::Error;
use crate::service::admin::export::Export;

/// A failure halfway breaks the connection, so a part is never taken for the whole.
pub fn csv(visit: &Visit, name: &str, export: Export) -> HttpResponse {
    let pages = futures_util::stream::try_unfold(
        (visit.state.app.clone(), export),
        async |(app, mut export)| {
            Ok::<_, Error>(
                export.next(&app).await?.map(|bytes| (Bytes::from(bytes), (app, export))),
            )
        },
    );
    HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header((CONTENT_DISPOSITION, format!("attachment; filename=\"{name}.csv\"")))
        .streaming(pages)
}
