//! `/setup/…`: the page on which a new installation's first admin creates their account.

use super::login;
use super::registration::{self, RegisterPage};
use crate::service::sign_in::first_admin;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::request::Visit;

pub async fn ask_setup(visit: Visit, form: Form) -> Reply {
    first_admin::open(visit.app(), visit.param("secret")).await?;
    visit.show(&form, |page| RegisterPage { page, first_admin: true })
}

pub async fn setup(visit: Visit, form: Form) -> Reply {
    let one_time = first_admin::open(visit.app(), visit.param("secret")).await?;

    let registration = registration::registration(&form, "");
    match first_admin::complete(visit.app(), &one_time, registration, &visit.source()).await {
        Ok(entrance) => login::enter(&visit, &entrance, "/admin/checklist").await,
        Err(error) => {
            let form = form.rejected(error)?;
            visit.show(&form, |page| RegisterPage { page, first_admin: true })
        }
    }
}
