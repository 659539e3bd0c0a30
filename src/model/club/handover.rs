//! A planned change of who holds a club role, and of who owns what the outgoing people leave behind.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::id::{RoleId, SiteId, UserId};
use crate::model::time::Timestamp;
use crate::model::users::grant::Term;
use crate::model::users::listed_grant::ListedGrant;

/// It is stored until its day has come, so that it can be finished then, or called off before.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RoleHandover {
    /// The role's, so that a role has one handover at a time.
    pub id: RoleId,
    /// A hash of what was asked for, which tells a repeated request from another one.
    pub request_hash: String,
    pub stage: Stage,
    /// `None` for the command line.
    pub planner_id: Option<UserId>,
    pub is_by_admin: bool,
    pub planned_at: Timestamp,
    /// The first second of the next holders' term.
    pub from: Timestamp,
    pub until: Option<Timestamp>,
    pub seats: Vec<Seat>,
    pub passes: Vec<Pass>,
}

impl RoleHandover {
    /// Returns the last second of the outgoing people's term.
    pub fn eve(&self) -> Timestamp {
        Timestamp(self.from.0 - 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    /// Terms are being set, and the heirs added.
    Beginning,
    /// That is done, and it waits for its day.
    Planned,
    /// What `Beginning` did is being undone.
    CalledOff,
}

/// What the handover does to one person's terms in the role.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Seat {
    pub user_id: UserId,
    pub part: Part,
    pub before: Vec<Term>,
    pub after: Vec<Term>,
    /// How much of `before` a member list gave, so that calling off gives that back too.
    #[serde(default)]
    pub listed: Option<ListedGrant>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    Joins,
    Stays,
    Leaves,
}

impl Seat {
    /// For one of the next holders, whose term is to last from `from` to `until`.
    pub fn next(
        user_id: UserId,
        before: Vec<Term>,
        from: Timestamp,
        until: Option<Timestamp>,
        now: Timestamp,
    ) -> Self {
        let mut after = leading_up_to(&before, from, now);
        let Some(last) = after.last_mut() else {
            let after = vec![Term { from: Some(from), until }];
            return Self { user_id, part: Part::Joins, before, after, listed: None };
        };
        last.until = until;
        Self { user_id, part: Part::Stays, before, after, listed: None }
    }

    /// For an outgoing holder. A term that would have ended sooner is lengthened, to leave no gap.
    pub fn outgoing(user_id: UserId, before: Vec<Term>, from: Timestamp, now: Timestamp) -> Self {
        let mut after = leading_up_to(&before, from, now);
        if let Some(last) = after.last_mut() {
            last.until = Some(Timestamp(from.0 - 1));
        }
        Self { user_id, part: Part::Leaves, before, after, listed: None }
    }
}

/// Returns the terms that have not ended, and that begin before `from`.
fn leading_up_to(terms: &[Term], from: Timestamp, now: Timestamp) -> Vec<Term> {
    let leads_up = |term: &&Term| !term.has_ended(now) && term.has_begun(Timestamp(from.0 - 1));
    terms.iter().filter(leads_up).copied().collect()
}

/// Something that an outgoing person can still own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", content = "id", rename_all = "snake_case")]
pub enum Thing {
    Site(SiteId),
    ApiKey(String),
    /// A club role among whose managers they are named.
    ManagedRole(RoleId),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pass {
    pub thing: Thing,
    pub from: Vec<UserId>,
    pub to: UserId,
    /// Whether the heir shared in it before, and so keeps it if the handover is called off.
    pub was_shared: bool,
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::property_config;

    proptest! {
        #![proptest_config(property_config())]

        #[test]
        fn one_of_the_two_holds_the_role_at_every_second_and_whoever_stays_never_loses_it(
            began in prop::option::of(0..5i64),
            ends in prop::option::of(10..30i64),
            from in 5..25i64,
            lasts in prop::option::of(6..15i64),
        ) {
            let now = Timestamp(10);
            let running = vec![Term { from: began.map(Timestamp), until: ends.map(Timestamp) }];
            let until = lasts.map(|lasts| Timestamp(from + lasts));
            let from = Timestamp(from);
            let leaves = Seat::outgoing("a".into(), running.clone(), from, now);
            let stays = Seat::next("b".into(), running, from, until, now);
            let joins = Seat::next("c".into(), Vec::new(), from, until, now);

            for time in (10..50).map(Timestamp) {
                let holds = |seat: &Seat| seat.after.iter().any(|term| term.holds(time));
                let is_over = until.is_some_and(|until| until < time);
                prop_assert_eq!(holds(&leaves), time < from);
                prop_assert_eq!(holds(&joins), time >= from && !is_over);
                prop_assert_eq!(holds(&stays), !is_over);
            }
        }
    }
}
