//! The JSON API of the features in `service/admin`, `service/sites` and `service/permissions`.
//!
//! It lives under `/api/v1`. A site calls `site` and `resources` with its own secret. All other files
//! take an admin's API key, which `Keyed` checks. The OpenAPI document is made from this folder: the
//! names of its modules and handlers, and the `///` comments on handlers and schemas, are part of it.

pub mod access_requests;
pub mod admin;
pub mod committees;
pub mod handover;
pub mod invitations;
pub mod joining;
pub mod lists;
pub mod mail;
pub mod resources;
pub mod roles;
pub mod selections;
pub mod site;
pub mod users;
pub mod ways_in;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest, HttpResponse};
use futures_util::future::LocalBoxFuture;
use serde::Serialize;
use utoipa::openapi::path::Operation;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Ref, Response, ResponseBuilder};
use utoipa::{IntoParams, OpenApi, ToSchema};

use crate::service::admin::api_keys;
use crate::service::base::admin::Admin;
use crate::web::Reply;
use crate::web::base::error::WebError;
use crate::web::base::request::Visit;
use crate::web::sessions::tokens;

#[derive(OpenApi)]
#[openapi(
    info(title = "Lanyard", description = "Each operation names the scope that its API key needs."),
    security(("key" = [])),
    components(schemas(Problem)),
    paths(
        users::search, users::invite, users::get, users::change, users::delete, users::sign_out, users::reset_second_step, lists::import, lists::undo, users::export,
        invitations::invite_again, invitations::count_invitations, invitations::invite_all,
        selections::select, selections::preview, selections::start, selections::progress, selections::stop,
        ways_in::put_email, ways_in::remove_email, ways_in::unlink, ways_in::remove_password,
        joining::list_links, joining::create_link, joining::get_link, joining::link_users, joining::revoke_link,
        joining::list_newcomers, joining::approve, joining::decline, joining::get_rules, joining::publish_rules, joining::withdraw_rules,
        roles::list, roles::save, roles::delete, roles::holders, roles::explain, roles::grant, roles::revoke,
        committees::describe, committees::managers, committees::add_manager, committees::remove_manager,
        committees::add_managing_role, committees::remove_managing_role, committees::grants, committees::renew,
        roles::gone, roles::restore, roles::discard, roles::attributes, roles::set_attribute,
        roles::delete_attribute,
        handover::get, handover::plan, handover::call_off,
        admin::clients, admin::transfer, admin::trust, admin::audit, admin::export_audit, admin::status, admin::test_mail,
        admin::change_tile, admin::hide, users::remove_picture,
        access_requests::list, access_requests::approve, access_requests::decline,
        mail::waiting, mail::failed, mail::send_again, mail::discard, mail::try_now,
        site::look_up, resources::check, resources::check_all, resources::grants, resources::grant, resources::create, resources::delete,
    )
)]
struct Document;

#[derive(ToSchema)]
#[expect(dead_code, reason = "describes what `error::render` writes")]
struct Problem {
    err: bool,
    msg: String,
    /// What is wrong with each field.
    fields: Option<std::collections::BTreeMap<String, String>>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "describes what `Form::cursor` reads")]
struct Paging {
    /// The `next` of the page before.
    after: Option<String>,
    #[param(minimum = 1, maximum = 500, default = 50)]
    limit: Option<u32>,
}

pub async fn document() -> HttpResponse {
    let mut document = Document::openapi();
    document.info.license = None;

    let components = document.components.get_or_insert_default();
    components.add_security_scheme("key", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    components
        .add_security_scheme("client", SecurityScheme::Http(Http::new(HttpAuthScheme::Basic)));

    for path in document.paths.paths.values_mut() {
        let operations =
            [&mut path.get, &mut path.post, &mut path.put, &mut path.patch, &mut path.delete];
        for operation in operations.into_iter().flatten() {
            operation.responses.responses.insert("default".into(), failure_response().into());
            prefix_id_with_module(operation);
        }
    }
    tokens::public().json(document)
}

fn failure_response() -> Response {
    let problem = Content::new(Some(Ref::from_schema_name("Problem")));
    ResponseBuilder::new().description("A failure").content("application/json", problem).build()
}

/// An operation's id must be unique, but several modules have a handler named `delete`.
fn prefix_id_with_module(operation: &mut Operation) {
    let module = operation.tags.take().unwrap_or_default().concat();
    if let Some(handler) = &operation.operation_id {
        operation.operation_id = Some(format!("{module}_{handler}"));
    }
    operation.tags = Some(vec![module]);
}

/// A request with an API key. Cookies are ignored here.
pub struct Keyed {
    visit: Visit,
    pub admin: Admin,
}

impl std::ops::Deref for Keyed {
    type Target = Visit;

    fn deref(&self) -> &Visit {
        &self.visit
    }
}

impl FromRequest for Keyed {
    type Error = WebError;
    type Future = LocalBoxFuture<'static, Result<Self, WebError>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let visit = Visit::of(request);
        Box::pin(async move {
            let visit = visit?;
            let key = visit.bearer().unwrap_or_default();
            let admin = api_keys::authenticate(visit.app(), key, &visit.source()).await?;
            Ok(Self { visit, admin })
        })
    }
}

fn json(value: impl Serialize) -> Reply {
    Ok(HttpResponse::Ok().json(value))
}

/// Answers a call that has worked and has nothing to return.
fn done() -> Reply {
    Ok(HttpResponse::NoContent().finish())
}
