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
    match first_admin::complete(
        visit.app(),
        &one_time,
        registration::registration(&form, ""),
        &visit.source(),
    )
    .await
    {
        Ok(credentials) => login::enter(&visit, &credentials, "").await,
        Err(error) => {
            visit.show(&form.rejected(error)?, |page| RegisterPage { page, first_admin: true })
        }
    }
}
