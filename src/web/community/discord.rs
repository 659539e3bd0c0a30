//! `/discord`: the guided page.

use askama::Template;

use crate::model::community::discord::{Account, Attempt, Stage, State};
use crate::model::settings::Discord;
use crate::model::users::User;
use crate::service::community::discord::{self, pairs};
use crate::web::Reply;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::sign_in::Arrival;
use crate::web::sign_in::provider::departure;

#[derive(Template)]
#[template(path = "community/discord.html")]
struct DiscordPage<'a> {
    page: Page<'a>,
    server: &'a Discord,
    attempt: Option<Attempt>,
    states: Vec<(Account, State)>,
    user: Option<&'a User>,
}

pub async fn show(visit: Visit, form: Form) -> Reply {
    let (app, arrival) = (visit.app(), Arrival::of(&visit).await?);
    let (server, caller) = (discord::settings(app)?, arrival.caller());
    let attempt =
        discord::attempt(app, caller.browser).await?.filter(|attempt| attempt.stage != Stage::Done);
    let states = discord::states(app, &caller).await?;
    visit.show(&form, |page| DiscordPage {
        page,
        server,
        attempt,
        states,
        user: caller.actor.map(|actor| &actor.user),
    })
}

pub async fn first(visit: Visit) -> Reply {
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    Ok(redirect(
        discord::begin_first(visit.app(), departure(&visit, &Form::default(), &browser, &source))
            .await?,
    ))
}

pub async fn second(visit: Visit) -> Reply {
    let (browser, source, actor) =
        (cookies::mark_browser(&visit), visit.source(), visit.try_actor().await?);
    Ok(redirect(
        discord::begin_second(
            visit.app(),
            actor.as_ref(),
            departure(&visit, &Form::default(), &browser, &source),
        )
        .await?,
    ))
}

/// Spends nothing, so a link preview does no harm.
pub async fn resume(visit: Visit) -> Reply {
    pairs::resume(visit.app(), visit.param("link"), &cookies::mark_browser(&visit)).await?;
    Ok(redirect("/discord"))
}

pub async fn check_again(visit: Visit) -> Reply {
    discord::settings(visit.app())?;
    discord::check_again(visit.app(), &Arrival::of(&visit).await?.caller()).await?;
    Ok(redirect("/discord"))
}

pub async fn disconnect(visit: SignedIn, form: Form) -> Reply {
    discord::disconnect(
        visit.app(),
        &visit.actor,
        cookies::browser(&visit).as_deref(),
        form.get("discord"),
    )
    .await?;
    visit.done(Note::Removed, "/discord")
}
