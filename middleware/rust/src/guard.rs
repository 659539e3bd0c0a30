use std::future::{Ready, ready};
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;

use actix_web::body::{BoxBody, MessageBody};
use actix_web::dev::{Service, ServiceRequest, ServiceResponse, Transform, forward_ready};
use actix_web::http::StatusCode;
use actix_web::http::header::{HeaderValue, LOCATION, RETRY_AFTER, SET_COOKIE};
use actix_web::{Error, HttpMessage, HttpResponse};

use crate::session::{self, Cookies, Outcome};
use crate::{Lanyard, caching};

pub enum Need {
    Nothing,
    SignedIn,
    SecondStep,
    Roles(Vec<String>),
    /// A user who is refused a page is led to ask for one of them.
    RolesOrAsk(Vec<String>),
}

/// Middleware for an app, a scope or a route.
#[derive(Clone)]
pub struct Guard {
    lanyard: Lanyard,
    need: Arc<Need>,
}

impl Guard {
    pub(crate) fn new(lanyard: &Lanyard, need: Need) -> Self {
        Self { lanyard: lanyard.clone(), need: Arc::new(need) }
    }

    fn refusal(&self, request: &ServiceRequest, outcome: &Outcome) -> Option<HttpResponse> {
        let (status, message) = match (&*self.need, &outcome.user) {
            (Need::Nothing, _) | (Need::SignedIn, Some(_)) => return None,
            (Need::Roles(roles) | Need::RolesOrAsk(roles), Some(user))
                if roles.iter().any(|role| user.has_role(role)) =>
            {
                return None;
            }
            (Need::SecondStep, Some(user)) if user.amr.iter().any(|method| method == "mfa") => {
                return None;
            }
            (Need::SecondStep, Some(_)) if is_page(request) => {
                return Some(self.to_login(request, "/step-up"));
            }
            (Need::SecondStep, Some(_)) => {
                (StatusCode::UNAUTHORIZED, "This needs two-step sign-in.")
            }
            _ if outcome.is_unsure => {
                (StatusCode::SERVICE_UNAVAILABLE, "Sign-in is not available. Try again shortly.")
            }
            (Need::RolesOrAsk(roles), Some(_)) if !roles.is_empty() && is_page(request) => {
                return Some(self.to_access_page(request, roles));
            }
            (_, Some(_)) => (StatusCode::FORBIDDEN, "You lack the role that this needs."),
            (_, None) if is_page(request) => return Some(self.to_login(request, "")),
            (_, None) => (StatusCode::UNAUTHORIZED, "Sign in first."),
        };
        let mut response = HttpResponse::build(status);
        if outcome.is_unsure {
            response.insert_header((RETRY_AFTER, 5));
        }
        Some(if is_page(request) {
            response.content_type("text/plain; charset=utf-8").body(message)
        } else {
            response.json(serde_json::json!({"err": true, "msg": message}))
        })
    }

    fn to_login(&self, request: &ServiceRequest, below: &str) -> HttpResponse {
        let login = &self.lanyard.0.config.login_url;
        found(format!("{login}{below}?serviceURL={}", encoded(&address(request))))
    }

    fn to_access_page(&self, request: &ServiceRequest, roles: &[String]) -> HttpResponse {
        let lanyard = &self.lanyard.0.config.url;
        let roles = encoded(&roles.join(","));
        found(format!("{lanyard}/access?role={roles}&serviceURL={}", encoded(&address(request))))
    }
}

fn found(location: String) -> HttpResponse {
    HttpResponse::Found().insert_header((LOCATION, location)).finish()
}

fn encoded(text: &str) -> String {
    url::form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

/// The address that the browser asked for.
fn address(request: &ServiceRequest) -> String {
    let info = request.connection_info();
    let target = request.uri().path_and_query().map_or("/", |target| target.as_str());
    let prefix = stripped_prefix(request).unwrap_or_default();
    format!("{}://{}{prefix}{target}", info.scheme(), info.host())
}

/// What a proxy took off the front of the path. Some proxies name a prefix and leave it on.
fn stripped_prefix(request: &ServiceRequest) -> Option<&str> {
    let header = request.headers().get("x-forwarded-prefix")?.to_str().ok()?;
    let prefix = header.split(',').next()?.trim().trim_end_matches('/');
    let is_path = prefix.starts_with('/')
        && prefix.chars().all(|c| c.is_ascii_alphanumeric() || "/_.~%-".contains(c));
    let is_left_on = format!("{}/", request.path()).starts_with(&format!("{prefix}/"));
    (is_path && !is_left_on).then_some(prefix)
}

/// Only a page can follow a redirect to the sign-in form.
fn is_page(request: &ServiceRequest) -> bool {
    let header = |name| request.headers().get(name).and_then(|value| value.to_str().ok());
    match header("sec-fetch-mode") {
        // A service worker that passes a navigation on makes it "same-origin".
        None | Some("same-origin") => {
            header("accept").is_some_and(|kinds| kinds.contains("text/html"))
        }
        Some(mode) => mode == "navigate",
    }
}

impl<S, B> Transform<S, ServiceRequest> for Guard
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse<BoxBody>;
    type Error = Error;
    type Transform = Guarded<S>;
    type InitError = ();
    type Future = Ready<Result<Guarded<S>, ()>>;

    fn new_transform(&self, service: S) -> Self::Future {
        ready(Ok(Guarded { guard: self.clone(), service: Rc::new(service) }))
    }
}

pub struct Guarded<S> {
    guard: Guard,
    service: Rc<S>,
}

impl<S, B> Service<ServiceRequest> for Guarded<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse<BoxBody>;
    type Error = Error;
    type Future = Pin<Box<dyn Future<Output = Result<Self::Response, Error>>>>;

    forward_ready!(service);

    fn call(&self, request: ServiceRequest) -> Self::Future {
        let (guard, service) = (self.guard.clone(), self.service.clone());
        Box::pin(async move {
            // An outer guard may have found the user already, and then passes the cookies on itself.
            let known = request.extensions().get::<Outcome>().cloned();
            let outcome = match known {
                Some(known) => Outcome { set_cookies: Vec::new(), ..known },
                None => session::identify(&guard.lanyard.0, &Cookies::of(request.headers())).await,
            };
            let mut response = match guard.refusal(&request, &outcome) {
                Some(refusal) => request.into_response(refusal),
                None => {
                    request.extensions_mut().insert(outcome.clone());
                    outcome.user.map(|user| request.extensions_mut().insert(user));
                    service.call(request).await?.map_into_boxed_body()
                }
            };
            // A logout behind a guard has deleted the token, and must have the last word.
            let headers = response.headers_mut();
            if !headers.get_all(SET_COOKIE).any(|cookie| cookie.as_bytes().starts_with(b"token=")) {
                for cookie in outcome
                    .set_cookies
                    .into_iter()
                    .filter_map(|cookie| HeaderValue::try_from(cookie).ok())
                {
                    headers.append(SET_COOKIE, cookie);
                }
            }
            caching::restrict(headers);
            Ok(response)
        })
    }
}
