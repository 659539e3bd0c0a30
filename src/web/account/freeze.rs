//! `/freeze/…`: lets the owner of an address that was removed from an account freeze that account.

use askama::Template;

use crate::service::account::freeze::{self, Link, Outcome};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::Page;
use crate::web::base::request::Visit;

#[derive(Template)]
#[template(path = "account/freeze.html")]
struct FreezePage<'a> {
    page: Page<'a>,
    link: Link,
    outcome: Option<Outcome>,
}

pub async fn ask(visit: Visit, form: Form) -> Reply {
    let link = freeze::open(visit.app(), visit.param("secret")).await?;
    let outcome = link.is_frozen().then_some(Outcome::Frozen);
    visit.show(&form, |page| FreezePage { page, link, outcome })
}

pub async fn confirm(visit: Visit, form: Form) -> Reply {
    let link = freeze::open(visit.app(), visit.param("secret")).await?;
    match freeze::freeze(visit.app(), &link, &visit.source()).await {
        Ok(outcome) => visit.show(&form, |page| FreezePage { page, link, outcome: Some(outcome) }),
        Err(error) => ask(visit, form.rejected(error)?).await,
    }
}
