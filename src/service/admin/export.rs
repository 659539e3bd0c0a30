//! Users and the audit log as CSV, a page at a time.

use super::audit_log::{self, Search};
use crate::model::admin::api_key::Scope;
use crate::model::admin::formula;
use crate::model::base::audit_action::Action;
use crate::model::email::Email;
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::paging::{Cursor, Listing, MAX_LIMIT, list};
use crate::service::base::role_index;
use crate::service::users::attributes;
use crate::service::{App, Result};
use crate::store::Query;

enum Subject {
    /// With a column for each of these attributes.
    Users(Vec<String>),
    Events(Search),
}

pub struct Export {
    admin: Admin,
    subject: Subject,
    header: Vec<String>,
    /// `None` once all is written.
    cursor: Option<Cursor>,
}

impl Export {
    pub async fn users(app: &App, admin: &Admin) -> Result<Self> {
        admin.require(Scope::UsersRead)?;
        let attributes = attributes::names(app).await?;
        let own = [
            "lanyard_id",
            "email",
            "firstname",
            "lastname",
            "username",
            "lanyard_other_emails",
            "lanyard_status",
            "lanyard_roles",
        ];
        let header = own.map(String::from).into_iter().chain(attributes.clone()).collect();
        admin.did(app, Action::UsersExported, None, "").await;
        Ok(Self::new(admin, Subject::Users(attributes), header))
    }

    pub async fn events(app: &App, admin: &Admin, search: Search) -> Result<Self> {
        // Now, so that a refusal comes before the first byte of the file.
        audit_log::search(app, admin, &search, &Cursor { after: None, limit: 1 }).await?;
        admin.did(app, Action::AuditExported, None, "").await;
        let header = ["at", "action", "by", "by_id", "address", "user_id", "detail"];
        Ok(Self::new(admin, Subject::Events(search), header.map(String::from).into()))
    }

    fn new(admin: &Admin, subject: Subject, header: Vec<String>) -> Self {
        Self {
            admin: admin.clone(),
            subject,
            header,
            cursor: Some(Cursor { after: None, limit: MAX_LIMIT }),
        }
    }

    pub async fn next(&mut self, app: &App) -> Result<Option<Vec<u8>>> {
        let Some(cursor) = self.cursor.take() else { return Ok(None) };
        let Listing { mut items, next } = self.rows(app, &cursor).await?;
        self.cursor = next.map(|after| Cursor { after: Some(after), ..cursor });
        let mut bytes = Vec::new();
        if !self.header.is_empty() {
            // Without the mark, Excel reads UTF-8 as a legacy code page.
            bytes.extend("\u{feff}".as_bytes());
            items.insert(0, std::mem::take(&mut self.header));
        }
        let mut writer = csv::Writer::from_writer(bytes);
        for row in items {
            writer
                .write_record(row.iter().map(|cell| formula::escape(cell)))
                .map_err(anyhow::Error::from)?;
        }
        Ok(Some(writer.into_inner().map_err(|cause| anyhow::anyhow!("{cause}"))?))
    }

    async fn rows(&self, app: &App, cursor: &Cursor) -> Result<Listing<Vec<String>>> {
        match &self.subject {
            Subject::Users(attributes) => {
                let role_index = role_index::current(app).await?;
                let row = |user: User| {
                    let mut emails = user.emails.iter().map(Email::to_string);
                    let (primary, others) =
                        (emails.next().unwrap_or_default(), emails.collect::<Vec<_>>().join(" "));
                    let (status, roles) = (
                        user.status().to_owned(),
                        role_index.role_names(&user, app.now()).join(" "),
                    );
                    // Or importing the file again would bring back what has lapsed.
                    let vouched = role_index.vouching.vouched(&user, app.now());
                    let values = |name| {
                        vouched
                            .all_attributes()
                            .filter(|a| a.name == name)
                            .map(|a| a.value.as_str())
                            .collect::<Vec<_>>()
                            .join("; ")
                    };
                    let values: Vec<String> =
                        attributes.iter().map(|name| values(name.as_str())).collect();
                    Some(
                        [
                            user.id.into(),
                            primary,
                            user.firstname,
                            user.lastname,
                            user.username,
                            others,
                            status,
                            roles,
                        ]
                        .into_iter()
                        .chain(values)
                        .collect(),
                    )
                };
                list(app, Query::default(), cursor, row).await
            }
            Subject::Events(search) => {
                let Listing { items, next } =
                    audit_log::search(app, &self.admin, search, cursor).await?;
                let rows = items.into_iter().map(|e| {
                    vec![
                        e.at.0.rfc3339(),
                        e.action,
                        e.by,
                        e.by_id.unwrap_or_default(),
                        e.address,
                        e.user_id.unwrap_or_default(),
                        e.detail,
                    ]
                });
                Ok(Listing { items: rows.collect(), next })
            }
        }
    }
}
