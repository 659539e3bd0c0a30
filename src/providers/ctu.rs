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
        let (usermap, kos) = (usermap.unwrap_or_default(), kos.unwrap_or_default());
        let units = usermap["roles"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(|role| role.as_str()?.strip_prefix("B-")?.split('-').next());
        let mut faculties: Vec<String> = units.filter_map(faculty_of).collect();
        if faculties.is_empty() {
            faculties.extend(kos.divisions.iter().filter_map(|division| faculty_of(division)));
        }
        faculties.sort();
        faculties.dedup();
        let name =
            |key: &str, otherwise: &str| usermap[key].as_str().unwrap_or(otherwise).to_owned();
        Ok(json!({
            "sub": login,
            "email": usermap["preferredEmail"],
            "given_name": name("firstName", &kos.firstname),
            "family_name": name("lastName", &kos.lastname),
            "roles": usermap["roles"],
            "faculty": faculties,
            "programme": kos.programme,
            "programme_type": kos.programme_type,
            "start_year": kos.start_year,
            "titles": kos.titles,
            "teacher": kos.is_teacher,
        }))
    }
}

/// A unit has five digits. Its thousands are its faculty, and 00000 is the whole university.
fn faculty_of(unit: &str) -> Option<String> {
    let number: u32 = unit.parse().ok().filter(|number| unit.len() == 5 && *number >= 1000)?;
    Some(format!("{:05}", number - number % 1000))
}

async fn login(call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<String> {
    let settings = call.settings;
    let request = call.client()?.post(url::Url::parse(&settings.token_url)?.join("check_token")?);
    let reply = http::json(
        request
            .basic_auth(&settings.client_id, Some(&settings.client_secret))
            .form(&[("token", &tokens.access)]),
    )
    .await?;
    ensure!(reply["client_id"] == *settings.client_id, "the token is another client's");
    reply["user_name"]
        .as_str()
        .filter(|name| is_plain_name(name, 64))
        .map(str::to_owned)
        .context("the reply has no user_name")
}

/// `None` for 404 alone. Any other failure ends the sign-in, or it would take the user's roles away.
pub(super) async fn fetch(
    call: &Call<'_>,
    tokens: &Tokens,
    url: &str,
    accept: &str,
) -> anyhow::Result<Option<http::Reply>> {
    let reply =
        http::send(call.client()?.get(url).bearer_auth(&tokens.access).header(ACCEPT, accept))
            .await?;
    ensure!(
        reply.status.is_success() || reply.status == StatusCode::NOT_FOUND,
        "HTTP {}",
        reply.status
    );
    Ok(reply.status.is_success().then_some(reply))
}
