//! Works out what a list would change, and writes nothing.

use std::collections::HashSet;

use futures_util::future::try_join_all;

use super::accounts::{self, Found};
use super::options;
use super::plan::{Plan, Step};
use super::role::{Effect, ListRole};
use crate::crypto::{foreign, secret};
use crate::model::admin::import::list::columns::Column;
use crate::model::admin::import::list::people::{self, Remarks};
use crate::model::admin::import::list::person::{Person, Standing};
use crate::model::admin::import::list::table::Table;
use crate::model::admin::import::stored::Choices;
use crate::model::admin::import::{Member, Options, Report, RoleReport, WHOLE_FILE};
use crate::model::id::UserId;
use crate::model::message::{Message, message};
use crate::model::users::event::Author;
use crate::model::users::grant::Term;
use crate::model::users::{Attribute, User};
use crate::service::admin::import::{PARALLEL, create, vet_password, vet_username};
use crate::service::{App, Error, Result};
use crate::store::records::GRANT;

/// Stands for the run in edits that are only tried on copies.
const TRIAL: &str = "trial";

/// A row, and what it would do.
struct Weighed {
    person: Person,
    account: Option<UserId>,
    verdict: Verdict,
    notes: Vec<Message>,
    term: Option<Term>,
    effect: Effect,
    /// Whether it has values that its account lacks, and that only an update would set.
    has_other_attributes: bool,
}

enum Verdict {
    Create,
    Update,
    Unchanged,
    Skip(Message),
    Doubtful(Message),
}

pub(super) async fn make(
    app: &App,
    table: Table,
    columns: Vec<Vec<Column>>,
    choices: Choices,
    mut report: Report,
) -> Result<Plan> {
    let (people, mut remarks) = people::read(table, columns, &choices, &mut report);
    let has_password =
        |person: &&Person| person.password_hash().and_then(foreign::import).is_some();
    let with_password = people.iter().filter(has_password).count();
    if with_password > 0 {
        let note = message!(
            "{count} rows bring a password, which signs in with no proof of the address.",
            count = with_password
        );
        report.note(WHOLE_FILE, note);
    }

    let role = match &choices.role {
        Some(choice) => Some(ListRole::of(app, choice).await?),
        None => None,
    };
    report.role = role
        .as_ref()
        .map(|list| RoleReport { name: list.role.name.clone(), ..RoleReport::default() });
    let mut plan = Plan {
        report,
        choices,
        role,
        unit: remarks.unit,
        steps: Vec::new(),
        leavers: Vec::new(),
        spared: 0,
        digest: secret::hash(&people.iter().map(Person::handle).collect::<Vec<_>>().join(" ")),
        brings_passwords: with_password > 0,
        memory: None,
    };

    let mut rows = Vec::with_capacity(people.len());
    let mut people = people.into_iter();
    while people.len() > 0 {
        let some = people.by_ref().take(PARALLEL);
        rows.extend(try_join_all(some.map(|person| plan.weigh(app, person))).await?);
    }
    drop(people);
    // After a merge, two addresses are one person.
    let account_of = |row: &Weighed| {
        row.account.clone().filter(|_| !matches!(row.verdict, Verdict::Doubtful(_)))
    };
    remarks.keep_latest(&mut rows, |row| &row.person, account_of);

    let count = rows.iter().filter(|row| row.has_other_attributes).count();
    if count > 0 {
        let note = message!(
            "Some accounts have other attributes than the list ({count}). Those stay as they are, unless you choose to update attributes too.",
            count
        );
        plan.report.note(WHOLE_FILE, note);
    }
    let present = plan.add_rows(app, rows, &mut remarks);
    plan.find_leavers(app, &present, &mut remarks).await?;
    for name in plan.report.role.as_ref().map(RoleReport::joining_and_leaving).unwrap_or_default() {
        let note = message!(
            "{name} both joins and leaves. Check that their address is not mistyped.",
            name
        );
        plan.report.note(WHOLE_FILE, note);
    }
    let taken = plan.report.created + plan.report.updated + plan.report.unchanged;
    remarks.write_to(&mut plan.report, taken);
    Ok(plan)
}

impl Plan {
    /// An error says why the row gives neither an account nor a role.
    fn term_of(&self, app: &App, person: &Person) -> std::result::Result<Option<Term>, Message> {
        let (standing, status) = person.standing();
        if standing == Standing::Disabled {
            return Err(message!(
                "It is suspended or disabled where this list comes from (“{status}”).",
                status
            ));
        }
        let Some(role) = &self.role else { return Ok(None) };
        if standing == Standing::Lapsed {
            return Err(message!("Its status is “{status}”, so it does not get the role.", status));
        }
        role.term_of(app, person).map(Some)
    }

    async fn weigh(&self, app: &App, person: Person) -> Result<Weighed> {
        let found = accounts::find(app, &person).await?;
        let term = self.term_of(app, &person);
        let mut row = Weighed {
            person,
            account: None,
            verdict: Verdict::Unchanged,
            notes: Vec::new(),
            term: term.clone().unwrap_or_default(),
            effect: Effect::Nothing,
            has_other_attributes: false,
        };

        // A manager's preview must not tell who has an account. What is wrong comes out on import.
        let is_hidden = |user: &User| {
            self.choices.is_by_manager
                && self.role.as_ref().is_some_and(|list| !user.has_grant(&list.role.id))
        };
        match (found, term) {
            (Found::Account(user), term) => self.weigh_account(app, &mut row, *user, term.err()),
            (_, Err(why)) => row.verdict = Verdict::Skip(why),
            (Found::Deleted, _) => {
                row.verdict = Verdict::Skip(message!("Its account has been deleted since."))
            }
            (Found::Doubtful { user, why }, _) if !is_hidden(&user) => {
                row.account = Some(user.id);
                row.verdict = Verdict::Doubtful(why);
            }
            _ => self.weigh_newcomer(app, &mut row).await?,
        }
        Ok(row)
    }

    fn weigh_account(&self, app: &App, row: &mut Weighed, before: User, left_out: Option<Message>) {
        row.account = Some(before.id.clone());
        note_left_out_cells(row, &before);
        if row.person.email.as_ref().is_some_and(|email| !before.emails.contains(email)) {
            let note = message!(
                "Its id is that of {username}, who now has another address.",
                username = before.username
            );
            row.notes.push(note);
        }

        if before.disabled && row.term.is_some() && !self.choices.is_by_manager {
            row.notes.push(message!(
                "The account of {username} is disabled, and stays so.",
                username = before.username
            ));
        }

        let mut after = before.clone();
        if self.choices.update {
            row.person.set_attributes(&mut after);
        }
        if let Some((list, term)) = self.role.as_ref().zip(row.term) {
            row.effect = Effect::of(app, &list.role.id, &mut after, |user| {
                list.give(app, user, term, TRIAL)
            });
        }

        let is_changed =
            after.attributes != before.attributes || after.listed_grants != before.listed_grants;
        let differs = !self.choices.update && row.person.has_new_values(&before);
        let other_attributes =
            message!("It has an account, with other attributes. Choose “update” to change those.");
        row.verdict = match left_out {
            Some(why) if !is_changed => Verdict::Skip(why),
            None if differs && self.role.is_none() => Verdict::Skip(other_attributes),
            left_out => {
                row.notes.extend(left_out);
                row.has_other_attributes = differs;
                if is_changed { Verdict::Update } else { Verdict::Unchanged }
            }
        };
    }

    async fn weigh_newcomer(&self, app: &App, row: &mut Weighed) -> Result<()> {
        if row.person.email.is_none() {
            row.verdict = Verdict::Skip(message!("It has no email address."));
            return Ok(());
        }
        let mut user = row.person.draft();
        note_left_out_cells(row, &user);
        row.notes.extend(vet_password(&mut user));

        let trial = Options { dry_run: true, ..options(&self.choices) };
        row.verdict = match create(app, &Author::server(), user, Vec::new(), trial).await {
            Ok(notes) => {
                row.notes.extend(notes);
                row.effect = row.term.map_or(Effect::Nothing, Effect::Joins);
                Verdict::Create
            }
            Err(Error::Refused(why)) => Verdict::Skip(why),
            Err(other) => return Err(other),
        };
        Ok(())
    }

    /// Returns the accounts that are on the list, or may be.
    fn add_rows(
        &mut self,
        app: &App,
        rows: Vec<Weighed>,
        remarks: &mut Remarks,
    ) -> HashSet<UserId> {
        let mut present = HashSet::new();
        let mut seen_usernames = HashSet::new();
        for Weighed { person, account, verdict, mut notes, term, effect, .. } in rows {
            let line = person.line();
            let mut user = person.draft();
            present.extend(account.filter(|_| term.is_some()));
            match &verdict {
                Verdict::Skip(why) => {
                    remarks
                        .skip(line, why.clone().then(message!("({who})", who = person.handle())));
                    continue;
                }
                Verdict::Doubtful(why) => {
                    remarks.skip_unreadable(line, why.clone(), person.email);
                    continue;
                }
                Verdict::Create => {
                    notes.extend(vet_username(&mut user, &mut seen_usernames));
                    self.report.created += 1;
                }
                Verdict::Update => self.report.updated += 1,
                Verdict::Unchanged => self.report.unchanged += 1,
            }
            notes.into_iter().for_each(|note| remarks.note(line, note));

            if let Some(role) = self.report.role.as_mut().filter(|_| term.is_some()) {
                let group = if matches!(effect, Effect::Joins(_)) {
                    &mut role.joins
                } else {
                    &mut role.stays
                };
                group.push(Member {
                    name: user.name(),
                    handle: person.handle(),
                    term: effect.term(app),
                });
            }
            if !matches!(verdict, Verdict::Unchanged) {
                let is_new = matches!(verdict, Verdict::Create);
                self.steps.push(Step {
                    person,
                    term,
                    is_new,
                    keeps_username: !user.username.is_empty(),
                });
            }
        }
        present
    }

    async fn find_leavers(
        &mut self,
        app: &App,
        present: &HashSet<UserId>,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let (Some(list), Some(report)) = (&self.role, &mut self.report.role) else { return Ok(()) };
        report.unreadable = remarks.unreadable;
        report.stays.sort_by_key(|member| member.term.is_none());
        if !list.choice.sync {
            return Ok(());
        }

        let mut holders = app.store.scan::<User>(Some((GRANT, &list.role.id)));
        while let Some(mut user) = holders.next().await? {
            if present.contains(&user.id) {
                continue;
            }
            let effect = Effect::of(app, &list.role.id, &mut user, |user| list.take(user, TRIAL));
            if effect != Effect::Nothing
                && let Some(line) = remarks.line_that_may_be(&user)
            {
                remarks.note(
                    line,
                    message!("It may be about {name}, who keeps the role.", name = user.name()),
                );
            } else if effect != Effect::Nothing {
                report.leaves.push(effect.member(app, &user, self.choices.is_by_manager));
                self.leavers.push(user.id);
            } else if user.terms(&list.role.id).any(|term| term.holds(app.now())) {
                report.kept_by_hand += 1;
            }
        }
        Ok(())
    }
}

fn note_left_out_cells(row: &mut Weighed, user: &User) {
    for cell in row.person.attribute_cells(user).iter().filter(|cell| cell.is_left_out()) {
        row.notes.push(message!(
            "The cell under “{heading}” is left out: it has more than {max} characters, or is a password hash.",
            heading = format!("{:.60}", cell.heading),
            max = Attribute::MAX_CHARS
        ));
    }
}
