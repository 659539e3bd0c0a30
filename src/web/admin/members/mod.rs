//! The members table at `/admin/users`. `selection` has the pages that follow its buttons.

pub mod selection;

use std::fmt::Display;

use askama::Template;

use self::selection::JobForm;
use super::Console;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::service::admin::export::Export;
use crate::service::admin::users::bulk::{self, Whom};
use crate::service::admin::users::filter::Filter;
use crate::service::admin::users::table::{self, ROWS, RoleChoice, Table};
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::download;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::shared_forms::PagingQuery;
use crate::web::base::typed_form::{FieldName, Named, RuntimeName, typed_form};

#[derive(Template)]
#[template(path = "admin/members/table.html")]
struct TablePage<'a> {
    page: Page<'a>,
    table: Table,
    roles: Vec<RoleChoice>,
    is_filtered: bool,
    /// Who was ticked in a form that was refused.
    ticked: Vec<UserId>,
}

typed_form! {
    #[expect(dead_code, reason = "`filter` reads the last two by name, to refuse a wrong value")]
    struct FilterForm {
        words as "q": String,
        role: String,
        status: String,
        ending: bool,
        unseen: bool,
    }
}

typed_form! {
    /// It also has a box for each row, which `tick_name` names.
    struct SelectForm {
        action: String,
        all_matches: bool,
        /// The ids of the rows that were unticked after that, with spaces between. `app.js` fills it.
        except: String,
        /// The role whose page the admin came from, to add people.
        give: String,
    }
}

typed_form! {
    #[expect(dead_code, reason = "the page reads it by name")]
    struct TrailQuery {
        /// Where each of the pages before this one began, with dots between.
        trail: String,
    }
}

/// Stands for the first page in a trail.
const START: &str = "start";

/// How many pages one can go back, so that links stay short.
const MAX_TRAIL: usize = 30;

/// What says which table is shown. Its links and forms pass these on.
const CARRIED: [FieldName; 6] = [
    FilterForm::words,
    FilterForm::role,
    FilterForm::status,
    FilterForm::ending,
    FilterForm::unseen,
    SelectForm::give,
];

impl TablePage<'_> {
    fn carried(&self) -> Vec<(&'static str, &str)> {
        let fields = CARRIED.iter().map(|field| (field.as_str(), self.page.form.get(field)));
        fields.filter(|(_, value)| !value.is_empty()).collect()
    }

    /// Returns the link to the page that begins after this id, or to the first.
    fn link(&self, after: &str, trail: &[&str]) -> String {
        let trail = trail.join(".");
        let mut pairs = self.carried();
        pairs.push((PagingQuery::after.as_str(), after));
        pairs.push((TrailQuery::trail.as_str(), &trail));
        with_query("/admin/users", &pairs)
    }

    fn trail(&self) -> Vec<&str> {
        self.page.form.get(TrailQuery::trail).split_terminator('.').collect()
    }

    fn first_link(&self) -> String {
        self.link("", &[])
    }

    fn previous_link(&self) -> Option<String> {
        let mut trail = self.trail();
        let after = trail.pop()?;
        Some(if after == START { self.first_link() } else { self.link(after, &trail) })
    }

    fn next_link(&self) -> Option<String> {
        let here = self.page.form.get(PagingQuery::after);
        let mut trail = self.trail();
        trail.push(if here.is_empty() { START } else { here });
        let kept = &trail[trail.len().saturating_sub(MAX_TRAIL)..];
        Some(self.link(self.table.next.as_ref()?, kept))
    }

    fn is_ticked(&self, id: &str) -> bool {
        self.ticked.iter().any(|ticked| ticked == id)
    }

    fn role_to_give(&self) -> Option<&RoleChoice> {
        self.roles.iter().find(|role| self.page.form.is(SelectForm::give, &role.name))
    }
}

/// Leaves out the empty values.
fn with_query(path: &str, pairs: &[(&str, &str)]) -> String {
    let mut query = url::form_urlencoded::Serializer::new(String::new());
    query.extend_pairs(pairs.iter().filter(|(_, value)| !value.is_empty()));
    format!("{path}?{}", query.finish())
}

/// The API reads its query with this too.
pub(in crate::web) fn filter(form: &Form) -> Result<Filter> {
    // A mistyped value must not quietly select everyone.
    let switch = |field: FieldName| match form.get(field) {
        "" | "false" | "0" => Ok(false),
        _ if form.is_on(field) => Ok(true),
        _ => Err(Error::invalid(field.name(), message!("{field} is true or false.", field))),
    };
    let FilterForm { words, role, status, .. } = form.read();
    let ending = switch(FilterForm::ending)?;
    let unseen = switch(FilterForm::unseen)?;
    Ok(Filter { words, role, status, ending, unseen })
}

/// The name of the box in one row. Its value is that user's id.
fn tick_name(row: impl Display) -> String {
    format!("user.{row}")
}

fn ticked(form: &Form) -> Vec<UserId> {
    let values = (0..ROWS).map(|row| form.get(RuntimeName(&tick_name(row))));
    values.filter(|id| !id.is_empty()).map(UserId::from).collect()
}

pub async fn show(visit: Console, mut form: Form) -> Reply {
    let app = visit.app();
    let filter = filter(&form)?;
    let roles = table::role_choices(app, &visit.admin).await?;
    // A link must not tick anyone.
    let ticked = if form.is_unsaved() { ticked(&form) } else { Vec::new() };
    let table = match table::page(app, &visit.admin, &filter, form.cursor()?.after).await {
        Ok(table) => table,
        Err(error) => {
            form = form.rejected(error)?;
            Table::default()
        }
    };
    let is_filtered = !filter.is_empty();
    visit.show(&form, |page| TablePage { page, table, roles, is_filtered, ticked })
}

pub async fn select(visit: Console, form: Form) -> Reply {
    let SelectForm { action, all_matches, except, give } = form.read();
    let filter = filter(&form)?;
    let likely_role = match action.as_str() {
        "grant" => give,
        "revoke" => filter.role.clone(),
        _ => String::new(),
    };
    let except = except.split_whitespace().take(ROWS).map(UserId::from).collect();
    let whom =
        if all_matches { Whom::Matching { filter, except } } else { Whom::Ticked(ticked(&form)) };

    match bulk::select(visit.app(), &visit.admin, whom).await {
        Ok(selected) => {
            let query =
                [(JobForm::action.as_str(), &*action), (JobForm::role.as_str(), &*likely_role)];
            Ok(redirect(with_query(&selection::path(&selected.id), &query)))
        }
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn export(visit: Console, form: Form) -> Reply {
    let export = Export::users(visit.app(), &visit.admin, &filter(&form)?).await?;
    Ok(download::csv(&visit, "users", export))
}
