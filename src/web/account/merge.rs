//! `/account/merge/…`: offers to merge two accounts that the user has proved to be theirs.

use askama::Template;

use crate::model::users::User;
use crate::service::sign_in::merge_offer::{self, Keep};
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;
use crate::web::base::typed_form::typed_form;
use crate::web::{Reply, sign_in};

#[derive(Template)]
#[template(path = "account/merge.html")]
struct MergePage<'a> {
    page: Page<'a>,
    accounts: [&'a User; 2],
}

typed_form! {
    struct MergeForm {
        /// The id of the account that stays.
        keep: String,
    }
}

pub async fn ask_merge(visit: SignedIn, form: Form) -> Reply {
    let proposal = merge_offer::open(visit.app(), &visit.actor, visit.param("secret")).await?;
    visit.show(&form, |page| MergePage { page, accounts: [&visit.actor.user, &proposal.other] })
}

pub async fn merge(visit: SignedIn, form: Form) -> Reply {
    let MergeForm { keep } = form.read();
    let proposal = merge_offer::open(visit.app(), &visit.actor, visit.param("secret")).await?;

    let keep = if proposal.other.id == keep.as_str() { Keep::Other } else { Keep::SignedIn };
    let next = merge_offer::confirm(visit.app(), &visit.actor, &proposal, keep).await?;

    let reply = sign_in::follow(&visit, next, form.service_url()).await;
    // This comes last, so that it replaces any note that `follow` left.
    visit.note(Note::Merged);
    reply
}
