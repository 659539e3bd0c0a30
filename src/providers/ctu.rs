//! The Czech Technical University: a login name from its OAuth server, the rest from Usermap and KOSapi.

use anyhow::{Context, ensure};
use async_trait::async_trait;
use reqwest::StatusCode;
use reqwest::header::ACCEPT;
use serde_json::{Value, json};

use super::oauth::Tokens;
use super::{Call, Kind, fill, http, kosapi};
use crate::model::problems::is_plain_name;
use crate::model::sign_in::provider::{ClientAuth, ProviderSettings};

pub struct Ctu;

#[async_trait(?Send)]
impl Kind for Ctu {
    fn preset(&self, settings: &mut ProviderSettings) {
        fill(&mut settings.label, "CTU");
        fill(&mut settings.authorize_url, "https://auth.fit.cvut.cz/oauth/authorize");
        fill(&mut settings.token_url, "https://auth.fit.cvut.cz/oauth/token");
        fill(&mut settings.api_url, "https://kosapi.fit.cvut.cz");
        fill(&mut settings.fields.username, "sub");
        // An operator who names attributes gets only those, and so stores no more than is needed.
        if settings.attributes.is_empty() {
            let names = [
                "roles",
                "faculty",
                "programme",
                "programme_type",
                "start_year",
                "titles",
                "teacher",
            ];
            settings.attributes = names.map(|name| (format!("ctu.{name}"), name.into())).into();
        }
        settings.scope.get_or_insert_with(|| {
            "urn:ctu:oauth:umapi.read urn:ctu:oauth:kosapi:public.readonly".into()
        });
        settings.pkce.get_or_insert(false);
        settings.client_auth.get_or_insert(ClientAuth::Basic);
        settings.roles.get_or_insert_with(|| vec!["ctu_user".into()]);
    }

    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value> {
        let login = login(call, tokens).await.context("check_token")?;
        let url = call.api(&format!("/usermap/v1/people/{login}"));
        let usermap = fetch(call, tokens, &url, "application/json").await.context("Usermap")?;
        let usermap = usermap.map(|reply| reply.json()).transpose().context("Usermap")?;
        let kos = kosapi::person(call, tokens, &login).await.context("KOSapi")?;
        if usermap.is_none() && kos.is_none() {
            tracing::warn!(
                login,
                "neither Usermap nor KOSapi knows this person, who gets the base role only"
            );
        }

        let usermap = usermap.unwrap_or_default();
        let kos = kos.unwrap_or_default();
        let name =
            |key: &str, otherwise: &str| usermap[key].as_str().unwrap_or(otherwise).to_owned();
        Ok(json!({
            "sub": login,
            "email": usermap["preferredEmail"],
            "given_name": name("firstName", &kos.firstname),
            "family_name": name("lastName", &kos.lastname),
            "roles": usermap["roles"],
            "faculty": faculties(&usermap, &kos),
            "programme": kos.programme,
            "programme_type": kos.programme_type,
            "start_year": kos.start_year,
            "titles": kos.titles,
            "teacher": kos.is_teacher,
        }))
    }
}

/// Returns the faculties in Usermap's roles, which read `B-UNIT-…`, or else those that KOSapi knows.
fn faculties(usermap: &Value, kos: &kosapi::Person) -> Vec<String> {
    let roles = usermap["roles"].as_array().into_iter().flatten();
    let units = roles.filter_map(|role| role.as_str()?.strip_prefix("B-")?.split('-').next());
    let mut faculties: Vec<String> = units.filter_map(faculty_of).collect();
    if faculties.is_empty() {
        faculties.extend(kos.divisions.iter().filter_map(|division| faculty_of(division)));
    }

    faculties.sort();
    faculties.dedup();
    faculties
}

/// A unit has five digits. Its thousands are its faculty, and 00000 is the whole university.
fn faculty_of(unit: &str) -> Option<String> {
    let number: u32 = unit.parse().ok().filter(|number| unit.len() == 5 && *number >= 1000)?;
    Some(format!("{:05}", number - number % 1000))
}

/// Asks the OAuth server whose token this is, and returns their login name.
async fn login(call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<String> {
    let settings = call.settings;
    let url = url::Url::parse(&settings.token_url)?.join("check_token")?;
    let request = call
        .client()?
        .post(url)
        .basic_auth(&settings.client_id, Some(&settings.client_secret))
        .form(&[("token", &tokens.access)]);
    let reply = http::json(request).await?;

    ensure!(reply["client_id"] == *settings.client_id, "the token is another client's");
    let name = reply["user_name"].as_str().filter(|name| is_plain_name(name, 64));
    Ok(name.context("the reply has no user_name")?.to_owned())
}

/// Returns `None` only for a 404. Any other failure ends the sign-in, since going on would take the
/// user's roles away.
pub(super) async fn fetch(
    call: &Call<'_>,
    tokens: &Tokens,
    url: &str,
    accept: &str,
) -> anyhow::Result<Option<http::Reply>> {
    let request = call.client()?.get(url).bearer_auth(&tokens.access).header(ACCEPT, accept);
    let reply = http::send(request).await?;
    if reply.status == StatusCode::NOT_FOUND {
        return Ok(None);
    }
    ensure!(reply.status.is_success(), "HTTP {}", reply.status);
    Ok(Some(reply))
}
