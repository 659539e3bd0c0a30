//! Approval of newcomers, invitations and the club rules.

use super::{Effect, admin, sign_in};
use crate::model::club::{AccountNo, Arrival, Invitation, Policy, Rules, Way, require};
use crate::model::world::{World, is_accepted};
use crate::support::*;

/// The other ways in lead to waiting too, but too seldom for a short run.
pub async fn ask_to_join(world: &mut World) -> Effect {
    (world.club.settings.policy == Policy::Approval).then_some(())?;
    sign_in::by_code_to(world, world.free_address()?).await
}

pub async fn approve_newcomer(world: &mut World) -> Effect {
    let applicant = world.dice.pick(world.club.waiting())?.clone();
    let (session, who) = world.admin_or_not()?;
    world.say(format!("{} approves {}@.", world.actor(session), applicant.address));
    let form = [("newcomer", &*email(applicant.address))];
    let reply = world.browser_of(session).post("/admin/newcomers/approve", &form).await;
    world.expect(&reply, |club| {
        club.require_admin(who)?;
        club.admit(applicant).map(drop)
    })
}

pub async fn decline_newcomer(world: &mut World) -> Effect {
    let address = world.dice.pick(world.club.waiting())?.address;
    let (session, who) = world.admin_or_not()?;
    world.say(format!("{} declines {address}@.", world.actor(session)));
    let form = [("newcomer", &*email(address))];
    let reply = world.browser_of(session).post("/admin/newcomers/decline?confirmed", &form).await;
    world.expect(&reply, |club| {
        club.require_admin(who)?;
        club.stop_waiting(address);
        Ok(())
    })
}

/// Tells the model of the invitation that the step has mailed.
pub async fn keep_invitation(world: &mut World, who: AccountNo) {
    let address = world.club.accounts[who].addresses[0];
    let link = world.mail_to(address, "invited").await.expect("an invitation is mailed").link();
    world.note(&format!("That is invitation {}.", world.club.invitations.len()));
    world.club.invitations.push(Invitation { who, link, sent: world.club.now, ended: false });
}

pub async fn invite_again(world: &mut World) -> Effect {
    let club = &world.club;
    // A sixth in one day would meet a rate limit.
    let has_room =
        |&who: &AccountNo| club.invitations.iter().filter(|one| one.who == who).count() < 3;
    let who =
        world.good_or_bad(club.present().filter(has_room), |&who| club.accounts[who].invited)?;
    let user = world.name(who);
    world.say(format!("An admin sends an invitation to {}.", user.words));
    let reply = admin::call(world, "POST", &user, "/invitation", json!({})).await;
    world.expect(&reply, |club| {
        require(club.accounts[who].invited, "they have signed in before")?;
        require(!club.accounts[who].disabled, "the account is disabled")
    })?;
    keep_invitation(world, who).await;
    Some(())
}

pub async fn accept_invitation(world: &mut World) -> Effect {
    let club = &world.club;
    let number = world.good_or_bad(0..club.invitations.len(), |&n| club.invitation_works(n))?;
    let Invitation { who, link, .. } = club.invitations[number].clone();
    world.say(format!("Invitation {number}, to account {who}, is accepted."));
    let browser = world.new_browser();
    let reply = world.browsers[browser].post(&link, &[]).await;
    world.expect(&reply, |club| {
        require(club.invitation_works(number), "the invitation has ended")?;
        // That ends it, by ending `invited`. Someone who leaves at the rules can use it again.
        club.arrive(Arrival { way: None, ..Arrival::by(Way::Mail, who, browser) })
    })?;
    if world.club.at_the_rules.is_none() {
        assert_eq!(world.browsers[browser].id(), world.id_of(who));
    }
    Some(())
}

pub async fn publish_rules(world: &mut World) -> Effect {
    let (session, who) = world.admin_or_not()?;
    let version = world.club.rules.version + 1;
    world.say(format!("{} publishes version {version} of the rules.", world.actor(session)));
    let form = [("text", &*format!("Be kind, {version} times."))];
    let reply = world.browser_of(session).post("/admin/rules?confirmed", &form).await;
    world.expect(&reply, |club| {
        club.require_admin(who)?;
        club.rules = Rules { version, are_in_force: true };
        Ok(())
    })
}

pub async fn withdraw_rules(world: &mut World) -> Effect {
    world.club.rules.are_in_force.then_some(())?;
    let (session, who) = world.admin_or_not()?;
    world.say(format!("{} withdraws the rules.", world.actor(session)));
    let reply = world.browser_of(session).post("/admin/rules/withdraw?confirmed", &[]).await;
    world.expect(&reply, |club| {
        club.require_admin(who)?;
        club.rules = Rules { version: club.rules.version + 1, are_in_force: false };
        Ok(())
    })
}

/// This is the next step after any sign-in that has stopped at the rules.
pub async fn answer_rules(world: &mut World) -> Effect {
    let arrival = world.club.at_the_rules.take()?;
    let accepts = !world.seeks_refusal;
    let verb = if accepts { "accepts" } else { "declines" };
    world.say(format!("Account {} {verb} the rules.", arrival.who));
    let browser = &world.browsers[arrival.browser];
    assert_ne!(browser.copy().refresh().await.status, 200, "They are in before they accept.");

    let version = world.club.rules.version;
    let typed_version = version.to_string();
    let link = arrival.join_link.map_or("", |number| &world.club.join_links[number].path);
    let mut form = vec![("version", &*typed_version), ("serviceURL", link)];
    form.extend((!accepts).then_some(("decline", "true")));
    let reply = browser.post("/login/rules", &form).await;
    // After a merge the browser still has the other account's cookies, so those show nothing.
    let is_in =
        if accepts { is_accepted(&reply) } else { browser.copy().refresh().await.status == 200 };
    world.expect_that(is_in, &reply, |club| {
        require(accepts, "they do not accept")?;
        club.accounts[arrival.who].rules_accepted = Some(version);
        club.arrive(arrival)
    })
}
