//! `/committees/{role}/handover`: choosing the next holders, checking what that does, and doing it.

use std::collections::BTreeMap;
use std::fmt::Display;

use askama::Template;

use crate::model::club::handover::Part;
use crate::model::club::name_list;
use crate::service::club::handover::views::{HandoverView, Kind, Overview};
use crate::service::club::handover::{self, MAX_PEOPLE, Planner, Request};
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;
use crate::web::base::typed_form::{Named, RuntimeName, typed_form};

/// With a box for each holder too, the preview then stays within the fields that a form can have.
const MAX_THINGS: usize = 45;

#[derive(Template)]
#[template(path = "club/handover/choose.html")]
struct ChoosePage<'a> {
    page: Page<'a>,
    overview: Overview,
    staying: Vec<String>,
}

#[derive(Template)]
#[template(path = "club/handover/preview.html")]
struct PreviewPage<'a> {
    page: Page<'a>,
    overview: Overview,
    plan: HandoverView,
    staying: Vec<String>,
    heirs: BTreeMap<String, String>,
}

#[derive(Template)]
#[template(path = "club/handover/planned.html")]
struct PlannedPage<'a> {
    page: Page<'a>,
    overview: Overview,
    plan: HandoverView,
}

typed_form! {
    /// It also has a box for each holder, and in the preview two fields for each thing.
    struct HandoverForm {
        next: String,
        from: String,
        until: String,
        /// The preview's fingerprint. Without it, nothing is done yet.
        seen: Option<String>,
        /// The button that leads from the preview back to the form.
        back: bool,
    }
}

/// The value of this box is the id of the holder who stays on.
fn stay_name(row: impl Display) -> String {
    format!("stay.{row}")
}

fn thing_name(row: impl Display) -> String {
    format!("thing.{row}")
}

fn heir_name(row: impl Display) -> String {
    format!("heir.{row}")
}

impl PreviewPage<'_> {
    fn is_heir(&self, key: &str, user: &str) -> bool {
        self.heirs.get(key).is_some_and(|heir| heir == user)
    }
}

fn staying(form: &Form) -> Vec<String> {
    let values = (0..MAX_PEOPLE).map(|row| form.get(RuntimeName(&stay_name(row))));
    values.filter(|id| !id.is_empty()).map(str::to_owned).collect()
}

fn heirs(form: &Form) -> BTreeMap<String, String> {
    let field = |name: String| form.get(RuntimeName(&name)).to_owned();
    let rows = (0..MAX_THINGS).map(|row| (field(thing_name(row)), field(heir_name(row))));
    rows.filter(|(_, heir)| !heir.is_empty()).collect()
}

/// Reads who is next and when, but not what passes to whom.
fn request(form: &Form) -> Result<Request> {
    let HandoverForm { next: typed, from, until, .. } = form.read();
    let mut next = staying(form);
    if next.is_empty() || !typed.trim().is_empty() {
        let names = name_list::parse(&typed)
            .map_err(|why| Error::invalid(HandoverForm::next.name(), why))?;
        next.extend(names.into_iter().map(str::to_owned));
    }
    Ok(Request { next, from, until, pass: BTreeMap::new() })
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    // Drop the query, so that a link cannot put its own people into the form.
    let form = if form.is_unsaved() { form } else { Form::default() };
    show_filled(visit, form).await
}

async fn show_filled(visit: SignedIn, form: Form) -> Reply {
    let planner = Planner::of(visit.app(), &visit.actor, visit.param("role")).await?;
    let mut overview = handover::overview(visit.app(), &planner).await?;
    match overview.planned.take() {
        Some(plan) => visit.show(&form, |page| PlannedPage { page, overview, plan }),
        None => visit.show(&form, |page| ChoosePage { page, overview, staying: staying(&form) }),
    }
}

pub async fn submit(visit: SignedIn, form: Form) -> Reply {
    let app = visit.app();
    let planner = Planner::of(app, &visit.actor, visit.param("role")).await?;
    let HandoverForm { seen, back, .. } = form.read();
    if back {
        return show_filled(visit, form).await;
    }
    let Some(seen) = seen else { return preview(visit, form).await };

    let outcome = async {
        let request = Request { pass: heirs(&form), ..request(&form)? };
        handover::carry_out(app, &planner, &request, Some(&seen)).await
    };
    match outcome.await {
        // They may no longer be allowed on the role's pages.
        Ok(done) if done.is_immediate && done.is_caller_leaving => {
            visit.done(Note::HandedOver, "/")
        }
        Ok(done) if done.is_immediate => {
            visit.done(Note::HandedOver, format!("/committees/{}", visit.param("role")))
        }
        Ok(_) => visit.done(Note::Saved, visit.request.path()),
        // The preview has no field to mark, so the cause goes to its top.
        Err(error @ Error::Invalid(_)) => {
            preview(visit, form.rejected(Error::refused(error.message()))?).await
        }
        Err(error) => preview(visit, form.rejected(error)?).await,
    }
}

async fn preview(visit: SignedIn, form: Form) -> Reply {
    let app = visit.app();
    let planner = Planner::of(app, &visit.actor, visit.param("role")).await?;
    let outcome = async { handover::preview(app, &planner, &request(&form)?).await };
    let plan = match outcome.await {
        Ok(plan) => plan,
        Err(error) => return show_filled(visit, form.rejected(error)?).await,
    };
    let overview = handover::overview(app, &planner).await?;
    let staying = staying(&form);
    visit.show(&form, |page| PreviewPage { page, overview, plan, staying, heirs: heirs(&form) })
}

pub async fn call_off(visit: SignedIn, form: Form) -> Reply {
    let planner = Planner::of(visit.app(), &visit.actor, visit.param("role")).await?;
    match handover::call_off(visit.app(), &planner).await {
        Ok(()) => {
            let path = format!("/committees/{}/handover", visit.param("role"));
            visit.done(Note::HandoverCalledOff, path)
        }
        Err(error) => show_filled(visit, form.rejected(error)?).await,
    }
}
