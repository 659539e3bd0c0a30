//! `/admin/newcomers`: approving and declining those who wait.

use askama::Template;

use crate::service::base::paging::Listing;
use crate::service::club::joining::newcomers::{self, NewcomerView};
use crate::web::Reply;
use crate::web::admin::Console;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "club/joining/newcomers.html")]
struct NewcomersPage<'a> {
    page: Page<'a>,
    newcomers: Listing<NewcomerView>,
}

typed_form! {
    struct NewcomerForm {
        newcomer: String,
    }
}

const PATH: &str = "/admin/newcomers";

pub async fn list(visit: Console, form: Form) -> Reply {
    let newcomers = newcomers::all(visit.app(), &visit.admin, &form.cursor()?).await?;
    visit.show(&form, |page| NewcomersPage { page, newcomers })
}

pub async fn approve(visit: Console, form: Form) -> Reply {
    let NewcomerForm { newcomer } = form.read();
    match newcomers::approve(visit.app(), &visit.admin, &newcomer).await {
        Ok(_) => visit.done(Note::NewcomerApproved, PATH),
        Err(error) => list(visit, form.rejected(error)?).await,
    }
}

pub async fn decline(visit: Console, form: Form) -> Reply {
    let NewcomerForm { newcomer } = form.read();
    match newcomers::decline(visit.app(), &visit.admin, &newcomer).await {
        Ok(()) => visit.done(Note::NewcomerDeclined, PATH),
        Err(error) => list(visit, form.rejected(error)?).await,
    }
}
