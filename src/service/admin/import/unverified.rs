//! Users who never verified their address on the old server. Such an address reserves nothing here,
//! so they get a registration and no account.

use crate::crypto::secret;
use crate::model::base::one_time_secret::Signup;
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::time::DAY;
use crate::model::users::Profile;
use crate::service::App;

/// How long they can still verify it here.
pub(super) const DAYS_TO_VERIFY: u32 = 90;

/// The registration has the user's id, so that a second import adds no second one.
pub(super) fn signup(
    app: &App,
    id: UserId,
    email: Email,
    profile: Profile,
    password_hash: String,
) -> Signup {
    Signup {
        id: id.into(),
        email,
        profile,
        password_hash,
        // No browser began this registration, so none may match.
        browser: secret::hash(&secret::generate()),
        service_url: String::new(),
        imported: None,
        expires_at: app.now() + DAYS_TO_VERIFY * DAY,
    }
}
