//! Serves the stylesheet, the scripts and the logo, all of which are held in memory.

use actix_web::HttpResponse;
use actix_web::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};
use actix_web::web::Bytes;

use super::request::Visit;
use crate::crypto::secret;
use crate::model::settings::Brand;
use crate::service::Error;
use crate::web::Reply;

/// Served as one file, `app.css`. Later parts override earlier ones.
const STYLESHEET: &str = concat!(
    include_str!("../../../static/css/base.css"),
    include_str!("../../../static/css/layout.css"),
    include_str!("../../../static/css/forms.css"),
    include_str!("../../../static/css/club.css"),
    include_str!("../../../static/css/console.css"),
    include_str!("../../../static/css/members.css"),
);
const MAIN_SCRIPT: &str = include_str!("../../../static/app.js");
const PASSKEY_SCRIPT: &str = include_str!("../../../static/passkeys.js");
const DEFAULT_LOGO: &str = include_str!("../../../static/logo.svg");

/// An SVG logo may hold styles, but must run no script.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

pub struct Assets {
    /// Changes with the content, so that browsers can keep the files for good.
    pub version: String,
    files: Vec<File>,
}

struct File {
    name: &'static str,
    content_type: &'static str,
    bytes: Bytes,
}

impl Assets {
    pub fn new(brand: &Brand) -> Self {
        let files = vec![
            stylesheet(brand),
            script("app.js", MAIN_SCRIPT),
            script("passkeys.js", PASSKEY_SCRIPT),
            logo(brand),
        ];

        let all_content: String = files.iter().map(|file| hex::encode(&file.bytes)).collect();
        let version = secret::hash(&all_content)[..10].to_owned();
        Self { version, files }
    }
}

fn stylesheet(brand: &Brand) -> File {
    let light = brand.accent.for_light_pages();
    let dark = brand.accent.for_dark_pages();
    let css = format!(":root{{--accent-light:{light};--accent-dark:{dark}}}\n{STYLESHEET}");
    File { name: "app.css", content_type: "text/css; charset=utf-8", bytes: css.into() }
}

fn script(name: &'static str, source: &'static str) -> File {
    File { name, content_type: "text/javascript; charset=utf-8", bytes: source.into() }
}

fn logo(brand: &Brand) -> File {
    if let Some(logo) = &brand.logo {
        let bytes = logo.bytes.clone().into();
        return File { name: "logo", content_type: logo.content_type, bytes };
    }

    let accent = brand.accent.for_light_pages().to_string();
    let svg = DEFAULT_LOGO.replace("ACCENT", &accent);
    File { name: "logo", content_type: "image/svg+xml", bytes: svg.into() }
}

pub async fn serve(visit: Visit) -> Reply {
    let name = visit.param("name");
    let files = &visit.state.assets.files;
    let file = files.iter().find(|file| file.name == name).ok_or(Error::NotFound)?;

    Ok(HttpResponse::Ok()
        .content_type(file.content_type)
        .insert_header((CACHE_CONTROL, "public, max-age=31536000, immutable"))
        .insert_header((CONTENT_SECURITY_POLICY, POLICY))
        .body(file.bytes.clone()))
}
