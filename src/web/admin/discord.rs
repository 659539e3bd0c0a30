use super::Console;
use crate::service::discord::pairs::{self, Duplicate};
use crate::web::Reply;
use crate::web::form::Form;
use crate::web::page::{Note, Page};
use askama::Template;

#[derive(Template)]
#[template(path = "admin/discord.html")]
struct DuplicatesPage<'a> {
    page: Page<'a>,
    duplicates: Vec<Duplicate>,
}

pub async fn list(visit: Console, form: Form) -> Reply {
    let duplicates = pairs::duplicates(visit.app(), &visit.admin).await?;
    visit.show(&form, |page| DuplicatesPage { page, duplicates })
}

pub async fn approve(visit: Console, form: Form) -> Reply {
    pairs::approve(visit.app(), &visit.admin, form.get("pair")).await?;
    visit.done(Note::Saved, "/admin/discord")
}
