//! What users, admins, owners and the operator do.
//!
//! To add an operation, write a function like `admin::sign_out` and list it in `OPERATIONS`. It
//! 1. picks what to act on with `world.dice`, and leaves by `?` if there is nothing;
//! 2. tells `world.say` what it does;
//! 3. sends the request;
//! 4. gives `world.expect` the reply, and the change that the docs promise.
//!
//! After `=>`, the list gives the reasons for which the quick run must also see it refused.
//! New state goes in `club`, and the question that checks it in `compare`.

mod account;
mod admin;
mod choices;
mod committees;
mod handover;
mod home;
mod join_links;
mod joining;
mod operator;
mod requests;
mod roles;
mod sign_in;
mod sites;

use std::collections::BTreeSet;

use futures_util::future::LocalBoxFuture;

pub use self::handover::finish_due as finish_handovers;
use super::club::{ADMIN, Address, Power, Term};
use super::dice::Dice;
use super::world::World;
use crate::support::*;

/// Each is asked several questions after every step, so more would slow a run down.
const MAX_OPEN_SESSIONS: usize = 4;

/// How much likelier an operation is until it has had each outcome, so that a short run has them all.
const BOOST: usize = 24;

/// An operation's name, with `DONE` or a reason for which it was refused.
pub type Outcome = (&'static str, &'static str);
pub type Outcomes = BTreeSet<Outcome>;
const DONE: &str = "done";

/// `Some` if the operation took effect.
type Effect = Option<()>;

struct Operation {
    name: &'static str,
    /// How often it is tried, beside the others.
    weight: usize,
    refusals: &'static [&'static str],
    run: for<'a> fn(&'a mut World) -> LocalBoxFuture<'a, Effect>,
}

impl Operation {
    fn missing(&self, seen: &Outcomes) -> impl Iterator<Item = Outcome> {
        let outcomes = self.refusals.iter().chain([&DONE]).map(|&outcome| (self.name, outcome));
        outcomes.filter(|outcome| !seen.contains(outcome))
    }

    /// It aims at an outcome that is missing, and once none is, mostly at taking effect.
    fn seeks_refusal(&self, seen: &Outcomes, dice: &Dice) -> bool {
        match dice.pick(self.missing(seen)) {
            Some((_, outcome)) => outcome != DONE,
            None => dice.one_in(4),
        }
    }
}

pub fn missing(seen: &Outcomes) -> Vec<Outcome> {
    OPERATIONS.iter().flat_map(|operation| operation.missing(seen)).collect()
}

macro_rules! operations {
    ($($weight:literal $function:path $(=> $($why_not:literal)|+)?,)*) => {
        &[$(Operation {
            name: stringify!($function),
            weight: $weight,
            refusals: &[$($($why_not),+)?],
            run: |world| Box::pin($function(world)),
        }),*]
    };
}

const OPERATIONS: &[Operation] = operations![
    4 sign_in::by_code,
    2 sign_in::ask_for_code,
    4 sign_in::type_code,
    2 sign_in::register,
    2 sign_in::verify,
    4 sign_in::by_password,
    4 sign_in::by_provider,
    2 sign_in::ask_for_reset_link,
    3 sign_in::use_reset_link,
    1 sign_in::sign_out_everywhere,
    4 account::add_address,
    4 account::ask_to_add_address,
    2 account::promote_address,
    5 account::remove_address,
    3 account::link,
    3 account::unlink,
    12 account::merge,
    3 account::rename,
    2 account::set_password,
    3 account::remove_password,
    3 account::freeze,
    1 account::delete,
    2 admin::invite,
    2 admin::import,
    2 admin::add_address,
    3 admin::give_address_back,
    2 admin::remove_address,
    2 admin::unlink,
    2 admin::remove_password,
    2 admin::rename,
    2 admin::set_team,
    2 admin::disable,
    3 admin::enable,
    2 admin::sign_out,
    2 admin::delete,
    2 admin::make_api_key,
    8 roles::grant,
    2 roles::revoke,
    3 roles::save,
    3 roles::delete,
    2 roles::restore_gone,
    1 roles::discard_gone,
    4 sites::register,
    1 sites::delete,
    2 sites::remake_role,
    2 sites::grant,
    5 sites::set_rule,
    1 sites::transfer,
    2 sites::sign_in_to_app,
    3 committees::name_manager => "the role has admin power",
    2 committees::name_managing_role => "the role has admin power",
    1 committees::dismiss_manager,
    3 committees::add_holder => "they have no say in the role",
    3 committees::renew => "they have no say in the role",
    2 committees::remove_holder => "they have no say in the role",
    8 requests::ask => "they hold the role",
    4 requests::approve => "they have no say in the role",
    3 requests::decline => "they have no say in the role",
    3 requests::withdraw => "it is not their request",
    4 handover::plan => "they have no say in the role",
    3 handover::call_off => "they have no say in the role",
    1 handover::wait_for_the_day,
    3 join_links::create => "they are no admin" | "the role has admin power",
    1 join_links::revoke => "they are no admin",
    2 join_links::press_join => "the link has ended",
    2 join_links::as_newcomer => "the link has ended",
    1 join_links::as_member => "the link has ended",
    1 join_links::ask_for_code,
    8 joining::ask_to_join,
    4 joining::approve_newcomer => "they are no admin",
    3 joining::decline_newcomer => "they are no admin",
    1 joining::invite_again => "they have signed in before",
    2 joining::accept_invitation => "the invitation has ended",
    1 joining::publish_rules => "they are no admin",
    1 joining::withdraw_rules => "they are no admin",
    1 joining::answer_rules => "they do not accept",
    1 home::hide_as_admin,
    1 home::hide_as_owner => "they do not own the site",
    2 home::upload_picture,
    1 operator::require_approval,
    6 operator::change_roles,
    2 operator::change_login,
    2 operator::wait,
];

/// Every run begins with one admin.
pub async fn found_the_club(world: &mut World) {
    world.say("An admin invites ada@ as admin.".into());
    let invitation = json!({"email": email("ada"), "roles": ["admin"]});
    let reply = world.api.post_json("/api/v1/users", invitation).await;
    world.expect(&reply, |club| {
        let ada = club.create("ada");
        club.accounts[ada].invited = true;
        club.add_term(ada, ADMIN, Term::LASTING);
        Ok(())
    });
    world.meet_newcomer().await;
    world.app.take_all_mail().await;
    sign_in::by_code_to(world, "ada").await.expect("the first admin signs in");
}

/// Does one operation, and notes its outcome.
pub async fn take_a_step(world: &mut World, seen: &mut Outcomes) {
    if world.club.at_the_rules.is_some() {
        let answer = OPERATIONS.iter().find(|operation| operation.name == "joining::answer_rules");
        return try_it(answer.unwrap(), world, seen).await;
    }
    if world.club.open_sessions().count() > MAX_OPEN_SESSIONS {
        sign_in::sign_out_oldest(world).await;
        return;
    }
    if let Some(address) = who_should_sign_in(world) {
        sign_in::by_code_to(world, address).await;
        return;
    }
    let steps_before = world.steps_taken();
    // An operation that says nothing has found nothing to act on.
    while world.steps_taken() == steps_before {
        let lots = OPERATIONS.iter().flat_map(|operation| {
            let boost = if operation.missing(seen).next().is_some() { BOOST } else { 1 };
            std::iter::repeat_n(operation, operation.weight * boost)
        });
        try_it(world.dice.pick(lots).unwrap(), world, seen).await;
    }
}

async fn try_it(operation: &Operation, world: &mut World, seen: &mut Outcomes) {
    world.refusals.clear();
    world.seeks_refusal = operation.seeks_refusal(seen, &world.dice);
    let done = (operation.run)(world).await.map(|()| DONE);
    let outcomes = world.refusals.iter().copied().chain(done);
    seen.extend(outcomes.map(|outcome| (operation.name, outcome)));
}

/// Users can do little without a recent sign-in, and nobody opens the console without an admin.
fn who_should_sign_in(world: &World) -> Option<Address> {
    let club = &world.club;
    club.settings.mail.then_some(())?;
    let is_admin = |who| club.power(who) == Power::Admin;
    let is_admin_in = club.open_sessions().any(|session| is_admin(club.sessions[session].who));
    if !is_admin_in && world.dice.one_in(6) {
        let admin = world.dice.pick(club.present().filter(|&who| is_admin(who)))?;
        return Some(club.accounts[admin].addresses[0]);
    }
    let is_anyone_in = club.open_sessions().any(|session| club.is_recent(session));
    (!is_anyone_in && world.dice.one_in(2)).then(|| world.mostly_taken_address())
}
