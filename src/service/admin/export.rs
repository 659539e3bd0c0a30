//! Users and the audit log as CSV, a page at a time.

use futures_util::future::try_join_all;

use super::audit_log::{self, Search};
use super::users::bulk;
use super::users::filter::Filter;
use super::users::matches::{Matches, Order};
use crate::model::admin::api_key::Scope;
use crate::model::admin::formula;
use crate::model::admin::import::list::attributes::{BETWEEN_VALUES, provided_cell};
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::email::Email;
use crate::model::users::User;
use crate::model::users::grant::Term;
use crate::service::admin::views::TermView;
use crate::service::base::admin::Admin;
use crate::service::base::audit::EventView;
use crate::service::base::paging::{Cursor, MAX_LIMIT};
use crate::service::base::role_index;
use crate::service::users::{self, attributes};
use crate::service::{App, Result};

/// These are followed by a column for each attribute.
const USER_COLUMNS: [&str; 8] = [
    "lanyard_id",
    "email",
    "firstname",
    "lastname",
    "username",
    "lanyard_other_emails",
    "lanyard_status",
    "lanyard_roles",
];

/// This and the next two come after the attributes, so that no earlier column has moved.
const TERMS_COLUMN: &str = "lanyard_terms";

const LAST_SEEN_COLUMN: &str = "lanyard_last_seen";

const PROVIDED_COLUMN: &str = "lanyard_provided";

const EVENT_COLUMNS: [&str; 7] = ["at", "action", "by", "by_id", "address", "user_id", "detail"];

enum Subject {
    /// The names are those of the attributes that get a column.
    Users(People, Vec<String>),
    /// The cursor is `None` once all is written.
    Events(Search, Option<Cursor>),
}

enum People {
    Matching(Box<Matches>),
    Selected { selection_id: String, last_part: Option<String> },
}

impl People {
    async fn next_batch(&mut self, app: &App) -> Result<Option<Vec<User>>> {
        match self {
            Self::Matching(matches) => matches.next_batch(app).await,
            Self::Selected { selection_id, last_part } => {
                let part = bulk::next_part(app, selection_id, last_part.clone()).await?;
                let Some(part) = part else { return Ok(None) };
                *last_part = Some(part.id);
                let reads = part.people.iter().map(|one| users::by_any_id(app, &one.user_id));
                Ok(Some(try_join_all(reads).await?.into_iter().flatten().collect()))
            }
        }
    }
}

pub struct Export {
    admin: Admin,
    subject: Subject,
    /// Empty once it is written.
    header: Vec<String>,
}

impl Export {
    pub async fn users(app: &App, admin: &Admin, filter: &Filter) -> Result<Self> {
        let matches = Matches::of(app, admin, filter, Order::OldestFirst).await?;
        Self::of_people(app, admin, People::Matching(Box::new(matches))).await
    }

    pub async fn selected(app: &App, admin: &Admin, selection_id: &str) -> Result<Self> {
        let selection_id = bulk::summary(app, admin, selection_id).await?.id;
        Self::of_people(app, admin, People::Selected { selection_id, last_part: None }).await
    }

    async fn of_people(app: &App, admin: &Admin, people: People) -> Result<Self> {
        admin.require(Scope::UsersRead)?;
        let attributes = attributes::names(app).await?;
        let mut header = USER_COLUMNS.map(String::from).to_vec();
        header.extend(attributes.clone());
        header.push(TERMS_COLUMN.into());
        header.push(LAST_SEEN_COLUMN.into());
        header.push(PROVIDED_COLUMN.into());
        admin.did(app, Action::UsersExported, None, "").await;
        Ok(Self { admin: admin.clone(), subject: Subject::Users(people, attributes), header })
    }

    pub async fn events(app: &App, admin: &Admin, search: Search) -> Result<Self> {
        // Search once now, so that a refusal comes before the first byte of the file.
        audit_log::search(app, admin, &search, &Cursor { after: None, limit: 1 }).await?;
        admin.did(app, Action::AuditExported, None, "").await;
        let header = EVENT_COLUMNS.map(String::from).to_vec();
        let subject = Subject::Events(search, Some(Cursor { after: None, limit: MAX_LIMIT }));
        Ok(Self { admin: admin.clone(), subject, header })
    }

    /// Returns the next part of the file, or `None` at its end.
    pub async fn next(&mut self, app: &App) -> Result<Option<Vec<u8>>> {
        let mut rows = Vec::new();
        let mut bytes = Vec::new();
        if !self.header.is_empty() {
            // Without the mark, Excel reads UTF-8 as a legacy code page.
            bytes.extend("\u{feff}".as_bytes());
            rows.push(std::mem::take(&mut self.header));
        }
        while rows.is_empty() {
            let Some(more) = self.next_rows(app).await? else { return Ok(None) };
            rows = more;
        }

        let mut writer = csv::Writer::from_writer(bytes);
        for row in rows {
            let cells = row.iter().map(|cell| formula::escape(cell));
            writer.write_record(cells).map_err(anyhow::Error::from)?;
        }
        let bytes = writer.into_inner().map_err(|cause| anyhow::anyhow!("{cause}"))?;
        Ok(Some(bytes))
    }

    async fn next_rows(&mut self, app: &App) -> Result<Option<Vec<Vec<String>>>> {
        match &mut self.subject {
            Subject::Users(people, attributes) => {
                let Some(users) = people.next_batch(app).await? else { return Ok(None) };
                let role_index = role_index::current(app).await?;
                let row = |user| user_row(app, &role_index, user, attributes);
                Ok(Some(users.iter().map(row).collect()))
            }
            Subject::Events(search, next) => {
                let Some(cursor) = next.take() else { return Ok(None) };
                let events = audit_log::search(app, &self.admin, search, &cursor).await?;
                *next = events.next.map(|after| Cursor { after: Some(after), ..cursor });
                Ok(Some(events.items.into_iter().map(event_row).collect()))
            }
        }
    }
}

fn user_row(app: &App, role_index: &RoleIndex, user: &User, attributes: &[String]) -> Vec<String> {
    let mut emails = user.emails.iter().map(Email::to_string);
    let primary_email = emails.next().unwrap_or_default();
    let other_emails: Vec<String> = emails.collect();
    let mut row = vec![
        user.id.to_string(),
        primary_email,
        user.firstname.clone(),
        user.lastname.clone(),
        user.username.clone(),
        other_emails.join(" "),
        user.status().to_owned(),
        role_index.role_names(user, app.now()).join(" "),
    ];

    // Lapsed attributes are left out, or importing the file again would bring them back.
    let vouched = role_index.vouching.vouched(user, app.now());
    for name in attributes {
        let named = vouched.all_attributes().filter(|attribute| attribute.name == *name);
        let values: Vec<&str> = named.map(|attribute| attribute.value.as_str()).collect();
        row.push(values.join(BETWEEN_VALUES));
    }
    row.push(terms_cell(app, role_index, user));
    let last_seen = user.last_seen_at.map(|time| app.settings.time_zone.typed_date(time));
    row.push(last_seen.unwrap_or_default());
    row.push(provided_cell(&vouched));
    row
}

/// Lists the grants that have a first or last day, as in "chair 2027-06-01..2028-05-31; crew ..2027-06-30".
fn terms_cell(app: &App, role_index: &RoleIndex, user: &User) -> String {
    let mut terms = Vec::new();
    for grant in user.grants.iter().filter(|grant| grant.term() != Term::LASTING) {
        let Some(role) = role_index.role(&grant.role_id) else { continue };
        let TermView { from, until } = TermView::of(app, grant.term());
        let (from, until) = (from.unwrap_or_default(), until.unwrap_or_default());
        terms.push(format!("{} {from}..{until}", role.name));
    }
    terms.join("; ")
}

fn event_row(event: EventView) -> Vec<String> {
    vec![
        event.at.0.rfc3339(),
        event.action,
        event.by,
        event.by_id.unwrap_or_default(),
        event.address,
        event.user_id.unwrap_or_default(),
        event.detail,
    ]
}
