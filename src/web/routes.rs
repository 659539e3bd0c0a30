//! The table of all routes, and the questions that other code asks about a path.
//!
//! A GET route also answers HEAD.

use actix_web::http::Method;
use actix_web::web::{self, ServiceConfig};
use actix_web::{Route, guard};

use crate::web::{
    account, admin, api, base, club, community, forward_auth, oidc, sessions, sign_in, signed_link,
    sites,
};

const REFRESH: &[&str] = &["/refresh-token", "/auth/refresh-token"];

/// The OAuth routes that a site calls itself, not by sending the browser there.
pub const OAUTH: &[&str] =
    &["/oauth/token", "/oauth/userinfo", "/oauth/device", "/oauth/introspect", "/oauth/revoke"];

/// Whether a page on another site may post to this path. Such a route either carries its own proof
/// and uses no cookie, or it only redirects, or only renews the browser's own token.
pub fn takes_any_origin(path: &str) -> bool {
    REFRESH.contains(&path)
        || OAUTH.contains(&path)
        || path.starts_with("/api/")
        || matches!(path, "/register/wechat" | "/register/uclapi" | "/mini-program/ucl-token")
        || matches!(path, "/oauth/authorize" | "/oauth/logout")
}

/// Whether the route takes a file, and so accepts a larger body.
pub fn takes_file(path: &str) -> bool {
    matches!(path, "/admin/import" | "/api/v1/import/csv" | "/account/picture")
        || path.starts_with("/admin/settings/logos/")
        || (path.starts_with("/client/") && path.ends_with("/icon"))
        || (path.starts_with("/committees/") && path.ends_with("/list"))
}

/// Whether the limit on the number of fields is lifted. The form that registers a site can hold any
/// number of roles, and it turns away everyone who cannot register sites.
pub fn takes_many_fields(path: &str) -> bool {
    path == "/client/register"
}

/// Whether the route always answers in JSON, and never leads to the sign-in page.
pub fn is_for_programs(path: &str) -> bool {
    ["/api/", "/register/", "/mini-program/"].iter().any(|start| path.starts_with(start))
        || REFRESH.contains(&path)
        || matches!(path, "/metrics" | "/client/me")
}

/// The routes that proxies and monitors call all day.
pub const CHECKS: &[&str] = &["/healthz", "/readyz", "/auth/verify", "/auth/forward"];

/// Whether a person may open this path in a browser.
pub fn shows_pages(path: &str) -> bool {
    !(CHECKS.contains(&path) || OAUTH.contains(&path) || is_for_programs(path))
}

/// Whether this is a path that an outside provider sends the browser back to.
pub fn is_callback(path: &str) -> bool {
    path.starts_with("/auth/") && path.ends_with("/callback")
}

/// Whether a page with this route pattern stops working once its form has been sent.
pub fn is_one_time(pattern: &str) -> bool {
    let is_for_many = pattern == "/join/{secret}";
    (pattern.ends_with("{secret}") && !is_for_many) || pattern == "/login/code/{id}"
}

macro_rules! table {
    ($($path:literal { $($method:ident $handler:path),+ })*) => {
        vec![$(($path, vec![$((Method::$method, web::to($handler))),+])),*]
    };
}

/// Returns each path pattern with its handlers. The first pattern that matches a request wins.
pub fn table() -> Vec<(&'static str, Vec<(Method, Route)>)> {
    table! {
        "/healthz" { GET base::health::healthz }
        "/auth/verify" { GET forward_auth::verify }
        "/auth/forward" { GET forward_auth::forward }
        "/readyz" { GET base::health::readyz }
        "/refresh-token" { POST sessions::tokens::refresh }
        "/auth/refresh-token" { POST sessions::tokens::refresh }
        "/oauth/token" { POST oidc::endpoints::token, OPTIONS oidc::endpoints::preflight }
        "/oauth/userinfo" { GET oidc::endpoints::userinfo, POST oidc::endpoints::userinfo, OPTIONS oidc::endpoints::preflight }
        "/oauth/device" { POST oidc::endpoints::device, OPTIONS oidc::endpoints::preflight }
        "/oauth/introspect" { POST oidc::endpoints::introspect }
        "/oauth/revoke" { POST oidc::endpoints::revoke, OPTIONS oidc::endpoints::preflight }
        "/.well-known/openid-configuration" { GET oidc::endpoints::discovery }
        "/.well-known/oauth-authorization-server" { GET oidc::endpoints::discovery }
        "/public-key" { GET sessions::tokens::public_key }
        "/.well-known/jwks.json" { GET sessions::tokens::jwks }
        "/static/{name}" { GET base::assets::serve }
        "/pictures/{picture}" { GET base::pictures::serve }
        "/packages/{package}" { GET sites::packages::download }

        "/" { GET club::home::show }
        "/login" { GET sign_in::login::show, POST sign_in::login::submit }
        "/user/login" { GET sign_in::login::show, POST sign_in::login::submit }
        "/login/continue" { POST sign_in::login::resume }
        "/login/again" { GET sign_in::login::again }
        "/login/renew" { GET account::lapsed::show }
        "/login/renew/needed" { GET account::lapsed::show }
        "/login/step-up" { GET sign_in::login::step_up }
        "/login/second-step" { GET sign_in::second_step::ask, POST sign_in::second_step::answer }
        "/login/rules" { GET sign_in::joining::rules::ask, POST sign_in::joining::rules::answer }
        "/login/waiting" { GET sign_in::joining::waiting::show }
        "/login/passkey" { POST sign_in::second_step::with_passkey }
        "/login/passkey/options" { POST sign_in::second_step::options }
        "/login/code" { POST sign_in::mailed_code::send_code }
        "/login/code/{id}" { GET sign_in::mailed_code::show_code, POST sign_in::mailed_code::answer_code }
        "/login/link/{secret}" { GET sign_in::mailed_code::show_link, POST sign_in::mailed_code::accept_link }
        "/invitation/{secret}" { GET sign_in::invitation::show, POST sign_in::invitation::accept }
        "/login/address/{secret}" { GET sign_in::provider::show_address, POST sign_in::provider::submit_address }
        "/auth/{provider}" { GET sign_in::provider::depart, POST sign_in::provider::depart }
        "/auth/{provider}/callback" { GET sign_in::provider::callback }
        "/logout" { GET sessions::logout::ask_logout, POST sessions::logout::logout }
        "/register" { GET sign_in::registration::show, POST sign_in::registration::submit }
        "/join/{secret}" { GET sign_in::joining::link::show, POST sign_in::joining::link::join }
        "/rules" { GET sign_in::joining::rules::read }
        "/verify/resend" { GET sign_in::registration::ask_resend, POST sign_in::registration::resend }
        "/verify/{secret}" { GET sign_in::registration::ask_verify, POST sign_in::registration::verify }
        "/setup/{secret}" { GET sign_in::first_admin::ask_setup, POST sign_in::first_admin::setup }
        "/forgot-password" { GET sign_in::password_reset::ask_forgot, POST sign_in::password_reset::forgot }
        "/reset-password/{secret}" { GET sign_in::password_reset::ask_reset, POST sign_in::password_reset::reset }
        "/freeze/{secret}" { GET account::freeze::ask, POST account::freeze::confirm }

        "/account" { GET account::profile::show }
        "/account/profile" { POST account::profile::update_profile }
        "/account/picture" { GET account::picture::show, POST account::picture::upload }
        "/account/picture/remove" { POST account::picture::remove }
        "/account/password" { GET account::password::ask_change, POST account::password::change }
        "/account/password/remove" { POST account::ways_in::remove_password }
        "/account/welcome" { GET account::profile::welcome, POST account::profile::finish_welcome }
        "/account/sign-in" { GET account::ways_in::show }
        "/account/emails" { POST account::ways_in::add_email }
        "/account/emails/primary" { POST account::ways_in::make_primary }
        "/account/emails/remove" { POST account::ways_in::remove_email }
        "/account/link/{provider}" { POST sign_in::provider::depart_to_link }
        "/account/unlink" { POST account::ways_in::unlink }
        "/account/merge/{secret}" { GET account::merge::ask_merge, POST account::merge::merge }
        "/account/sessions/revoke" { POST account::profile::revoke_all }
        "/account/sessions/{session}/revoke" { POST account::profile::revoke }
        "/account/activity" { GET account::profile::activity }
        "/account/second-step" { GET account::second_step::show }
        "/account/totp" { GET account::second_step::ask_totp, POST account::second_step::confirm_totp }
        "/account/totp/remove" { POST account::second_step::remove_totp }
        "/account/recovery-codes" { POST account::second_step::renew_recovery }
        "/account/passkeys" { POST account::second_step::add_passkey }
        "/account/passkeys/options" { POST account::second_step::passkey_options }
        "/account/passkeys/rename" { POST account::second_step::rename_passkey }
        "/account/passkeys/remove" { POST account::second_step::remove_passkey }
        "/account/export" { GET account::profile::export }
        "/account/delete" { GET account::profile::ask_delete, POST account::profile::delete }

        "/committees" { GET club::committees::list }
        "/committees/{role}" { GET club::committees::show }
        "/committees/{role}/handover" { GET club::handover::show, POST club::handover::submit }
        "/committees/{role}/handover/call-off" { POST club::handover::call_off }
        "/committees/{role}/holders" { POST club::committees::add }
        "/committees/{role}/holders/{user}/remove" { POST club::committees::remove }
        "/committees/{role}/renew" { POST club::committees::renew }

        "/client" { GET sites::registry::list }
        "/client/register" { GET sites::registry::ask_register, POST sites::registry::register }
        "/client/me" { GET api::site::me }
        "/client/{client}" { GET sites::registry::show, POST sites::registry::edit }
        "/client/{client}/tile" { GET sites::tile::show, POST sites::tile::save }
        "/client/{client}/icon" { GET sites::tile::ask_icon, POST sites::tile::upload_icon }
        "/client/{client}/icon/remove" { POST sites::tile::remove_icon }
        "/client/{client}/protect" { GET forward_auth::rules::show }
        "/client/{client}/rules" { POST forward_auth::rules::save_rule }
        "/client/{client}/rules/remove" { POST forward_auth::rules::remove_rule }
        "/client/{client}/preflight" { POST forward_auth::rules::allow_preflight }
        "/client/{client}/groups" { POST forward_auth::rules::choose_groups }
        "/client/{client}/secret" { POST sites::registry::rotate_secret }
        "/client/{client}/hmac-key" { POST sites::registry::rotate_hmac_key }
        "/client/{client}/second-step" { POST sites::registry::require_second_step }
        "/client/{client}/owners" { POST sites::registry::add_owner }
        "/client/{client}/owners/{user}/remove" { POST sites::registry::remove_owner }
        "/client/{client}/delete" { POST sites::registry::delete }
        "/client/{client}/roles" { GET sites::roles::show, POST sites::roles::save }
        "/client/{client}/roles/{role}" { GET sites::roles::show, POST sites::roles::save }
        "/client/{client}/roles/{role}/delete" { POST sites::roles::delete }
        "/client/{client}/roles/{role}/grants" { POST sites::roles::grant }
        "/client/{client}/roles/{role}/grants/{user}/remove" { POST sites::roles::revoke }

        "/access" { GET club::access::need::show, POST club::access::need::ask }
        "/requests" { GET club::access::requests::list }
        "/requests/{request}" { GET club::access::requests::show }
        "/requests/{request}/approve" { POST club::access::requests::approve }
        "/requests/{request}/decline" { POST club::access::requests::decline }
        "/requests/{request}/withdraw" { POST club::access::requests::withdraw }

        "/oauth/authorize" { GET oidc::pages::authorize, POST oidc::pages::turn_into_get }
        "/oauth/consent" { POST oidc::pages::consent }
        "/oauth/logout" { GET oidc::pages::ask_logout, POST oidc::pages::turn_into_get }
        "/oauth/logout/confirm" { POST oidc::pages::confirm_logout }
        "/device" { GET oidc::pages::device, POST oidc::pages::device }
        "/account/apps/withdraw" { POST oidc::pages::withdraw }
        "/client/{client}/oidc" { GET sites::oidc_settings::show, POST sites::oidc_settings::save }

        "/discord" { GET community::discord::show }
        "/discord/start" { POST community::discord::begin_first }
        "/discord/institution" { POST community::discord::begin_second }
        "/discord/resume/{link}" { GET community::discord::resume }
        "/discord/check" { POST community::discord::check_again }
        "/discord/disconnect" { POST community::discord::disconnect }
        "/register/wechat" { POST community::wechat::register }
        "/register/uclapi" { POST community::wechat::mail_step_up }
        "/authorise/uclapi" { GET community::wechat::afterwards }
        "/authorise/uclapi/{secret}" { GET community::wechat::ask_step_up, POST community::wechat::begin_step_up }
        "/mini-program/me" { GET community::wechat::who }
        "/mini-program/ucl-token" { POST community::wechat::ucl_token }
        "/api-link/auth" { GET signed_link::ask, POST signed_link::consent }

        "/admin" { GET admin::upkeep::overview::show }
        "/admin/checklist" { GET admin::upkeep::checklist::show }
        "/admin/checklist/hide" { POST admin::upkeep::checklist::hide }
        "/admin/checklist/show" { POST admin::upkeep::checklist::unhide }
        "/admin/backups" { GET admin::upkeep::backups::show, POST admin::upkeep::backups::back_up_now }
        "/admin/test-mail" { POST admin::mail::send_test }
        "/admin/settings" { GET admin::settings::show }
        "/admin/settings/club" { GET admin::settings::club::show, POST admin::settings::club::save }
        "/admin/settings/logos/{logo}" { POST admin::settings::club::upload_logo }
        "/admin/settings/remove-logo/{logo}" { POST admin::settings::club::remove_logo }
        "/admin/settings/mail" { GET admin::settings::mail::show, POST admin::settings::mail::save }
        "/admin/settings/joining" { GET admin::settings::sign_in::show_joining, POST admin::settings::sign_in::save_joining }
        "/admin/settings/sign-in" { GET admin::settings::sign_in::show_ways, POST admin::settings::sign_in::save_ways }
        "/admin/settings/providers" { GET admin::settings::providers::list }
        "/admin/settings/providers/{provider}" { GET admin::settings::providers::show, POST admin::settings::providers::save }
        "/admin/settings/providers/{provider}/enabled" { POST admin::settings::providers::turn_on_or_off }
        "/admin/settings/providers/{provider}/remove" { POST admin::settings::providers::remove }
        "/admin/settings/providers/{provider}/test" { POST admin::settings::providers::test }
        "/admin/mail" { GET admin::mail::show }
        "/admin/mail/send-again" { POST admin::mail::send_again }
        "/admin/mail/discard" { POST admin::mail::discard }
        "/admin/mail/try-now" { POST admin::mail::try_now }
        "/admin/users" { GET admin::members::show, POST admin::members::select }
        "/admin/users.csv" { GET admin::members::export }
        "/admin/selections/{selection}" { GET admin::members::selection::show, POST admin::members::selection::start }
        "/admin/selections/{selection}/stop" { POST admin::members::selection::stop }
        "/admin/selections/{selection}/users.csv" { GET admin::members::selection::export }
        "/admin/invite" { GET admin::invitations::ask_new, POST admin::invitations::invite_new }
        "/admin/invite/all" { GET admin::invitations::ask_all, POST admin::invitations::invite_all }
        "/admin/users/{user}" { GET admin::users::show }
        "/admin/users/{user}/attributes" { POST admin::users::set_attributes }
        "/admin/users/{user}/invite" { POST admin::invitations::invite_again }
        "/admin/users/{user}/username" { POST admin::users::rename }
        "/admin/users/{user}/picture/remove" { POST admin::users::remove_picture }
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
        "/admin/join-links" { GET club::joining::links::list }
        "/admin/join-links/new" { GET club::joining::links::ask_create, POST club::joining::links::create }
        "/admin/join-links/{link}" { GET club::joining::links::show }
        "/admin/join-links/{link}/print" { GET club::joining::links::poster }
        "/admin/join-links/{link}/revoke" { POST club::joining::links::revoke }
        "/admin/newcomers" { GET club::joining::newcomers::list }
        "/admin/newcomers/approve" { POST club::joining::newcomers::approve }
        "/admin/newcomers/decline" { POST club::joining::newcomers::decline }
        "/admin/rules" { GET club::joining::rules::show, POST club::joining::rules::publish }
        "/admin/rules/withdraw" { POST club::joining::rules::withdraw }
        "/admin/import" { GET admin::import::ask, POST admin::import::receive }
        "/admin/import/{upload}" { GET admin::import::show, POST admin::import::submit }
        "/committees/{role}/list" { GET admin::import::ask, POST admin::import::receive }
        "/committees/{role}/list/{upload}" { GET admin::import::show, POST admin::import::submit }
        "/committees/{role}/undo-list" { GET admin::undo_list::show, POST admin::undo_list::start }
        "/admin/roles" { GET admin::roles::list }
        "/admin/new-role" { GET admin::roles::show, POST admin::roles::save }
        "/admin/roles/{role}" { GET admin::roles::show, POST admin::roles::save }
        "/admin/roles/{role}/details" { POST admin::role_details::describe }
        "/admin/roles/{role}/holders" { POST admin::roles::add_people }
        "/admin/roles/{role}/managers" { POST admin::role_details::add_manager }
        "/admin/roles/{role}/managers/remove" { POST admin::role_details::remove_manager }
        "/admin/roles/{role}/delete" { POST admin::roles::delete }
        "/admin/gone-roles/{gone}/restore" { POST admin::roles::restore }
        "/admin/gone-roles/{gone}/discard" { POST admin::roles::discard }
        "/admin/attributes" { GET admin::attributes::list }
        "/admin/attributes/{attribute}" { POST admin::attributes::set }
        "/admin/attributes/{attribute}/delete" { POST admin::attributes::delete }
        "/admin/clients" { GET admin::sites::list }
        "/admin/clients/{client}/owners" { POST admin::sites::transfer }
        "/admin/clients/{client}/hidden" { POST admin::sites::set_hidden }
        "/admin/clients/{client}/trusted" { POST admin::sites::set_trusted }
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
        "/api/v1/users/{user}/invitation" { POST api::invitations::invite_again }
        "/api/v1/invitations" { GET api::invitations::count_invitations, POST api::invitations::invite_all }
        "/api/v1/selections" { POST api::selections::select }
        "/api/v1/selections/{selection}/preview" { POST api::selections::preview }
        "/api/v1/selections/{selection}/job" { GET api::selections::progress, POST api::selections::start }
        "/api/v1/selections/{selection}/job/stop" { POST api::selections::stop }
        "/api/v1/users/{user}/sessions" { DELETE api::users::sign_out }
        "/api/v1/users/{user}/picture" { DELETE api::users::remove_picture }
        "/api/v1/users/{user}/second-step" { DELETE api::users::reset_second_step }
        "/api/v1/users/{user}/emails/{address}" { PUT api::ways_in::put_email, DELETE api::ways_in::remove_email }
        "/api/v1/users/{user}/outside-accounts/{account}" { DELETE api::ways_in::unlink }
        "/api/v1/users/{user}/password" { DELETE api::ways_in::remove_password }
        "/api/v1/users/{user}/roles" { GET api::roles::explain }
        "/api/v1/users/{user}/roles/{role}" { PUT api::roles::grant, DELETE api::roles::revoke }
        "/api/v1/join-links" { GET api::joining::list_links, POST api::joining::create_link }
        "/api/v1/join-links/{link}" { GET api::joining::get_link, DELETE api::joining::revoke_link }
        "/api/v1/join-links/{link}/users" { GET api::joining::link_users }
        "/api/v1/newcomers" { GET api::joining::list_newcomers }
        "/api/v1/newcomers/{newcomer}/approve" { POST api::joining::approve }
        "/api/v1/newcomers/{newcomer}/decline" { POST api::joining::decline }
        "/api/v1/rules" { GET api::joining::get_rules, PUT api::joining::publish_rules, DELETE api::joining::withdraw_rules }
        "/api/v1/import/csv" { POST api::lists::import }
        "/api/v1/import/undo" { POST api::lists::undo }
        "/api/v1/export/users" { GET api::users::export }
        "/api/v1/export/audit" { GET api::admin::export_audit }
        "/api/v1/roles" { GET api::roles::list }
        "/api/v1/roles/{role}" { PUT api::roles::save, PATCH api::committees::describe, DELETE api::roles::delete }
        "/api/v1/roles/{role}/handover" { GET api::handover::get, POST api::handover::plan, DELETE api::handover::call_off }
        "/api/v1/roles/{role}/holders" { GET api::roles::holders }
        "/api/v1/roles/{role}/grants" { GET api::committees::grants }
        "/api/v1/roles/{role}/renew" { POST api::committees::renew }
        "/api/v1/roles/{role}/managers" { GET api::committees::managers }
        "/api/v1/roles/{role}/managers/{user}" { PUT api::committees::add_manager, DELETE api::committees::remove_manager }
        "/api/v1/roles/{role}/managing-roles/{managing}" { PUT api::committees::add_managing_role, DELETE api::committees::remove_managing_role }
        "/api/v1/gone-roles" { GET api::roles::gone }
        "/api/v1/gone-roles/{gone}" { DELETE api::roles::discard }
        "/api/v1/gone-roles/{gone}/restore" { POST api::roles::restore }
        "/api/v1/requests" { GET api::access_requests::list }
        "/api/v1/requests/{request}/approve" { POST api::access_requests::approve }
        "/api/v1/requests/{request}/decline" { POST api::access_requests::decline }
        "/api/v1/attributes" { GET api::roles::attributes }
        "/api/v1/attributes/{attribute}" { PUT api::roles::set_attribute, DELETE api::roles::delete_attribute }
        "/api/v1/clients" { GET api::admin::clients }
        "/api/v1/clients/{client}/owners" { PUT api::admin::transfer }
        "/api/v1/clients/{client}/tile" { PATCH api::admin::change_tile }
        "/api/v1/clients/{client}/hidden" { PUT api::admin::hide }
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
    for (pattern, handlers) in table() {
        let mut resource = web::resource(pattern);
        for (method, handler) in handlers {
            let route = match method {
                Method::GET => handler.guard(guard::Any(guard::Get()).or(guard::Head())),
                other => handler.method(other),
            };
            resource = resource.route(route);
        }
        config.service(resource);
    }
}
