//! `/`: the home page, with the club's sites and the user's roles.

use askama::Template;

use crate::model::sites::role::Power;
use crate::service::Actor;
use crate::service::club::access::lists::{self, Summary};
use crate::service::club::home::tiles::Standing;
use crate::service::club::home::{self, Overview};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::Page;
use crate::web::base::request::SignedIn;

#[derive(Template)]
#[template(path = "club/home/index.html")]
struct HomePage<'a> {
    page: Page<'a>,
    actor: &'a Actor,
    home: Overview,
    requests: Vec<Summary>,
    may_register: bool,
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    let actor = &visit.actor;
    let home = home::of(visit.app(), actor).await?;
    let requests = lists::waiting(visit.app(), actor, None).await?;
    let may_register = actor.full_power >= Power::Member;
    visit.show(&form, |page| HomePage { page, actor, home, requests, may_register })
}
