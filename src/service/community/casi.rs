use url::Url;

use crate::service::App;

/// Some sites give only a path to return to. The page that linked there tells whose it is; failing
/// that, the user goes to their account and not to a page that we do not have.
pub fn complete_service_url(
    app: &App,
    service_url: &str,
    referer: &str,
    path: Path,
) -> Option<String> {
    let home = &app.settings.home;
    if !app.settings.casi || !service_url.starts_with('/') || service_url.starts_with("//") {
        return None;
    }
    let is_sibling = |url: &Url| {
        url.origin() != home.public_url.origin()
            && url.host_str().is_some_and(|host| home.shares_cookie_with(host))
    };
    match Url::parse(referer).ok().filter(is_sibling) {
        Some(sibling) => Some(format!("{}{service_url}", sibling.origin().ascii_serialization())),
        None => (path == Path::Unknown).then(String::new),
    }
}

/// Whether Lanyard has a page at the path that a site gave.
#[derive(Clone, Copy, PartialEq)]
pub enum Path {
    Ours,
    Unknown,
}
