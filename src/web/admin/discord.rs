//! The console's Discord page: what the bot could not do, and duplicates that wait for approval.

use askama::Template;

use super::Console;
use crate::service::community::discord::pairs::{self, Duplicate};
use crate::service::community::discord::problems::{self, Problem};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "admin/discord.html")]
struct DiscordPage<'a> {
    page: Page<'a>,
    problems: Vec<Problem>,
    duplicates: Vec<Duplicate>,
}

pub async fn list(visit: Console, form: Form) -> Reply {
    let duplicates = pairs::duplicates(visit.app(), &visit.admin).await?;
    let problems = problems::list(visit.app(), &visit.admin).await?;
    visit.show(&form, |page| DiscordPage { page, problems, duplicates })
}

typed_form! {
    struct ApproveForm {
        pair: String,
    }
}

pub async fn approve(visit: Console, form: Form) -> Reply {
    let ApproveForm { pair } = form.read();
    pairs::approve(visit.app(), &visit.admin, &pair).await?;
    visit.done(Note::Saved, "/admin/discord")
}

pub async fn retry(visit: Console) -> Reply {
    problems::retry(visit.app(), &visit.admin).await?;
    Ok(redirect("/admin/discord"))
}
