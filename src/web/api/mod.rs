//! The JSON API under `/api/v1`, and its OpenAPI document.

pub mod admin;
pub mod mail;
pub mod resources;
pub mod roles;
pub mod site;
pub mod users;
pub mod ways_in;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest, HttpResponse};
use futures_util::future::LocalBoxFuture;
use serde::Serialize;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Ref, ResponseBuilder};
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
        users::search, users::invite, users::get, users::change, users::delete, users::sign_out, users::reset_second_step, users::import, users::export,
        ways_in::put_email, ways_in::remove_email, ways_in::unlink, ways_in::remove_password,
        roles::list, roles::save, roles::delete, roles::holders, roles::explain, roles::grant, roles::revoke,
        roles::gone, roles::restore, roles::discard, roles::attributes, roles::set_attribute,
        admin::clients, admin::transfer, admin::trust, admin::audit, admin::export_audit, admin::status, admin::test_mail,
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
    let problem = Content::new(Some(Ref::from_schema_name("Problem")));
    let failure = ResponseBuilder::new()
        .description("A failure")
        .content("application/json", problem)
        .build();
    for item in document.paths.paths.values_mut() {
        for operation in
            [&mut item.get, &mut item.post, &mut item.put, &mut item.patch, &mut item.delete]
                .into_iter()
                .flatten()
        {
            operation.responses.responses.insert("default".into(), failure.clone().into());
            // Several modules have a `delete`.
            let tag = operation.tags.take().unwrap_or_default().concat();
            operation.operation_id =
                operation.operation_id.take().map(|name| format!("{tag}_{name}"));
            operation.tags = Some(vec![tag]);
        }
    }
    tokens::public().json(document)
}

/// A request with an API key. Cookies count for nothing here.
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
            let admin = api_keys::authenticate(
                visit.app(),
                visit.bearer().unwrap_or_default(),
                &visit.source(),
            )
            .await?;
            Ok(Self { visit, admin })
        })
    }
}

fn json(value: impl Serialize) -> Reply {
    Ok(HttpResponse::Ok().json(value))
}

fn done(_: ()) -> Reply {
    Ok(HttpResponse::NoContent().finish())
}
