//! Changes to the settings, and time going by. These two can leave a club with no admin.

use super::Effect;
use crate::model::club::{DAY, HOUR, MINUTE, Policy, Power, RoleSettings, Settings};
use crate::model::world::{World, rfc3339};

pub async fn change_roles(world: &mut World) -> Effect {
    let mut settings = world.club.settings;
    let roles = &mut settings.roles;
    let power = world.dice.pick([Power::None, Power::Admin])?;
    match (world.dice.below(8), roles.extra) {
        (0, _) => roles.chair_is_admin = !roles.chair_is_admin,
        (1, _) => roles.provider = !roles.provider,
        (2, _) | (_, None) => roles.extra = Some(("committee", power)),
        (3..=5, _) => roles.extra = None,
        // A typo is made, or put right.
        (_, Some(("committee", power))) => roles.extra = Some(("comittee", power)),
        (_, Some((_, power))) => roles.extra = Some(("committee", power)),
    }
    (settings.roles != world.club.settings.roles).then_some(())?;
    world.say(format!("The operator restarts with {}.", in_words(settings.roles)));
    restart(world, settings).await
}

fn in_words(roles: RoleSettings) -> String {
    let extra = roles.extra.map_or("no extra role".into(), |(name, power)| {
        format!("the role {name} (power {})", power.name())
    });
    let filter = if roles.chair_is_admin { "chair@ as admin" } else { "no filter on admin" };
    let provider = if roles.provider { "on" } else { "off" };
    format!("{extra}, {filter}, and the provider {provider}")
}

/// One restriction at a time, so that most other operations still get somewhere.
pub async fn change_login(world: &mut World) -> Effect {
    let plain = Settings { roles: world.club.settings.roles, ..Settings::default() };
    let (words, settings) = world.dice.pick([
        ("no restriction", plain),
        ("mailed codes off", Settings { mail: false, ..plain }),
        ("passwords off", Settings { passwords: false, ..plain }),
        ("joining by invitation", Settings { policy: Policy::Invite, ..plain }),
        ("“president” reserved", Settings { president_is_reserved: true, ..plain }),
        ("usernames frozen", Settings { usernames_are_frozen: true, ..plain }),
    ])?;
    world.say(format!("The operator restarts with {words} in [login]."));
    restart(world, settings).await
}

/// It stays until `change_login` ends it.
pub async fn require_approval(world: &mut World) -> Effect {
    let Settings { roles, policy, .. } = world.club.settings;
    (policy != Policy::Approval).then_some(())?;
    world.say("The operator restarts with joining by approval in [login].".into());
    restart(world, Settings { roles, policy: Policy::Approval, ..Settings::default() }).await
}

async fn restart(world: &mut World, settings: Settings) -> Effect {
    world.club.change_settings(settings);
    world.restart().await;
    Some(())
}

/// Each span ends something that the one before leaves. None is long enough for a session to go
/// idle, since the comparison uses each after every step.
pub async fn wait(world: &mut World) -> Effect {
    let (span, words) = world.dice.pick([
        (6 * MINUTE, "6 minutes"),
        (HOUR, "an hour"),
        (DAY, "a day"),
        (4 * DAY, "4 days"),
        (7 * DAY, "7 days"),
        (25 * DAY, "25 days"),
    ])?;
    world.pass(span);
    world.say(format!("The clock moves on by {words}, to {}.", rfc3339(world.club.now)));
    Some(())
}
