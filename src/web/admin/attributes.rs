use askama::Template;

use super::Console;
use crate::service::admin::attributes;
use crate::service::users::attributes::AttributeView;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};

#[derive(Template)]
#[template(path = "admin/attributes.html")]
struct AttributesPage<'a> {
    page: Page<'a>,
    attributes: Vec<AttributeView>,
}

pub async fn list(visit: Console, form: Form) -> Reply {
    let attributes = attributes::all(visit.app(), &visit.admin).await?;
    visit.show(&form, |page| AttributesPage { page, attributes })
}

pub async fn set(visit: Console, form: Form) -> Reply {
    let wanted = AttributeView {
        name: visit.param("attribute").into(),
        private: !form.is("private", "false"),
    };
    match attributes::set(visit.app(), &visit.admin, wanted).await {
        Ok(_) => visit.done(Note::Saved, "/admin/attributes"),
        Err(error) => list(visit, form.rejected(error)?).await,
    }
}
