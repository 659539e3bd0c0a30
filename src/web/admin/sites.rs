use askama::Template;

use super::{Console, names};
use crate::model::switch::Switch;
use crate::service::Error;
use crate::service::admin::sites;
use crate::service::admin::views::SiteView;
use crate::service::base::paging::Listing;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};

#[derive(Template)]
#[template(path = "admin/sites.html")]
struct SitesPage<'a> {
    page: Page<'a>,
    sites: Listing<SiteView>,
}

pub async fn list(visit: Console, form: Form) -> Reply {
    let sites = sites::all(visit.app(), &visit.admin, &form.cursor()?).await?;
    visit.show(&form, |page| SitesPage { page, sites })
}

pub async fn transfer(visit: Console, form: Form) -> Reply {
    match sites::transfer(
        visit.app(),
        &visit.admin,
        visit.param("client"),
        &names(form.get("owners")),
    )
    .await
    {
        Ok(_) => visit.done(Note::Saved, "/admin/clients"),
        // Every site's form has this field, so the message goes above them all.
        Err(Error::Invalid(problems)) => {
            list(visit, form.rejected(Error::refused(problems.to_string()))?).await
        }
        Err(error) => list(visit, form.rejected(error)?).await,
    }
}

pub async fn set_trusted(visit: Console, form: Form) -> Reply {
    sites::set_trusted(
        visit.app(),
        &visit.admin,
        visit.param("client"),
        Switch::on_if(form.is_on("trusted")),
    )
    .await?;
    visit.done(Note::Saved, "/admin/clients")
}
