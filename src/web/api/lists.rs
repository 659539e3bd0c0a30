//! Member lists in the JSON API.

use actix_web::HttpResponse;
use actix_web::web::Payload;

use super::{Keyed, json};
use crate::model::admin::import::list::Source;
use crate::model::admin::import::list::columns::Choice;
use crate::model::admin::import::{Report, RoleReport};
use crate::model::message::message;
use crate::model::switch::Switch;
use crate::service::Error;
use crate::service::admin::import::list::importer::Importer;
use crate::service::admin::import::list::plan::Consent;
use crate::service::admin::import::list::undo::LastList;
use crate::service::admin::import::list::upload;
use crate::web::Reply;
use crate::web::admin::import::{ImportForm, wishes};
use crate::web::base::form;
use crate::web::base::typed_form::{Named, typed_form};

typed_form! {
    struct ListQuery {
        dry_run: Option<String>,
        #[expect(dead_code, reason = "it can come several times, so `import` reads it from the query")]
        map: String,
        yes: bool,
        despite_unreadable: bool,
    }
}

impl ListQuery {
    /// Any value but "false" asks for one, so that a typing error writes nothing.
    fn is_dry_run(&self) -> bool {
        self.dry_run.as_ref().is_some_and(|value| value != "false")
    }
}

/// Import a member list (users:write; with a role or passwords also roles:write)
///
/// The body is CSV, a spreadsheet, or a run of addresses. The report says what will happen, which is
/// then done in the background. The parameters are those of `lanyard import csv`.
#[utoipa::path(post, path = "/api/v1/import/csv", request_body(content = String, content_type = "text/csv"),
    params(("dry_run" = Option<bool>, Query), ("update" = Option<bool>, Query), ("send_invitations" = Option<bool>, Query),
        ("encoding" = Option<String>, Query), ("sheet" = Option<String>, Query), ("map" = Option<Vec<String>>, Query),
        ("role" = Option<String>, Query), ("until" = Option<String>, Query), ("sync" = Option<bool>, Query),
        ("yes" = Option<bool>, Query), ("despite_unreadable" = Option<bool>, Query)),
    responses((status = 200, description = "A dry run, or nothing to do", body = Report), (status = 202, body = Report)))]
pub async fn import(call: Keyed, payload: Payload) -> Reply {
    let app = call.app();
    let importer = Importer::admin(&call.admin)?;

    let pairs = url::form_urlencoded::parse(call.request.query_string().as_bytes());
    let maps = pairs.filter(|(name, _)| name == ListQuery::map.name());
    let columns = maps.map(|(_, pair)| Choice::parse_pair(&pair)).collect::<Result<_, _>>();
    let columns = columns.map_err(|why| Error::invalid(ListQuery::map.name(), why))?;
    let form = call.query();
    let choices = importer.check(app, wishes(&form, columns)).await?;

    let ImportForm { encoding, .. } = form.read();
    let source =
        Source::File { bytes: form::read_file(payload, importer.max_bytes()).await?, encoding };
    let query: ListQuery = form.read();
    let consent = Consent::given(Switch::on_if(query.yes), Switch::on_if(query.despite_unreadable));
    let consent = Some(consent).filter(|_| !query.is_dry_run());

    let (report, is_started) = upload::submit(app, &importer, source, choices, consent).await?;
    if is_started { Ok(HttpResponse::Accepted().json(report)) } else { json(report) }
}

/// Take back what the last list did to a role (users:write and roles:write)
///
/// If anyone loses the role by that, it needs `yes`.
#[utoipa::path(post, path = "/api/v1/import/undo",
    params(("role" = String, Query), ("dry_run" = Option<bool>, Query), ("yes" = Option<bool>, Query)),
    responses((status = 200, description = "A dry run", body = RoleReport), (status = 202, body = RoleReport)))]
pub async fn undo(call: Keyed) -> Reply {
    let app = call.app();
    let importer = Importer::admin(&call.admin)?;
    let form = call.query();
    let last = LastList::of(app, &importer, form.get(ImportForm::role)).await?;
    let report = last.preview(app, &importer).await?;

    let query: ListQuery = form.read();
    if query.is_dry_run() {
        return json(report);
    }
    if !report.leaves.is_empty() && !query.yes {
        let why = message!(
            "This takes the role from people ({count}). Confirm that first.",
            count = report.leaves.len()
        );
        return Err(Error::refused(why).into());
    }
    last.start(app, &importer, last.run()?).await?;
    Ok(HttpResponse::Accepted().json(report))
}
