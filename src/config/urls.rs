//! Settings that are addresses. Errors never quote one that can hold a password.

use std::path::Path;

use anyhow::{Context, bail, ensure};
use url::Url;

use crate::model::host;
use crate::model::settings::{Database, Home};

pub fn public_url(text: &str) -> anyhow::Result<Url> {
    let url = Url::parse(text)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https") && url.username().is_empty())
        .with_context(|| format!("“{text}” is not a URL like https://auth.club.example"))?;
    ensure!(
        url.path() == "/" && url.query().is_none() && url.fragment().is_none(),
        "it cannot have a path or query: Lanyard needs a host of its own"
    );
    ensure!(
        url.scheme() == "https" || url.host_str().is_some_and(host::is_local),
        "plain http is for localhost names only; use https, with a TLS proxy in front"
    );
    Ok(url)
}

pub fn home(public_url: Url, cookie_domain: Option<String>) -> anyhow::Result<Home> {
    let Some(typed) = cookie_domain else { return Ok(Home { public_url, cookie_domain: None }) };
    let domain = host::normalise(typed.trim().trim_start_matches('.'))
        .with_context(|| format!("“{typed}” is not a domain name like club.example"))?;
    ensure!(
        !host::is_public_suffix(&domain),
        "{domain} is a public suffix, and browsers refuse cookies for it; use your own name below it, like club.{domain}"
    );
    let own = public_url.host_str().unwrap_or_default();
    ensure!(
        host::is_under(own, &domain),
        "the public URL's host {own} is not under {domain}, so it cannot set a cookie for it"
    );
    Ok(Home { public_url, cookie_domain: Some(domain) })
}

pub fn database(url: Option<String>, data_dir: &Path) -> anyhow::Result<Database> {
    let Some(url) = url else { return Ok(Database::Sqlite(data_dir.join("lanyard.db"))) };
    match url.split_once(':') {
        Some(("mongodb" | "mongodb+srv", _)) => Ok(Database::Mongo(url)),
        Some(("sqlite", path)) => {
            Ok(Database::Sqlite(path.strip_prefix("//").unwrap_or(path).into()))
        }
        _ => bail!("it must start with mongodb://, mongodb+srv:// or sqlite:"),
    }
}

/// A `#`, `/` or `?` ends the part of a URL that has the password. With one of them in the password,
/// the URL either does not parse or, worse, is read with the user as its host.
fn check_password_is_escaped(text: &str) -> anyhow::Result<()> {
    let after_scheme = text.split_once("://").map_or("", |(_, rest)| rest);
    let login = after_scheme.rsplit_once('@').map_or("", |(login, _)| login);
    ensure!(
        !login.contains(['#', '/', '?']),
        "the user or password has a character that means something in a URL; write # as %23, / as %2F, ? as %3F and % as %25"
    );
    Ok(())
}

/// Gives `smtps://…`, `smtp://…?tls=required`, or `smtp://…` for a connection in the clear.
pub fn smtp(text: &str) -> anyhow::Result<Url> {
    check_password_is_escaped(text)?;
    let mut url = Url::parse(text)
        .ok()
        .filter(|url| matches!(url.scheme(), "smtp" | "smtps") && url.has_host())
        .context("it is not a URL like smtps://user:password@mail.club.example")?;
    let tls = url.query_pairs().find(|(key, _)| key == "tls").map(|(_, value)| value.into_owned());
    url.set_query(None);
    if url.scheme() == "smtps" || url.port() == Some(465) {
        ensure!(tls.as_deref() != Some("none"), "smtps:// and port 465 always use TLS");
        return Ok(Url::parse(&format!("smtps{}", &url[url::Position::AfterScheme..]))?);
    }
    match tls.as_deref() {
        Some("none") => {}
        None if url.host_str().is_some_and(host::is_local) => {}
        None | Some("required") => url.set_query(Some("tls=required")),
        Some(other) => bail!("tls={other} is neither tls=required nor tls=none"),
    }
    Ok(url)
}
