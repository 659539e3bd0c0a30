//! `/admin/join-links`: making a join link, printing it, seeing who used it, and revoking it.

use askama::Template;

use crate::model::sign_in::join_link::Fault;
use crate::service::base::paging::Listing;
use crate::service::club::joining::links::{self, LinkView, UseView};
use crate::service::club::joining::new_link::{self, Choice, NewLink};
use crate::web::Reply;
use crate::web::account::qr::Qr;
use crate::web::admin::{Console, split_names};
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::typed_form::{RuntimeName, typed_form};

#[derive(Template)]
#[template(path = "club/joining/links.html")]
struct LinksPage<'a> {
    page: Page<'a>,
    links: Listing<LinkView>,
}

#[derive(Template)]
#[template(path = "club/joining/new_link.html")]
struct NewLinkPage<'a> {
    page: Page<'a>,
    checkboxes: Vec<RoleCheckbox>,
}

#[derive(Template)]
#[template(path = "club/joining/link.html")]
struct LinkPage<'a> {
    page: Page<'a>,
    link: LinkView,
    qr: Option<Qr>,
    uses: Listing<UseView>,
}

#[derive(Template)]
#[template(path = "club/joining/poster.html")]
struct PosterPage<'a> {
    page: Page<'a>,
    link: &'a LinkView,
    url: &'a str,
    qr: Qr,
}

typed_form! {
    /// The form also has a `RoleCheckbox` for each club role that a link can give.
    struct LinkForm {
        name: String,
        /// Further roles by name, such as those of sites.
        roles: String,
        roles_until: String,
        until: String,
        uses: String,
    }
}

const CHECKBOX_PREFIX: &str = "role:";

struct RoleCheckbox {
    field: String,
    title: String,
}

impl RoleCheckbox {
    fn of(choice: Choice) -> Self {
        Self { field: format!("{CHECKBOX_PREFIX}{}", choice.name), title: choice.title }
    }

    fn name(&self) -> RuntimeName<'_> {
        RuntimeName(&self.field)
    }
}

fn path(link: &LinkView) -> String {
    format!("/admin/join-links/{}", link.id)
}

pub async fn list(visit: Console, form: Form) -> Reply {
    let links = links::all(visit.app(), &visit.admin, &form.cursor()?).await?;
    visit.show(&form, |page| LinksPage { page, links })
}

pub async fn ask_create(visit: Console, form: Form) -> Reply {
    let choices = new_link::choices(visit.app(), &visit.admin).await?;
    let checkboxes = choices.into_iter().map(RoleCheckbox::of).collect();
    visit.show(&form, |page| NewLinkPage { page, checkboxes })
}

pub async fn create(visit: Console, form: Form) -> Reply {
    let LinkForm { name, roles, roles_until, until, uses } = form.read();
    // Read from the form itself, so that a role which has gone since is refused and not just left out.
    let mut roles = split_names(&roles);
    roles.extend(form.ticked_after(CHECKBOX_PREFIX).map(str::to_owned));

    let new = NewLink { name, roles, roles_until, until, uses };
    match new_link::create(visit.app(), &visit.admin, &new).await {
        Ok(link) => Ok(redirect(path(&link))),
        Err(error) => ask_create(visit, form.rejected(error)?).await,
    }
}

pub async fn show(visit: Console, form: Form) -> Reply {
    let id = visit.param("link");
    let link = links::get(visit.app(), &visit.admin, id).await?;
    let uses = links::uses(visit.app(), &visit.admin, id, &form.cursor()?).await?;
    let qr = link.url.as_deref().map(Qr::of).transpose()?;
    visit.show(&form, |page| LinkPage { page, link, qr, uses })
}

pub async fn poster(visit: Console, form: Form) -> Reply {
    let link = &links::get(visit.app(), &visit.admin, visit.param("link")).await?;
    let Some(url) = &link.url else { return Ok(redirect(path(link))) };
    let qr = Qr::of(url)?;
    visit.without_navigation()?.show(&form, |page| PosterPage { page, link, url, qr })
}

pub async fn revoke(visit: Console) -> Reply {
    links::revoke(visit.app(), &visit.admin, visit.param("link")).await?;
    visit.done(Note::LinkRevoked, "/admin/join-links")
}
