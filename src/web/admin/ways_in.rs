//! The part of a user's page where an admin changes how they sign in. Each change could hand the
//! account to someone else, so each needs a recent sign-in.

use super::Console;
use super::users::back;
use crate::service::admin::users::ways_in;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::typed_form::typed_form;

typed_form! {
    pub struct NewAddressForm {
        email: String,
    }
}

pub async fn add_email(visit: Console, form: Form) -> Reply {
    visit.actor.require_recent(visit.app())?;

    let NewAddressForm { email } = form.read();
    let user = visit.param("user");
    let outcome = ways_in::add_email(visit.app(), &visit.admin, user, &email).await;
    back(visit, form, outcome).await
}

typed_form! {
    /// Names one of the addresses that the user already has.
    pub struct AddressForm {
        address: String,
    }
}

pub async fn make_primary(visit: Console, form: Form) -> Reply {
    visit.actor.require_recent(visit.app())?;

    let AddressForm { address } = form.read();
    let user = visit.param("user");
    let outcome = ways_in::make_primary(visit.app(), &visit.admin, user, &address).await;
    back(visit, form, outcome).await
}

pub async fn remove_email(visit: Console, form: Form) -> Reply {
    visit.actor.require_recent(visit.app())?;

    let AddressForm { address } = form.read();
    let user = visit.param("user");
    let outcome = ways_in::remove_email(visit.app(), &visit.admin, user, &address).await;
    back(visit, form, outcome).await
}

typed_form! {
    pub struct UnlinkForm {
        /// The outside account, as `PROVIDER:ID`.
        account: String,
    }
}

pub async fn unlink(visit: Console, form: Form) -> Reply {
    visit.actor.require_recent(visit.app())?;

    let UnlinkForm { account } = form.read();
    let user = visit.param("user");
    let outcome = ways_in::unlink(visit.app(), &visit.admin, user, &account).await;
    back(visit, form, outcome).await
}

typed_form! {
    pub struct RemovePasswordForm {
        #[expect(dead_code, reason = "only names the button")]
        remove: bool,
    }
}

pub async fn remove_password(visit: Console, form: Form) -> Reply {
    visit.actor.require_recent(visit.app())?;
    let outcome = ways_in::remove_password(visit.app(), &visit.admin, visit.param("user")).await;
    back(visit, form, outcome).await
}
