//! Joining, signing in and out, and the mailed codes and links that lead in.

use super::Effect;
use crate::model::club::{
    Address, Applicant, Arrival, BrowserNo, Code, Registration, ResetLink, SessionNo, Way, require,
};
use crate::model::world::World;
use crate::support::*;

pub async fn by_code(world: &mut World) -> Effect {
    by_code_to(world, world.any_address()).await
}

pub async fn by_code_to(world: &mut World, address: Address) -> Effect {
    world.say(format!("Someone signs in by mail as {address}@."));
    let code = request_code(world, address, None).await?;
    enter_code(world, code).await
}

pub async fn ask_for_code(world: &mut World) -> Effect {
    let address = world.mostly_taken_address();
    world.say(format!("Someone asks to sign in as {address}@, and keeps the code."));
    request_code(world, address, None).await.map(drop)
}

pub async fn request_code(
    world: &mut World,
    address: Address,
    join_link: Option<usize>,
) -> Option<usize> {
    let browser = world.new_browser();
    let link = join_link.map_or("", |number| &world.club.join_links[number].path);
    let form = [("email", &*email(address)), ("rememberme", "true"), ("serviceURL", link)];
    let reply = world.browsers[browser].post("/login/code", &form).await;
    let mail = world.mail_to(address, "sign-in code").await;
    world.expect_that(mail.is_some(), &reply, |club| {
        require(club.settings.mail, "mailed codes are off")?;
        if club.owner_of(address).is_some() { Ok(()) } else { club.require_welcome(join_link) }
    })?;
    let number = keep_code(world, address, browser, None, &reply, &mail?);
    world.club.codes[number].join_link = join_link;
    Some(number)
}

/// Tells the model of a code that was mailed, and returns its number.
pub fn keep_code(
    world: &mut World,
    address: Address,
    browser: BrowserNo,
    adds_to: Option<SessionNo>,
    asked: &Reply,
    mail: &Mail,
) -> usize {
    let number = world.club.codes.len();
    world.note(&format!("That is code {number}."));
    world.club.codes.push(Code {
        address,
        owner: world.club.owner_of(address),
        adds_to,
        join_link: None,
        browser,
        form: asked.header("location").to_owned(),
        digits: mail.code(),
        link: mail.link(),
        sent: world.club.now,
        ended: false,
    });
    number
}

pub async fn type_code(world: &mut World) -> Effect {
    let club = &world.club;
    let number = world.dice.pick((0..club.codes.len()).filter(|&n| club.code_works(n)))?;
    world.say(format!("Code {number}, for {}@, is typed.", world.club.codes[number].address));
    enter_code(world, number).await
}

pub async fn enter_code(world: &mut World, number: usize) -> Effect {
    let code = world.club.codes[number].clone();
    let reply = world.browsers[code.browser].post(&code.form, &[("code", &code.digits)]).await;
    // A code is spent even if it leads nowhere, but not by a form that is turned off.
    let is_heard = code.adds_to.is_some() || world.club.settings.mail;
    // The other codes that this browser asked for, for the same purpose, are spent with it.
    for other in &mut world.club.codes {
        let is_alike = other.browser == code.browser
            && other.address == code.address
            && other.adds_to == code.adds_to
            && other.owner == code.owner;
        other.ended |= is_heard && is_alike;
    }
    world.expect(&reply, |club| match (code.adds_to, code.owner) {
        (None, _) => {
            require(club.settings.mail, "mailed codes are off")?;
            let Code { address, browser, join_link, .. } = code;
            let applicant = Applicant { address, ..Applicant::default() };
            let Some(who) = club.open_or_join(applicant, join_link)? else { return Ok(()) };
            club.arrive(Arrival { join_link, ..Arrival::by(Way::Mail, who, browser) })
        }
        (Some(session), Some(other)) => club.offer_merge(session, other, reply.header("location")),
        (Some(session), None) => {
            club.add_address(club.sessions[session].who, code.address);
            Ok(())
        }
    })
}

pub async fn register(world: &mut World) -> Effect {
    let address = world.mostly_free_address();
    world.club.owner_of(address).is_none().then_some(())?;
    let number = world.club.registrations.len();
    let password = world.new_password();
    world.say(format!("Someone makes registration {number}, of {address}@ with a password."));
    let form = [("firstname", "Sam"), ("email", &email(address)), ("password", &password)];
    let reply = world.app.browser().post("/register", &form).await;
    let link = world.mail_to(address, "Verify").await.map(|mail| mail.link());
    world.expect_that(link.is_some(), &reply, |club| {
        require(club.settings.passwords, "passwords are off")?;
        club.require_welcome(None)?;
        let link = link.unwrap_or_default();
        let sent = club.now;
        club.registrations.push(Registration { address, password, link, sent, ended: false });
        Ok(())
    })
}

/// The session that this opens is not a remembered one, so its browser is put away.
pub async fn verify(world: &mut World) -> Effect {
    let club = &world.club;
    let number =
        world.dice.pick((0..club.registrations.len()).filter(|&n| club.registration_works(n)))?;
    let Registration { address, password, link, .. } = club.registrations[number].clone();
    world.say(format!("Registration {number}, of {address}@, is verified."));
    let reply = world.app.browser().post(&link, &[("password", &password)]).await;
    world.expect(&reply, |club| {
        require(club.settings.passwords, "passwords are off")?;
        let applicant = Applicant { address, password: Some(password), ..Applicant::default() };
        club.open_or_join(applicant, None).map(drop)
    })
}

/// The address and the password are mostly of one account, which may since be merged or deleted.
pub async fn by_password(world: &mut World) -> Effect {
    let accounts = world.club.accounts.iter().enumerate();
    let (source, account) = world.dice.pick(accounts.filter(|(_, one)| one.password.is_some()))?;
    let password = account.password.clone()?;
    let own = *world.dice.pick(&account.addresses)?;
    let address = if world.dice.one_in(5) { world.any_address() } else { own };
    world.say(format!("Someone signs in as {address}@ with the password of account {source}."));
    let browser = world.new_browser();
    let form = [("email", &*email(address)), ("password", &password), ("rememberme", "true")];
    let reply = world.browsers[browser].post("/login", &form).await;
    world.expect(&reply, |club| {
        require(club.settings.passwords, "passwords are off")?;
        let who = club.owner_of(address).ok_or("the address has no account")?;
        require(club.accounts[who].password == Some(password), "the password is wrong")?;
        club.arrive(Arrival::by(Way::Password, who, browser))
    })
}

pub async fn by_provider(world: &mut World) -> Effect {
    world.club.settings.roles.provider.then_some(())?;
    let visit = world.any_visit();
    world.say(format!("Someone signs in at the provider as {}.", visit.words));
    let browser = world.new_browser();
    let departure = world.browsers[browser].get("/auth/oidc?rememberme=true").await;
    let callback = world.upstream.approve(departure, visit.claims);
    let reply = world.browsers[browser].get(&callback).await;
    let known = world.club.linked_to(visit.outside);
    // What the provider says is heard even if the account is disabled.
    if let Some(who) = known {
        world.club.accounts[who].outside.insert(visit.outside, visit.word);
    }
    let stops_at = |page| reply.header("location").trim_start_matches(ORIGIN).starts_with(page);
    let is_signed_in = world.browsers[browser].cookie("token").is_some();
    let is_through = is_signed_in || stops_at("/login/rules") || stops_at("/login/waiting");
    world.expect_that(is_through, &reply, |club| {
        if let Some(who) = known {
            return club.arrive(Arrival::by(Way::Provider, who, browser));
        }
        // An outside account that waits for approval stays with the address that it came with.
        let waiting = club.waiting().find(|one| one.outside.contains_key(visit.outside));
        let address = waiting.map_or(visit.address, |one| one.address);
        let outside = (visit.outside, visit.word);
        let applicant = Applicant { address, password: None, outside: [outside].into() };
        let Some(who) = club.open_or_join(applicant, None)? else { return Ok(()) };
        let was_unlinked = club.accounts[who].unlinked.contains(visit.outside);
        require(!was_unlinked, "it was unlinked, and now needs a mailed code")?;
        club.arrive(Arrival { outside: Some(outside), ..Arrival::by(Way::Provider, who, browser) })
    })
}

pub async fn ask_for_reset_link(world: &mut World) -> Effect {
    let address = world.mostly_taken_address();
    // The model leaves out the link that finishes a registration, or that a newcomer gets.
    let is_registering = |one: &Registration| one.address == address && !one.ended;
    (!world.club.registrations.iter().any(is_registering)).then_some(())?;
    world.club.waiting_as(address).is_none().then_some(())?;
    let number = world.club.reset_links.len();
    world.say(format!("Someone asks for reset link {number}, to {address}@."));
    let reply = world.app.browser().post("/forgot-password", &[("email", &email(address))]).await;
    let link = world.mail_to(address, "password").await.map(|mail| mail.link());
    world.expect_that(link.is_some(), &reply, |club| {
        require(club.settings.passwords, "passwords are off")?;
        let who = club.owner_of(address).ok_or("the address has no account")?;
        require(!club.accounts[who].disabled, "the account is disabled")?;
        let link = link.unwrap_or_default();
        club.reset_links.push(ResetLink { address, who, link, sent: club.now, ended: false });
        Ok(())
    })
}

pub async fn use_reset_link(world: &mut World) -> Effect {
    let club = &world.club;
    let number =
        world.dice.pick((0..club.reset_links.len()).filter(|&n| club.reset_link_works(n)))?;
    let ResetLink { who, link, .. } = club.reset_links[number].clone();
    world.say(format!("Reset link {number} sets a new password for account {who}."));
    let password = world.new_password();
    let reply = world.app.browser().post(&link, &[("password", &password)]).await;
    world.expect_that(reply.status == 303, &reply, |club| {
        club.accounts[who].password = Some(password);
        club.sign_out_everywhere(who);
        Ok(())
    })
}

pub async fn sign_out_oldest(world: &mut World) -> Effect {
    let session = world.club.open_sessions().next()?;
    world.say(format!("{} signs out.", world.actor(session)));
    // Here and wherever a session ends itself, a copy asks, so that the old cookies can be tried.
    let reply = world.browser_of(session).copy().post("/logout", &[]).await;
    world.expect(&reply, |club| {
        club.sessions[session].ended = true;
        Ok(())
    })
}

pub async fn sign_out_everywhere(world: &mut World) -> Effect {
    let (session, who) = world.any_session()?;
    world.say(format!("{} signs out on all devices.", world.actor(session)));
    let reply = world.browser_of(session).copy().post("/account/sessions/revoke", &[]).await;
    world.expect(&reply, |club| {
        club.sign_out_everywhere(who);
        Ok(())
    })
}
