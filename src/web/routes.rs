//! Every route. A GET route also answers HEAD.

use actix_web::http::Method;
use actix_web::web::{self, ServiceConfig};
use actix_web::{Route, guard};

use super::{
    account, admin, api, assets, clients, discord, enrolment, forward, freeze, lapsed, login,
    methods, mini_program, oidc, passwords, proofs, protect, register, roles, second_step,
    signed_link, tokens,
};

const REFRESH: &[&str] = &["/refresh-token", "/auth/refresh-token"];
/// What apps call directly.
pub const OAUTH: &[&str] =
    &["/oauth/token", "/oauth/userinfo", "/oauth/device", "/oauth/introspect", "/oauth/revoke"];

/// These carry their own proof and use no cookie, or only redirect or renew the browser's own token.
pub fn takes_any_origin(path: &str) -> bool {
    REFRESH.contains(&path)
        || OAUTH.contains(&path)
        || path.starts_with("/api/")
        || matches!(path, "/register/wechat" | "/register/uclapi" | "/mini-program/ucl-token")
        || matches!(path, "/oauth/authorize" | "/oauth/logout")
}

/// These take a file, and so a larger body.
pub const UPLOADS: &[&str] = &["/admin/import", "/api/v1/import/csv"];

/// The form with any number of roles. Only members get further with it.
pub fn takes_many_fields(path: &str) -> bool {
    path == "/client/register"
}

/// Such routes answer in JSON, and never lead to the sign-in page.
pub fn is_for_programs(path: &str) -> bool {
    ["/api/", "/register/", "/mini-program/"].iter().any(|start| path.starts_with(start))
        || REFRESH.contains(&path)
        || matches!(path, "/metrics" | "/client/me")
}

/// What proxies and monitors ask all day.
pub const CHECKS: &[&str] = &["/healthz", "/readyz", "/auth/verify", "/auth/forward"];

pub fn shows_pages(path: &str) -> bool {
    !(CHECKS.contains(&path) || OAUTH.contains(&path) || is_for_programs(path))
}

/// Where an outside provider sends the browser back to.
pub fn is_callback(path: &str) -> bool {
    path.starts_with("/auth/") && path.ends_with("/callback")
}

/// Whether the page of this pattern is gone once its form was sent.
pub fn is_one_time(pattern: &str) -> bool {
    pattern.ends_with("{secret}") || pattern == "/login/code/{id}"
}

macro_rules! table {
    ($($path:literal { $($method:ident $handler:path),+ })*) => {
        vec![$(($path, vec![$((Method::$method, web::to($handler))),+])),*]
    };
}

/// The first path that matches wins.
pub fn table() -> Vec<(&'static str, Vec<(Method, Route)>)> {
    table! {
        "/healthz" { GET tokens::healthz }
        "/auth/verify" { GET forward::verify }
        "/auth/forward" { GET forward::forward }
        "/readyz" { GET tokens::readyz }
        "/refresh-token" { POST tokens::refresh }
        "/auth/refresh-token" { POST tokens::refresh }
        "/oauth/token" { POST oidc::endpoints::token, OPTIONS oidc::endpoints::preflight }
        "/oauth/userinfo" { GET oidc::endpoints::userinfo, POST oidc::endpoints::userinfo, OPTIONS oidc::endpoints::preflight }
        "/oauth/device" { POST oidc::endpoints::device, OPTIONS oidc::endpoints::preflight }
        "/oauth/introspect" { POST oidc::endpoints::introspect }
        "/oauth/revoke" { POST oidc::endpoints::revoke, OPTIONS oidc::endpoints::preflight }
        "/.well-known/openid-configuration" { GET oidc::endpoints::discovery }
        "/.well-known/oauth-authorization-server" { GET oidc::endpoints::discovery }
        "/public-key" { GET tokens::public_key }
        "/.well-known/jwks.json" { GET tokens::jwks }
        "/static/{name}" { GET assets::serve }

        "/" { GET login::home }
        "/login" { GET login::show, POST login::submit }
        "/user/login" { GET login::show, POST login::submit }
        "/login/continue" { POST login::resume }
        "/login/again" { GET login::again }
        "/login/renew" { GET lapsed::show }
        "/login/renew/needed" { GET lapsed::show }
        "/login/step-up" { GET login::step_up }
        "/login/second-step" { GET second_step::ask, POST second_step::answer }
        "/login/passkey" { POST second_step::with_passkey }
        "/login/passkey/options" { POST second_step::options }
        "/login/code" { POST proofs::send_code }
        "/login/code/{id}" { GET proofs::show_code, POST proofs::answer_code }
        "/login/link/{secret}" { GET proofs::show_link, POST proofs::accept_link }
        "/login/address/{secret}" { GET proofs::show_address, POST proofs::offer_address }
        "/auth/{provider}" { GET proofs::depart, POST proofs::depart }
        "/auth/{provider}/callback" { GET proofs::callback }
        "/logout" { GET login::ask_logout, POST login::logout }
        "/register" { GET register::show, POST register::submit }
        "/verify/resend" { GET register::ask_resend, POST register::resend }
        "/verify/{secret}" { GET register::ask_verify, POST register::verify }
        "/setup/{secret}" { GET register::ask_setup, POST register::setup }
        "/forgot-password" { GET passwords::ask_forgot, POST passwords::forgot }
        "/reset-password/{secret}" { GET passwords::ask_reset, POST passwords::reset }
        "/freeze/{secret}" { GET freeze::ask, POST freeze::confirm }

        "/account" { GET account::show }
        "/account/profile" { POST account::update_profile }
        "/account/password" { GET passwords::ask_change, POST passwords::change }
        "/account/password/remove" { POST methods::remove_password }
        "/account/welcome" { GET account::welcome, POST account::finish_welcome }
        "/account/sign-in" { GET methods::show }
        "/account/emails" { POST methods::add_email }
        "/account/emails/primary" { POST methods::make_primary }
        "/account/emails/remove" { POST methods::remove_email }
        "/account/link/{provider}" { POST proofs::depart_to_link }
        "/account/unlink" { POST methods::unlink }
        "/account/merge/{secret}" { GET methods::ask_merge, POST methods::merge }
        "/account/sessions/revoke" { POST account::revoke_all }
        "/account/sessions/{session}/revoke" { POST account::revoke }
        "/account/activity" { GET account::activity }
        "/account/second-step" { GET enrolment::show }
        "/account/totp" { GET enrolment::ask_totp, POST enrolment::confirm_totp }
        "/account/totp/remove" { POST enrolment::remove_totp }
        "/account/recovery-codes" { POST enrolment::renew_recovery }
        "/account/passkeys" { POST enrolment::add_passkey }
        "/account/passkeys/options" { POST enrolment::passkey_options }
        "/account/passkeys/rename" { POST enrolment::rename_passkey }
        "/account/passkeys/remove" { POST enrolment::remove_passkey }
        "/account/export" { GET account::export }
        "/account/delete" { GET account::ask_delete, POST account::delete }

        "/client" { GET clients::list }
        "/client/register" { GET clients::ask_register, POST clients::register }
        "/client/me" { GET api::site::me }
        "/client/{client}" { GET clients::show, POST clients::edit }
        "/client/{client}/protect" { GET protect::show }
        "/client/{client}/rules" { POST protect::save_rule }
        "/client/{client}/rules/remove" { POST protect::remove_rule }
        "/client/{client}/preflight" { POST protect::allow_preflight }
        "/client/{client}/groups" { POST protect::choose_groups }
        "/client/{client}/secret" { POST clients::rotate_secret }
        "/client/{client}/hmac-key" { POST clients::rotate_hmac_key }
        "/client/{client}/second-step" { POST clients::require_second_step }
        "/client/{client}/owners" { POST clients::add_owner }
        "/client/{client}/owners/{user}/remove" { POST clients::remove_owner }
        "/client/{client}/delete" { POST clients::delete }
        "/client/{client}/roles" { GET roles::show, POST roles::save }
        "/client/{client}/roles/{role}" { GET roles::show, POST roles::save }
        "/client/{client}/roles/{role}/delete" { POST roles::delete }
        "/client/{client}/roles/{role}/grants" { POST roles::grant }
        "/client/{client}/roles/{role}/grants/{user}/remove" { POST roles::revoke }

        "/oauth/authorize" { GET oidc::pages::authorize, POST oidc::pages::turn_into_get }
        "/oauth/consent" { POST oidc::pages::consent }
        "/oauth/logout" { GET oidc::pages::ask_logout, POST oidc::pages::turn_into_get }
        "/oauth/logout/confirm" { POST oidc::pages::confirm_logout }
        "/device" { GET oidc::pages::device, POST oidc::pages::device }
        "/account/apps/withdraw" { POST oidc::pages::withdraw }
        "/client/{client}/oidc" { GET oidc::settings::show, POST oidc::settings::save }

        "/discord" { GET discord::show }
        "/discord/start" { POST discord::first }
        "/discord/institution" { POST discord::second }
        "/discord/resume/{link}" { GET discord::resume }
        "/discord/check" { POST discord::check_again }
        "/discord/disconnect" { POST discord::disconnect }
        "/register/wechat" { POST mini_program::register }
        "/register/uclapi" { POST mini_program::mail_step_up }
        "/authorise/uclapi" { GET mini_program::afterwards }
        "/authorise/uclapi/{secret}" { GET mini_program::ask_step_up, POST mini_program::begin_step_up }
        "/mini-program/me" { GET mini_program::who }
        "/mini-program/ucl-token" { POST mini_program::ucl_token }
        "/api-link/auth" { GET signed_link::ask, POST signed_link::consent }

        "/admin" { GET admin::overview::show }
        "/admin/test-mail" { POST admin::mail::send_test }
        "/admin/mail" { GET admin::mail::show }
        "/admin/mail/send-again" { POST admin::mail::send_again }
        "/admin/mail/discard" { POST admin::mail::discard }
        "/admin/mail/try-now" { POST admin::mail::try_now }
        "/admin/users" { GET admin::users::list }
        "/admin/users.csv" { GET admin::users::export }
        "/admin/invite" { GET admin::users::ask_invite, POST admin::users::invite }
        "/admin/users/{user}" { GET admin::users::show }
        "/admin/users/{user}/attributes" { POST admin::users::set_attributes }
        "/admin/users/{user}/username" { POST admin::users::rename }
        "/admin/users/{user}/emails" { POST admin::ways_in::add_email }
        "/admin/users/{user}/emails/primary" { POST admin::ways_in::make_primary }
        "/admin/users/{user}/emails/remove" { POST admin::ways_in::remove_email }
        "/admin/users/{user}/unlink" { POST admin::ways_in::unlink }
        "/admin/users/{user}/password/remove" { POST admin::ways_in::remove_password }
        "/admin/users/{user}/disabled" { POST admin::users::set_disabled }
        "/admin/users/{user}/sign-out" { POST admin::users::sign_out }
        "/admin/users/{user}/reset-second-step" { POST admin::users::reset_second_step }
        "/admin/users/{user}/grant" { POST admin::users::grant }
        "/admin/users/{user}/revoke" { POST admin::users::revoke }
        "/admin/users/{user}/delete" { POST admin::users::delete }
        "/admin/import" { GET admin::import::ask, POST admin::import::preview }
        "/admin/import/{upload}" { GET admin::import::progress, POST admin::import::start }
        "/admin/roles" { GET admin::roles::list }
        "/admin/new-role" { GET admin::roles::show, POST admin::roles::save }
        "/admin/roles/{role}" { GET admin::roles::show, POST admin::roles::save }
        "/admin/roles/{role}/delete" { POST admin::roles::delete }
        "/admin/gone-roles/{gone}/restore" { POST admin::roles::restore }
        "/admin/gone-roles/{gone}/discard" { POST admin::roles::discard }
        "/admin/attributes" { GET admin::attributes::list }
        "/admin/attributes/{attribute}" { POST admin::attributes::set }
        "/admin/clients" { GET admin::clients::list }
        "/admin/clients/{client}/owners" { POST admin::clients::transfer }
        "/admin/clients/{client}/trusted" { POST admin::clients::set_trusted }
        "/admin/audit" { GET admin::audit::list }
        "/admin/audit.csv" { GET admin::audit::export }
        "/admin/discord" { GET admin::discord::list, POST admin::discord::approve }
        "/admin/discord/retry" { POST admin::discord::retry }
        "/admin/keys" { GET admin::keys::list, POST admin::keys::create }
        "/admin/keys/revoke" { POST admin::keys::revoke }

        "/metrics" { GET api::admin::metrics }
        "/api/v1/openapi.json" { GET api::document }
        "/api/v1/users" { GET api::users::search, POST api::users::invite }
        "/api/v1/users/{user}" { GET api::users::get, PATCH api::users::change, DELETE api::users::delete }
        "/api/v1/users/{user}/sessions" { DELETE api::users::sign_out }
        "/api/v1/users/{user}/second-step" { DELETE api::users::reset_second_step }
        "/api/v1/users/{user}/emails/{address}" { PUT api::ways_in::put_email, DELETE api::ways_in::remove_email }
        "/api/v1/users/{user}/outside-accounts/{account}" { DELETE api::ways_in::unlink }
        "/api/v1/users/{user}/password" { DELETE api::ways_in::remove_password }
        "/api/v1/users/{user}/roles" { GET api::roles::explain }
        "/api/v1/users/{user}/roles/{role}" { PUT api::roles::grant, DELETE api::roles::revoke }
        "/api/v1/import/csv" { POST api::users::import }
        "/api/v1/export/users" { GET api::users::export }
        "/api/v1/export/audit" { GET api::admin::export_audit }
        "/api/v1/roles" { GET api::roles::list }
        "/api/v1/roles/{role}" { PUT api::roles::save, DELETE api::roles::delete }
        "/api/v1/roles/{role}/holders" { GET api::roles::holders }
        "/api/v1/gone-roles" { GET api::roles::gone }
        "/api/v1/gone-roles/{gone}" { DELETE api::roles::discard }
        "/api/v1/gone-roles/{gone}/restore" { POST api::roles::restore }
        "/api/v1/attributes" { GET api::roles::attributes }
        "/api/v1/attributes/{attribute}" { PUT api::roles::set_attribute }
        "/api/v1/clients" { GET api::admin::clients }
        "/api/v1/clients/{client}/owners" { PUT api::admin::transfer }
        "/api/v1/clients/{client}/trusted" { PUT api::admin::trust }
        "/api/v1/audit" { GET api::admin::audit }
        "/api/v1/status" { GET api::admin::status }
        "/api/v1/test-mail" { POST api::admin::test_mail }
        "/api/v1/mail/waiting" { GET api::mail::waiting }
        "/api/v1/mail/failed" { GET api::mail::failed }
        "/api/v1/mail/try-now" { POST api::mail::try_now }
        "/api/v1/mail/{mail}" { DELETE api::mail::discard }
        "/api/v1/mail/{mail}/send-again" { POST api::mail::send_again }
        "/api/v1/site/users/{id}" { GET api::site::look_up }
        "/api/v1/site/check" { POST api::resources::check }
        "/api/v1/site/checks" { POST api::resources::check_all }
        "/api/v1/site/grants" { GET api::resources::grants, PUT api::resources::grant }
        "/api/v1/site/resources" { POST api::resources::create, DELETE api::resources::delete }
    }
}

pub fn configure(config: &mut ServiceConfig) {
    for (path, routes) in table() {
        let add = |resource: actix_web::Resource, (method, route): (Method, Route)| match method {
            Method::GET => resource.route(route.guard(guard::Any(guard::Get()).or(guard::Head()))),
            other => resource.route(route.method(other)),
        };
        config.service(routes.into_iter().fold(web::resource(path), add));
    }
}
