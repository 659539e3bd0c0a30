//! The console's list of all sites, where an admin transfers, hides or trusts a site.

use askama::Template;

use super::{Console, split_names};
use crate::model::message::Message;
use crate::model::switch::Switch;
use crate::service::Error;
use crate::service::admin::sites;
use crate::service::admin::views::SiteView;
use crate::service::base::paging::Listing;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "admin/sites.html")]
struct SitesPage<'a> {
    page: Page<'a>,
    sites: Listing<SiteView>,
    /// What was typed into a form that was refused.
    typed: TransferForm,
}

pub async fn list(visit: Console, form: Form) -> Reply {
    let sites = sites::all(visit.app(), &visit.admin, &form.cursor()?).await?;
    visit.show(&form, |page| SitesPage { page, sites, typed: form.read() })
}

typed_form! {
    struct TransferForm {
        /// The page has this form once for each site. This id says which one was sent.
        site: String,
        owners: String,
    }
}

pub async fn transfer(visit: Console, form: Form) -> Reply {
    let TransferForm { owners, .. } = form.read();
    let owners = split_names(&owners);

    match sites::transfer(visit.app(), &visit.admin, visit.param("client"), &owners).await {
        Ok(_) => visit.done(Note::Saved, "/admin/clients"),
        // Every site's form has this field, so the message goes above them all.
        Err(Error::Invalid(problems)) => {
            let messages = problems.iter().map(|(_, message)| message.clone());
            let all_in_one = messages.reduce(Message::then).unwrap_or_default();
            list(visit, form.rejected(Error::refused(all_in_one))?).await
        }
        Err(error) => list(visit, form.rejected(error)?).await,
    }
}

typed_form! {
    struct HideForm {
        hidden: bool,
    }
}

pub async fn set_hidden(visit: Console, form: Form) -> Reply {
    let HideForm { hidden } = form.read();
    let site = visit.param("client");
    sites::set_hidden(visit.app(), &visit.admin, site, Switch::on_if(hidden)).await?;
    visit.done(Note::Saved, "/admin/clients")
}

typed_form! {
    struct TrustForm {
        trusted: bool,
    }
}

pub async fn set_trusted(visit: Console, form: Form) -> Reply {
    let TrustForm { trusted } = form.read();
    let site = visit.param("client");
    sites::set_trusted(visit.app(), &visit.admin, site, Switch::on_if(trusted)).await?;
    visit.done(Note::Saved, "/admin/clients")
}
