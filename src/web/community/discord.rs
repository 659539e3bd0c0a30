//! `/discord`: the page that guides a member through the two sign-ins that give them Discord roles.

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
use crate::web::base::typed_form::typed_form;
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

typed_form! {
    struct DisconnectForm {
        discord_id as "discord": String,
    }
}

pub async fn show(visit: Visit, form: Form) -> Reply {
    let app = visit.app();
    let arrival = Arrival::of(&visit).await?;
    let caller = arrival.caller();
    let server = discord::settings(app)?;

    let attempt = discord::attempt(app, caller.browser).await?;
    let attempt = attempt.filter(|attempt| attempt.stage != Stage::Done);
    let states = discord::states(app, &caller).await?;
    let user = caller.actor.map(|actor| &actor.user);
    visit.show(&form, |page| DiscordPage { page, server, attempt, states, user })
}

/// Sends the browser to sign in at Discord.
pub async fn begin_first(visit: Visit) -> Reply {
    let browser = cookies::mark_browser(&visit);
    let source = visit.source();
    let no_fields = Form::default();
    let departure = departure(&visit, &no_fields, &browser, &source);

    let discord_url = discord::begin_first(visit.app(), departure).await?;
    Ok(redirect(discord_url))
}

/// Sends the browser to sign in at the institution.
pub async fn begin_second(visit: Visit) -> Reply {
    let browser = cookies::mark_browser(&visit);
    let source = visit.source();
    let actor = visit.try_actor().await?;
    let no_fields = Form::default();
    let departure = departure(&visit, &no_fields, &browser, &source);

    let institution_url = discord::begin_second(visit.app(), actor.as_ref(), departure).await?;
    Ok(redirect(institution_url))
}

/// Opening the link does not use it up, so a chat program's preview of it does no harm.
pub async fn resume(visit: Visit) -> Reply {
    let browser = cookies::mark_browser(&visit);
    pairs::resume(visit.app(), visit.param("link"), &browser).await?;
    Ok(redirect("/discord"))
}

pub async fn check_again(visit: Visit) -> Reply {
    discord::settings(visit.app())?;
    let arrival = Arrival::of(&visit).await?;
    discord::check_again(visit.app(), &arrival.caller()).await?;
    Ok(redirect("/discord"))
}

pub async fn disconnect(visit: SignedIn, form: Form) -> Reply {
    let DisconnectForm { discord_id } = form.read();
    let browser = cookies::browser(&visit);
    discord::disconnect(visit.app(), &visit.actor, browser.as_deref(), &discord_id).await?;
    visit.done(Note::Removed, "/discord")
}
