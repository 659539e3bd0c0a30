//! `/committees`: the roles that someone manages, and the page on which they manage one.

use std::fmt::Display;

use askama::Template;

use crate::model::club::name_list::MAX_AT_ONCE;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::time::Timestamp;
use crate::service::base::paging::Listing;
use crate::service::club::access::lists::{self, Summary};
use crate::service::club::committees::{self, Committee};
use crate::service::club::handover;
use crate::service::club::holders::{self, Addition, Holder, Standing};
use crate::service::club::manager::Manager;
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;
use crate::web::base::shared_forms::PagingQuery;
use crate::web::base::typed_form::{Named, RuntimeName, typed_form};

#[derive(Template)]
#[template(path = "club/committees.html")]
struct CommitteesPage<'a> {
    page: Page<'a>,
    committees: Vec<Committee>,
}

#[derive(Template)]
#[template(path = "club/committee.html")]
struct CommitteePage<'a> {
    page: Page<'a>,
    committee: Committee,
    holders: Listing<Holder>,
    requests: Vec<Summary>,
    handover_day: Option<Timestamp>,
    /// Where this page of holders begins, so that a refused form comes back on the same page.
    after: Option<String>,
    /// Who was ticked in a form that was refused.
    ticked: Vec<UserId>,
}

typed_form! {
    /// The console's page of a role has it too.
    pub struct AddForm {
        people: String,
        from: String,
        until: String,
    }
}

typed_form! {
    /// It also has a box for each holder on the page, which `tick_name` names.
    struct RenewForm {
        last_day: String,
    }
}

/// The name of the box in one row of the list. Its value is that holder's id.
fn tick_name(row: impl Display) -> String {
    format!("holder.{row}")
}

fn ticked(form: &Form) -> Vec<UserId> {
    let values = (0..MAX_AT_ONCE).map(|row| form.get(RuntimeName(&tick_name(row))));
    values.filter(|id| !id.is_empty()).map(UserId::from).collect()
}

fn path(committee: &Committee) -> String {
    format!("/committees/{}", committee.name)
}

pub async fn list(visit: SignedIn, form: Form) -> Reply {
    let committees = committees::managed_by(visit.app(), &visit.actor).await?;
    visit.show(&form, |page| CommitteesPage { page, committees })
}

pub async fn show(visit: SignedIn, mut form: Form) -> Reply {
    let app = visit.app();
    let (manager, committee) = committees::open(app, &visit.actor, visit.param("role")).await?;
    let after = form.cursor()?.after;
    let holders = holders::list(app, &manager, after.clone()).await?;
    let requests = lists::waiting(app, &visit.actor, Some(&manager.role().id)).await?;

    let handover_day = handover::planned_day(app, &manager).await?;

    // Drop the query, so that a link cannot put its own people into the forms.
    if !form.is_unsaved() {
        form = Form::default();
    }
    let ticked = ticked(&form);
    visit.show(&form, |page| CommitteePage {
        page,
        committee,
        holders,
        requests,
        handover_day,
        after,
        ticked,
    })
}

pub async fn add(visit: SignedIn, mut form: Form) -> Reply {
    let app = visit.app();
    let (manager, committee) = committees::open(app, &visit.actor, visit.param("role")).await?;
    match add_typed(&visit, &manager, &mut form).await {
        Ok(()) => visit.done(Note::HoldersAdded, path(&committee)),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

/// Adds the people in an `AddForm`. If some cannot be added, only they are left in its field.
pub(in crate::web) async fn add_typed(
    visit: &SignedIn,
    manager: &Manager,
    form: &mut Form,
) -> Result<()> {
    let AddForm { people, from, until } = form.read();
    let typed = Addition { people: &people, from: &from, until: &until };
    let Some(left_out) = holders::add(visit.app(), &visit.actor, manager, typed).await? else {
        return Ok(());
    };
    form.set(AddForm::people, &left_out.names.join("\n"));
    if left_out.added > 0 {
        form.partly_done = Some(message!(
            "Added: {added}. Not added: {left}. Only those are still in the field below, with the reason.",
            added = left_out.added,
            left = left_out.names.len()
        ));
    }
    Err(Error::invalid(AddForm::people.name(), left_out.why))
}

pub async fn renew(visit: SignedIn, form: Form) -> Reply {
    let app = visit.app();
    let (manager, committee) = committees::open(app, &visit.actor, visit.param("role")).await?;
    let RenewForm { last_day } = form.read();

    let error = match holders::renew(app, &manager, &ticked(&form), &last_day).await {
        Ok(()) => return visit.done(Note::TermsRenewed, path(&committee)),
        // The service calls this field `until`, a name that the page's other form has taken.
        Err(error @ Error::Invalid(_)) => {
            Error::invalid(RenewForm::last_day.name(), error.message())
        }
        Err(error) => error,
    };
    show(visit, form.rejected(error)?).await
}

pub async fn remove(visit: SignedIn, form: Form) -> Reply {
    let app = visit.app();
    let (manager, committee) = committees::open(app, &visit.actor, visit.param("role")).await?;
    match holders::remove(app, &manager, &visit.user_id()).await {
        // Only someone who gives up their own right to this page is asked to confirm.
        Ok(()) if visit.is_confirmed() => visit.done(Note::Removed, "/committees"),
        Ok(()) => visit.done(Note::Removed, path(&committee)),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}
