//! Serves the stylesheet, the scripts and the logo, all of which are held in memory.

use std::sync::LazyLock;

use actix_web::HttpResponse;
use actix_web::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};
use actix_web::web::Bytes;

use super::request::Visit;
use super::typed_form::typed_form;
use crate::crypto::secret;
use crate::model::brand::{Brand, Logo};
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
    include_str!("../../../static/css/settings.css"),
);
const MAIN_SCRIPT: &str = include_str!("../../../static/app.js");
const PASSKEY_SCRIPT: &str = include_str!("../../../static/passkeys.js");
const DEFAULT_LOGO: &str = include_str!("../../../static/logo.svg");

/// An SVG logo may hold styles, but must run no script.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

static BUILT_IN_VERSION: LazyLock<String> = LazyLock::new(|| {
    let all_content = [STYLESHEET, MAIN_SCRIPT, PASSKEY_SCRIPT, DEFAULT_LOGO].concat();
    secret::hash(&all_content)[..6].to_owned()
});

typed_form! {
    struct AssetQuery {
        v: String,
    }
}

/// Returns a text that changes with the files' content, so that browsers can keep them for good.
pub fn version(brand: &Brand) -> String {
    format!("{}{}", *BUILT_IN_VERSION, brand.looks_version)
}

/// Returns the type and the content of the file with this name.
fn file(name: &str, brand: &Brand) -> Option<(&'static str, Bytes)> {
    const SCRIPT: &str = "text/javascript; charset=utf-8";
    Some(match name {
        "app.css" => ("text/css; charset=utf-8", stylesheet(brand).into()),
        "app.js" => (SCRIPT, MAIN_SCRIPT.into()),
        "passkeys.js" => (SCRIPT, PASSKEY_SCRIPT.into()),
        "logo" => logo(brand, None),
        "logo-dark" => logo(brand, brand.logo_dark.as_ref()),
        "logo-mail" => logo(brand, brand.mail_logo.as_ref()),
        _ => return None,
    })
}

fn stylesheet(brand: &Brand) -> String {
    let light = brand.accent.for_light_pages();
    let dark = brand.accent.for_dark_pages();
    format!(":root{{--accent-light:{light};--accent-dark:{dark}}}\n{STYLESHEET}")
}

/// Returns `special` if the club has it, or else its main logo, or else Lanyard's.
fn logo(brand: &Brand, special: Option<&Logo>) -> (&'static str, Bytes) {
    if let Some(logo) = special.or(brand.logo.as_ref()) {
        return (logo.content_type, logo.bytes.clone().into());
    }
    let accent = brand.accent.for_light_pages().to_string();
    (Logo::SVG, DEFAULT_LOGO.replace("ACCENT", &accent).into())
}

pub async fn serve(visit: Visit) -> Reply {
    let brand = &visit.app().settings.brand;
    let (content_type, bytes) = file(visit.param("name"), brand).ok_or(Error::NotFound)?;

    // Another instance may have shown the page before this one has heard of a new logo.
    let AssetQuery { v } = visit.query().read();
    let caching =
        if v == version(brand) { "public, max-age=31536000, immutable" } else { "no-cache" };
    Ok(HttpResponse::Ok()
        .content_type(content_type)
        .insert_header((CACHE_CONTROL, caching))
        .insert_header((CONTENT_SECURITY_POLICY, POLICY))
        .body(bytes))
}
