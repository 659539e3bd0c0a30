//! The authorization endpoint, where a site sends its user to get a code.
//!
//! `open` reads the request. Then `next`, in this file, decides where the user goes: to sign in,
//! to a second step, to the consent page, or back to the site.

mod faults;
mod request;

use std::time::Duration;

use self::faults::Fault;
pub use self::request::{Request, open};
use super::admission::{self, may_enter};
use super::{authorizations, consents};
use crate::crypto::secret;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::message::message;
use crate::model::oidc::{Authorization, Code, Scopes, redirect_uri};
use crate::model::sessions::Strength;
use crate::service::base::{audit, role_index};
use crate::service::{Actor, App, Error, Result};

/// How long a user may take over the consent page before a fresh sign-in counts as stale.
const CONSENT_GRACE: Duration = Duration::from_secs(600);

/// Where the user goes next.
pub enum Step {
    /// Back to the site, at this address, with a code.
    Admit(String),
    /// Back to the site, at this address, with an error.
    Refuse(String),
    /// To ask for the site's role. `denial` is the address at which the site is told of the
    /// refusal, if it may be. It is for a program, which cannot ask.
    LacksRole { denial: Option<String> },
    /// To sign in, and `then` back to this path.
    SignIn { again: bool, then: String },
    /// To take a second step.
    Strengthen,
    /// To the consent page.
    Consent,
}

/// Whether the request comes from the button on the consent page.
#[derive(Clone, Copy, PartialEq)]
pub enum ConsentButton {
    Pressed,
    NotPressed,
}

/// Decides where the browser goes next.
pub async fn next(
    app: &App,
    request: &Request,
    actor: Option<&Actor>,
    button: ConsentButton,
) -> Result<Step> {
    let consented = button == ConsentButton::Pressed;
    if let Err(fault) = faults::check(app, request) {
        return report_fault(app, request, actor, fault);
    }

    // Is the right user signed in, and recently enough?
    let Some(actor) = actor else { return Ok(request.sign_in(app, None)) };
    if request.hint(app).is_some_and(|hint| !actor.user.has_id(&hint.sub)) {
        return Ok(request.refuse(app, "login_required", "Another user is signed in."));
    }
    let grace = if consented { CONSENT_GRACE } else { Duration::ZERO };
    if !request.is_fresh(app, &actor.session, grace) {
        return Ok(request.sign_in(app, Some(&actor.session)));
    }

    // This comes before the roles, so that a site learns nothing of a stranger's roles.
    let earlier = EarlierConsent::find(app, request, actor).await?;
    if request.is_silent() && !earlier.is_enough {
        return Ok(request.refuse(app, "consent_required", "The user must consent."));
    }

    // May the user enter, at least after a second step?
    let site = request.site();
    let role_index = role_index::current(app).await?;
    if !may_enter(app, &role_index, site, &actor.user, Strength::TwoSteps) {
        return turn_away(app, &role_index, request, actor, &earlier).await;
    }
    if lacks_second_step(app, &role_index, request, actor) {
        if request.is_silent() {
            let why = "The user must set up a second step.";
            return Ok(request.refuse(app, "interaction_required", why));
        }
        return Ok(Step::Strengthen);
    }

    // Has the user consented, now or earlier?
    let must_ask = request.prompts("consent") || request.prompts("select_account");
    if !consented && (must_ask || !earlier.is_enough) {
        return Ok(Step::Consent);
    }
    let is_newly_agreed = consented && !earlier.is_agreed;
    if is_newly_agreed || !earlier.covers_scopes {
        let agreed_place = consented.then_some(earlier.place.as_str());
        consents::give(app, actor, site, agreed_place, &request.scopes).await?;
    }

    admit(app, request, actor).await
}

/// What the user has let the site have before, compared with what it asks for now.
struct EarlierConsent {
    /// Where the request leads back to, as the consent page names it.
    place: String,
    /// The user has agreed to these scopes for this place.
    is_agreed: bool,
    /// The site has been given these scopes, by the user or on an admin's trust.
    covers_scopes: bool,
    /// The user need not see the consent page.
    is_enough: bool,
}

impl EarlierConsent {
    async fn find(app: &App, request: &Request, actor: &Actor) -> Result<Self> {
        let site = request.site();
        let scopes = &request.scopes;
        let uri = request.get("redirect_uri");
        let place = redirect_uri::place(uri);

        let consent = consents::find(app, actor, site).await?;
        let is_agreed = consent.as_ref().is_some_and(|consent| consent.is_agreed(&place, scopes));
        let covers_scopes = consent.is_some_and(|consent| consent.scopes.covers(scopes));

        // RFC 8252: any program on a device can pose as a site with no secret and no HTTPS address.
        let is_surely_the_site = !site.oidc.public || uri.starts_with("https://");
        let is_enough = site.oidc.trusted || (is_agreed && is_surely_the_site);
        Ok(Self { place, is_agreed, covers_scopes, is_enough })
    }
}

fn report_fault(app: &App, request: &Request, actor: Option<&Actor>, fault: Fault) -> Result<Step> {
    let Fault { code, description } = fault;
    // RFC 9700: a mere link must not bounce a visitor to whatever a member has registered.
    if actor.is_none() && !request.site().oidc.trusted && !request.is_silent() {
        return Err(Error::Misdirected(message!(
            "The app's request is faulty ({code}): {description}",
            code,
            description
        )));
    }
    Ok(request.refuse(app, code, description))
}

/// Deals with a user who lacks the site's required role. The site hears of it only if the user has
/// consented to the site, or an admin trusts it.
async fn turn_away(
    app: &App,
    role_index: &RoleIndex,
    request: &Request,
    actor: &Actor,
    earlier: &EarlierConsent,
) -> Result<Step> {
    let site = request.site();
    if !request.is_silent() {
        admission::refuse_if_lapsed(app, role_index, site, &actor.user)?;
    }
    audit::own(app, actor, Action::ConsentRoleMissing, &site.host).await;

    if !earlier.is_enough {
        return Ok(Step::LacksRole { denial: None });
    }
    let why = "The user lacks the role that this app requires.";
    if request.is_silent() {
        return Ok(request.refuse(app, "access_denied", why));
    }
    let denial = request.answer(app, &[("error", "access_denied"), ("error_description", why)]);
    Ok(Step::LacksRole { denial: Some(denial) })
}

/// Whether the request, the site or its required role calls for a second step that was not taken.
fn lacks_second_step(app: &App, role_index: &RoleIndex, request: &Request, actor: &Actor) -> bool {
    if actor.session.is_strong() {
        return false;
    }
    request.needs_second_step(&actor.session)
        || !may_enter(app, role_index, request.site(), &actor.user, Strength::OneStep)
}

/// Stores the authorization, and sends the user back with its code. All checks are done by now.
async fn admit(app: &App, request: &Request, actor: &Actor) -> Result<Step> {
    let site = request.site();
    let code_secret = secret::generate();
    let code = Code {
        hash: secret::hash(&code_secret),
        redirect_uri: request.get("redirect_uri").to_owned(),
        challenge: request.get("code_challenge").to_owned(),
        nonce: request.get("nonce").to_owned(),
    };
    let authorization = Authorization {
        code: Some(code),
        ignored_scopes: Scopes::ignored(request.get("scope")),
        acr: request.acr_met_by(&actor.session).map(str::to_owned),
        ..authorizations::draft(app, actor, site, &request.scopes)
    };
    authorizations::keep(app, &authorization).await?;
    audit::own(app, actor, Action::LoginToSite, &site.host).await;

    let code = format!("{}.{code_secret}", authorization.id);
    Ok(Step::Admit(request.answer(app, &[("code", &code)])))
}
