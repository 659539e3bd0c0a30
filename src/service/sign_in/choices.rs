//! Decides which ways to sign in the sign-in page offers for an address.

use crate::model::email::Email;
use crate::model::sign_in::provider::{FreshSignIn, ProviderSettings};
use crate::model::users::User;
use crate::service::{App, Error, Result, users};

/// What the sign-in page offers once the address has been typed.
pub struct Offer<'a> {
    pub password: bool,
    pub mail: bool,
    pub providers: Vec<&'a ProviderSettings>,
}

/// Returns the ways to sign in. They are the same for every address, so that they do not show who
/// has an account, unless the address is the signed-in user's own or the operator chose to show
/// users their methods.
pub async fn offer<'a>(
    app: &'a App,
    email: &str,
    signed_in_owner: Option<&User>,
) -> Result<Offer<'a>> {
    let email = Email::parse(email).map_err(|message| Error::invalid("email", message))?;
    let login = &app.settings.login;
    let mut offer = Offer {
        password: login.password,
        mail: login.mail,
        providers: app.settings.providers.iter().collect(),
    };
    if !login.show_methods && signed_in_owner.is_none() {
        return Ok(offer);
    }

    let user = users::by_email(app, &email).await?;

    // Without mailed codes, the password form is also the way to set a first password.
    let has_password = user.as_ref().is_some_and(|user| user.password_hash.is_some());
    if login.mail && !has_password {
        offer.password = false;
    }

    if let Some(user) = &user
        && !user.invited
    {
        offer.providers.retain(|provider| user.has_provider(&provider.name));
    }
    Ok(offer)
}

/// Drops the providers that cannot give the fresh sign-in that a site demands, unless that would
/// leave the user with no button to press.
pub fn offer_fresh_only(offer: &mut Offer<'_>, user: &User) {
    // A second step is passed here, which makes any sign-in fresh.
    if user.second_step.is_on() {
        return;
    }

    let is_able = |provider: &&ProviderSettings| provider.fresh_sign_in != Some(FreshSignIn::Never);
    if offer.password || offer.mail || offer.providers.iter().any(is_able) {
        offer.providers.retain(is_able);
    }
}
