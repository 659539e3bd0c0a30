//! The forms for a club role's title, description and managers, on the role's page in the console.

use super::{Console, roles};
use crate::model::club::role_details::Wording;
use crate::service::admin::roles::details::{self, Who};
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::Note;
use crate::web::base::typed_form::{Named, typed_form};

typed_form! {
    pub struct WordingForm {
        title: String,
        description: String,
    }
}

typed_form! {
    /// Each of the page's forms for managers sends one of the two.
    pub struct ManagerForm {
        user as "manager": String,
        holders_of: Option<String>,
    }
}

impl ManagerForm {
    fn who(&self) -> Who<'_> {
        match &self.holders_of {
            Some(role) => Who::HoldersOf(role),
            None => Who::User(&self.user),
        }
    }
}

pub async fn describe(visit: Console, form: Form) -> Reply {
    let WordingForm { title, description } = form.read();
    let outcome = async {
        let wording = Wording::checked(Some(title), Some(description))?;
        details::describe(visit.app(), &visit.admin, visit.param("role"), &wording).await?;
        Ok(Note::Saved)
    };
    let outcome = outcome.await;
    back(visit, form, outcome).await
}

pub async fn add_manager(visit: Console, form: Form) -> Reply {
    let typed: ManagerForm = form.read();
    let role = visit.param("role");
    let outcome = match details::add_manager(visit.app(), &visit.admin, role, typed.who()).await {
        Ok(()) => Ok(Note::Saved),
        Err(Error::Unknown(why)) if typed.holders_of.is_none() => {
            Err(Error::invalid(ManagerForm::user.name(), why))
        }
        Err(other) => Err(other),
    };
    back(visit, form, outcome).await
}

pub async fn remove_manager(visit: Console, mut form: Form) -> Reply {
    let typed: ManagerForm = form.read();
    let role = visit.param("role");
    let outcome = details::remove_manager(visit.app(), &visit.admin, role, typed.who()).await;
    // If the page comes back, the field for a new manager is not to show this user's id.
    form.set(ManagerForm::user, "");
    back(visit, form, outcome.map(|()| Note::Removed)).await
}

/// Goes back to the role's page, with a note or with what was wrong.
async fn back(visit: Console, form: Form, outcome: Result<Note>) -> Reply {
    match outcome {
        Ok(note) => visit.done(note, format!("/admin/roles/{}", visit.param("role").trim())),
        Err(error) => roles::show(visit, form.rejected(error)?).await,
    }
}
