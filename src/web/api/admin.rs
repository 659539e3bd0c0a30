//! The API for sites, the audit log and the installation's state, and the metrics at `/metrics`.

use actix_web::HttpResponse;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::{Keyed, Paging, done, json};
use crate::model::switch::Switch;
use crate::service::admin::export::Export;
use crate::service::admin::status::{self, Status};
use crate::service::admin::views::SiteView;
use crate::service::admin::{api_keys, audit_log, mail, sites};
use crate::service::base::audit::EventView;
use crate::service::base::metrics;
use crate::service::base::paging::Listing;
use crate::service::sites::tile::TileDraft;
use crate::web::Reply;
use crate::web::admin::audit::search;
use crate::web::base::download;
use crate::web::base::form::Form;
use crate::web::base::request::Visit;

/// Every site (clients:read)
#[utoipa::path(get, path = "/api/v1/clients", params(Paging), responses((status = 200, body = Listing<SiteView>)))]
pub async fn clients(call: Keyed, form: Form) -> Reply {
    json(sites::all(call.app(), &call.admin, &form.cursor()?).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Owners {
    /// Ids, usernames or addresses.
    owners: Vec<String>,
}

/// Replace the owners of a site, which is named by id or host (clients:write)
#[utoipa::path(put, path = "/api/v1/clients/{client}/owners", params(("client" = String, Path)), request_body = Owners, responses((status = 200, body = SiteView)))]
pub async fn transfer(call: Keyed, form: Form) -> Reply {
    let Owners { owners } = form.require_json()?;
    json(sites::transfer(call.app(), &call.admin, call.param("client"), &owners).await?)
}

/// What is left out stays as it is, and an empty text clears a field.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TileChange {
    name: Option<String>,
    description: Option<String>,
    /// A path, or a whole address on the site's own host.
    start_url: Option<String>,
}

/// Change how a site appears on the home page (clients:write)
#[utoipa::path(patch, path = "/api/v1/clients/{client}/tile", params(("client" = String, Path)), request_body = TileChange, responses((status = 200, body = SiteView)))]
pub async fn change_tile(call: Keyed, form: Form) -> Reply {
    let TileChange { name, description, start_url } = form.require_json()?;
    let draft = TileDraft { name, description, start_url, hidden_by_owner: None };
    json(sites::change_tile(call.app(), &call.admin, call.param("client"), &draft).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Hiding {
    hidden: bool,
}

/// Keep a site off the home page, whatever its owners choose (clients:write)
#[utoipa::path(put, path = "/api/v1/clients/{client}/hidden", params(("client" = String, Path)), request_body = Hiding, responses((status = 200, body = SiteView)))]
pub async fn hide(call: Keyed, form: Form) -> Reply {
    let Hiding { hidden } = form.require_json()?;
    let hidden = Switch::on_if(hidden);
    json(sites::set_hidden(call.app(), &call.admin, call.param("client"), hidden).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Trust {
    trusted: bool,
}

/// Mark a site as trusted, which spares its users the consent page (clients:write)
#[utoipa::path(put, path = "/api/v1/clients/{client}/trusted", params(("client" = String, Path)), request_body = Trust, responses((status = 200, body = SiteView)))]
pub async fn trust(call: Keyed, form: Form) -> Reply {
    let Trust { trusted } = form.require_json()?;
    let trusted = Switch::on_if(trusted);
    json(sites::set_trusted(call.app(), &call.admin, call.param("client"), trusted).await?)
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "describes what `search` reads")]
struct Search {
    /// The id, username or address of who acted or was affected.
    user: Option<String>,
    /// Such as `login.failed`, or `login` for all of its kind.
    action: Option<String>,
    /// In the detail, the actor's name or the network address.
    text: Option<String>,
    #[param(format = Date)]
    from: Option<String>,
    #[param(format = Date)]
    to: Option<String>,
}

/// Search the audit log, newest first (audit:read)
#[utoipa::path(get, path = "/api/v1/audit", params(Search, Paging), responses((status = 200, body = Listing<EventView>)))]
pub async fn audit(call: Keyed, form: Form) -> Reply {
    json(audit_log::search(call.app(), &call.admin, &search(&form), &form.cursor()?).await?)
}

/// The audit log as CSV (audit:read)
#[utoipa::path(get, path = "/api/v1/export/audit", params(Search), responses((status = 200, body = String, content_type = "text/csv")))]
pub async fn export_audit(call: Keyed, form: Form) -> Reply {
    let export = Export::events(call.app(), &call.admin, search(&form)).await?;
    Ok(download::csv(&call, "audit", export))
}

/// Counts of users, sign-ins and waiting mail (status:read)
#[utoipa::path(get, path = "/api/v1/status", responses((status = 200, body = Status)))]
pub async fn status(call: Keyed) -> Reply {
    json(status::read(call.app(), &call.admin).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Recipient {
    #[schema(format = Email)]
    to: String,
}

/// Send a mail now (status:write)
#[utoipa::path(post, path = "/api/v1/test-mail", request_body = Recipient, responses((status = 204)))]
pub async fn test_mail(call: Keyed, form: Form) -> Reply {
    let Recipient { to } = form.require_json()?;
    mail::send_test(call.app(), &call.admin, &to).await?;
    done()
}

pub async fn metrics(visit: Visit) -> Reply {
    let admin = match visit.bearer() {
        Some(key) => Some(api_keys::authenticate(visit.app(), key, &visit.source()).await?),
        None => None,
    };
    let text = metrics::render(visit.app(), admin.as_ref()).await?;
    Ok(HttpResponse::Ok()
        .content_type("application/openmetrics-text; version=1.0.0; charset=utf-8")
        .body(text))
}
