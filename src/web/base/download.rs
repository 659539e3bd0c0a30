//! Sends an export as a file, a piece at a time.

use actix_web::HttpResponse;
use actix_web::http::header::CONTENT_DISPOSITION;
use actix_web::web::Bytes;
use futures_util::stream;

use super::request::Visit;
use crate::service::Error;
use crate::service::admin::export::Export;

/// A failure halfway breaks the connection, so that nobody mistakes a part for the whole file.
pub fn csv(visit: &Visit, name: &str, export: Export) -> HttpResponse {
    let app = visit.app.clone();
    let pieces = stream::try_unfold((app, export), async |(app, mut export)| {
        let Some(piece) = export.next(&app).await? else {
            return Ok::<_, Error>(None);
        };
        Ok(Some((Bytes::from(piece), (app, export))))
    });

    HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header((CONTENT_DISPOSITION, format!("attachment; filename=\"{name}.csv\"")))
        .streaming(pieces)
}
