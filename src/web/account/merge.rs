use askama::Template;

use crate::model::users::User;
use crate::service::sign_in::merge_offer;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;
use crate::web::{Reply, sign_in};

#[derive(Template)]
#[template(path = "account/merge.html")]
struct MergePage<'a> {
    page: Page<'a>,
    accounts: [&'a User; 2],
}

pub async fn ask_merge(visit: SignedIn, form: Form) -> Reply {
    let proposal = merge_offer::open(visit.app(), &visit.actor, visit.param("secret")).await?;
    visit.show(&form, |page| MergePage { page, accounts: [&visit.actor.user, &proposal.other] })
}

pub async fn merge(visit: SignedIn, form: Form) -> Reply {
    let proposal = merge_offer::open(visit.app(), &visit.actor, visit.param("secret")).await?;
    let next = merge_offer::confirm(
        visit.app(),
        &visit.actor,
        &proposal,
        if proposal.other.id == form.get("keep") {
            merge_offer::Keep::Other
        } else {
            merge_offer::Keep::SignedIn
        },
    )
    .await?;
    let reply = sign_in::follow(&visit, next, form.service_url()).await;
    visit.note(Note::Merged);
    reply
}
