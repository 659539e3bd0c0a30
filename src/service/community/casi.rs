//! Completes the return address that a CASI site gives, with `compat = "casi"`.

use url::Url;

use crate::service::App;

/// Some sites give only a path to return to. Returns the `service_url` to use in its place, or
/// `None` to keep it.
///
/// The page that linked here tells which site the path belongs to. Failing that, the result is
/// empty, so that the user goes to the home page and not to a page that we do not have.
pub fn complete_service_url(
    app: &App,
    service_url: &str,
    referer: &str,
    path: Path,
) -> Option<String> {
    let is_only_a_path = service_url.starts_with('/') && !service_url.starts_with("//");
    if !app.settings.casi || !is_only_a_path {
        return None;
    }

    let home = &app.settings.home;
    let is_sibling = |url: &Url| {
        url.origin() != home.public_url.origin()
            && url.host_str().is_some_and(|host| home.shares_cookie_with(host))
    };
    if let Ok(referer) = Url::parse(referer)
        && is_sibling(&referer)
    {
        let origin = referer.origin().ascii_serialization();
        return Some(format!("{origin}{service_url}"));
    }

    match path {
        Path::Ours => None,
        Path::Unknown => Some(String::new()),
    }
}

/// Whether Lanyard has a page at the path that a site gave.
#[derive(Clone, Copy, PartialEq)]
pub enum Path {
    Ours,
    Unknown,
}
