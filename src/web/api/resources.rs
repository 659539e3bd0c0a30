//! The API for resource permissions. A call sees only the grants of the site whose secret it carries.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::site::site;
use super::{Paging, done, json};
use crate::model::id::UserId;
use crate::service::base::paging::Listing;
use crate::service::permissions::{self, Decision, Grant, Parent, Question};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::request::Visit;
use crate::web::base::typed_form::typed_form;

/// Whether a user or visitor may do something, and by which rule
#[utoipa::path(post, path = "/api/v1/site/check", security(("client" = [])), request_body = Question, responses((status = 200, body = Decision)))]
pub async fn check(visit: Visit, form: Form) -> Reply {
    let caller = site(&visit).await?;
    let question: Question = form.require_json()?;
    let mut decisions = permissions::decide(visit.app(), &caller, &[question]).await?;
    json(decisions.pop())
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Questions {
    #[schema(max_items = 200)]
    checks: Vec<Question>,
}

#[derive(Serialize, ToSchema)]
struct Decisions {
    /// In the order of the checks.
    results: Vec<Decision>,
}

/// The same for several questions
#[utoipa::path(post, path = "/api/v1/site/checks", security(("client" = [])), request_body = Questions, responses((status = 200, body = Decisions)))]
pub async fn check_all(visit: Visit, form: Form) -> Reply {
    let caller = site(&visit).await?;
    let Questions { checks } = form.require_json()?;
    let results = permissions::decide(visit.app(), &caller, &checks).await?;
    json(Decisions { results })
}

typed_form! {
    struct PathQuery {
        path: Option<String>,
    }
}

/// The grants at and below a path
#[utoipa::path(get, path = "/api/v1/site/grants", security(("client" = [])), params(("path" = Option<String>, Query), Paging), responses((status = 200, body = Listing<Grant>)))]
pub async fn grants(visit: Visit, form: Form) -> Reply {
    let caller = site(&visit).await?;
    let PathQuery { path } = form.read();
    let path = path.as_deref().unwrap_or("/");
    json(permissions::grants(visit.app(), &caller, path, &form.cursor()?).await?)
}

/// Set or take back a user's or a role's grant on a path
#[utoipa::path(put, path = "/api/v1/site/grants", security(("client" = [])), request_body = Grant, responses((status = 204)))]
pub async fn grant(visit: Visit, form: Form) -> Reply {
    let caller = site(&visit).await?;
    let grant: Grant = form.require_json()?;
    permissions::grant(visit.app(), &caller, &grant).await?;
    done()
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Creation {
    path: String,
    /// A user's id.
    creator: String,
    /// Whether the parent is closed to new children.
    #[serde(default)]
    closed: bool,
}

/// Make the creator of a new resource its editor; 403 if they may not create it
///
/// Lanyard cannot tell whether a resource exists. Call this only once your own insert has succeeded.
#[utoipa::path(post, path = "/api/v1/site/resources", security(("client" = [])), request_body = Creation, responses((status = 204)))]
pub async fn create(visit: Visit, form: Form) -> Reply {
    let caller = site(&visit).await?;
    let Creation { path, creator, closed } = form.require_json()?;
    let creator = UserId::from(creator);
    let parent = if closed { Parent::Closed } else { Parent::Open };
    permissions::create(visit.app(), &caller, &path, &creator, parent).await?;
    done()
}

/// Drop all grants at and below a path
#[utoipa::path(delete, path = "/api/v1/site/resources", security(("client" = [])), params(("path" = String, Query)), responses((status = 204)))]
pub async fn delete(visit: Visit) -> Reply {
    let caller = site(&visit).await?;
    let PathQuery { path } = visit.query().read();
    let path = path.unwrap_or_default();
    permissions::delete(visit.app(), &caller, &path).await?;
    done()
}
