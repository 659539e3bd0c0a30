//! The stylesheet, script and logo, all held in the binary or in memory.

use actix_web::HttpResponse;
use actix_web::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};
use actix_web::web::Bytes;

use super::request::Visit;
use crate::crypto::secret;
use crate::model::settings::Brand;
use crate::service::Error;
use crate::web::Reply;

pub struct Assets {
    /// Changes with the content, so that browsers can keep the files for good.
    pub version: String,
    files: Vec<(&'static str, &'static str, Bytes)>,
}

impl Assets {
    pub fn new(brand: &Brand) -> Self {
        let (light, dark) = (brand.accent.for_light_pages(), brand.accent.for_dark_pages());
        let css = format!(
            ":root{{--accent-light:{light};--accent-dark:{dark}}}\n{}",
            include_str!("../../../static/app.css")
        );
        let (logo_type, logo) = match &brand.logo {
            Some(logo) => (logo.content_type, logo.bytes.clone()),
            None => (
                "image/svg+xml",
                include_str!("../../../static/logo.svg")
                    .replace("ACCENT", &light.to_string())
                    .into(),
            ),
        };
        let files = vec![
            ("app.css", "text/css; charset=utf-8", Bytes::from(css)),
            (
                "app.js",
                "text/javascript; charset=utf-8",
                include_str!("../../../static/app.js").into(),
            ),
            (
                "passkeys.js",
                "text/javascript; charset=utf-8",
                include_str!("../../../static/passkeys.js").into(),
            ),
            ("logo", logo_type, logo.into()),
        ];
        let all: String = files.iter().map(|(_, _, bytes)| hex::encode(bytes)).collect();
        Self { version: secret::hash(&all)[..10].to_owned(), files }
    }
}

pub async fn serve(visit: Visit) -> Reply {
    let files = &visit.state.assets.files;
    let (_, kind, bytes) =
        files.iter().find(|(name, ..)| *name == visit.param("name")).ok_or(Error::NotFound)?;
    Ok(HttpResponse::Ok()
        .content_type(*kind)
        .insert_header((CACHE_CONTROL, "public, max-age=31536000, immutable"))
        // An SVG logo may hold styles, but must run no script.
        .insert_header((
            CONTENT_SECURITY_POLICY,
            "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox",
        ))
        .body(bytes.clone()))
}
