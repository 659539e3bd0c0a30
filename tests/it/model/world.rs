//! One run: the server, the model, and the story of what has been done to both.

use std::fmt;
use std::time::{Duration, UNIX_EPOCH};

use super::club::{
    ALWAYS, AccountNo, BrowserNo, Chooser, Club, DAY, Day, FOR_GOOD, Policy, SessionNo, Settings,
    Term, Time, Verdict, require,
};
use super::dice::Dice;
use crate::support::*;

/// 1 January 2080: after the real day on which the database is made, and before the provider's
/// tokens expire.
const START: Time = 3_471_292_800;
/// What a step takes. No lifetime is a multiple of it, so no step falls on the very second of an
/// expiry, where the docs do not say which side counts.
pub const TICK: Time = 11;

pub struct World {
    pub club: Club,
    pub dice: Dice,
    pub app: TestApp,
    pub upstream: Upstream,
    /// An admin's script, with a key from the command line.
    pub api: Browser,
    pub browsers: Vec<Browser>,
    /// Whether the present step looks for a case that must be refused, such as the wrong person.
    pub seeks_refusal: bool,
    /// Why something was refused in the present step.
    pub refusals: Vec<&'static str>,
    seed: u64,
    story: Vec<String>,
}

impl World {
    pub async fn new(seed: u64) -> Self {
        let club = Club::new(START);
        let upstream = Upstream::start();
        let app = spawn_app().await;
        let api = app.keyed(&["users:write", "roles:write", "clients:write"]).await;
        let dice = Dice::new(seed);
        let mut world = Self {
            club,
            dice,
            app,
            upstream,
            api,
            browsers: Vec::new(),
            seeks_refusal: false,
            refusals: Vec::new(),
            seed,
            story: Vec::new(),
        };
        world.restart().await;
        world
    }

    /// Starts the server again with the model's settings.
    pub async fn restart(&mut self) {
        let file = settings_file(&self.club.settings, &self.upstream);
        self.app.restart_with_stopped_clock(self.club.now, &file).await;
        for browser in self.browsers.iter_mut().chain([&mut self.api]) {
            *browser = browser.at(&self.app.base);
        }
    }

    /// Moves both clocks by this much, rounded up to whole ticks.
    pub fn pass(&mut self, span: Time) {
        let seconds = span.unsigned_abs().next_multiple_of(TICK.unsigned_abs());
        self.club.now += seconds as Time;
        self.app.advance(Duration::from_secs(seconds));
    }

    /// Moves both clocks to just after the midnight at which the day begins.
    pub fn pass_to(&mut self, day: Day) {
        self.pass(day * DAY + 1 - self.club.now);
    }

    pub fn new_browser(&mut self) -> BrowserNo {
        self.browsers.push(self.app.browser());
        self.browsers.len() - 1
    }

    pub fn browser_of(&self, session: SessionNo) -> &Browser {
        &self.browsers[self.club.sessions[session].browser]
    }

    /// Begins a step by saying what it does.
    pub fn say(&mut self, what: String) {
        self.story.push(what);
    }

    pub fn steps_taken(&self) -> usize {
        self.story.len()
    }

    /// One of the items, and in the next step the one after it.
    pub fn in_turn<T>(&self, items: impl Iterator<Item = T>) -> Option<T> {
        let items: Vec<T> = items.collect();
        let index = self.steps_taken().checked_rem(items.len())?;
        items.into_iter().nth(index)
    }

    /// A session as the story names it.
    pub fn actor(&self, session: SessionNo) -> String {
        format!("Account {} (session {session})", self.club.sessions[session].who)
    }

    /// Makes `change` to the model, unless it fails or takes away the last admin. The server's
    /// reply must say the same. `None` if both refused.
    #[track_caller]
    pub fn expect(
        &mut self,
        reply: &Reply,
        change: impl FnOnce(&mut Club) -> Verdict,
    ) -> Option<()> {
        self.expect_that(is_accepted(reply), reply, change)
    }

    /// Like `expect`, where the reply's status does not tell whether the server did it.
    #[track_caller]
    pub fn expect_that(
        &mut self,
        was_done: bool,
        reply: &Reply,
        change: impl FnOnce(&mut Club) -> Verdict,
    ) -> Option<()> {
        let before = self.club.clone();
        self.expect_unguarded(was_done, reply, |club| {
            change(club)?;
            require(club.keeps_an_admin_of(&before), "it would remove the last admin")
        })
    }

    /// Like `expect_that`, for the few changes that the rule of the last admin does not stop.
    #[track_caller]
    pub fn expect_unguarded(
        &mut self,
        was_done: bool,
        reply: &Reply,
        change: impl FnOnce(&mut Club) -> Verdict,
    ) -> Option<()> {
        assert!(reply.status < 500 && reply.status != 429, "{}", summary(reply));
        let mut after = self.club.clone();
        if let Err(why_not) = change(&mut after) {
            assert!(!was_done, "The server must refuse, since {why_not}. {}", summary(reply));
            self.note_refusal(why_not);
            return None;
        }
        assert!(was_done, "The server must allow this. {}", summary(reply));
        self.club = after;
        Some(())
    }

    /// Learns the id and username that the server chose, if the step made an account.
    pub async fn meet_newcomer(&mut self) {
        let Some(who) = self.club.present().find(|&who| self.club.accounts[who].id.is_empty())
        else {
            return;
        };
        self.note(&format!("That makes account {who}."));
        let path = format!("/api/v1/users/{}", email(self.club.accounts[who].addresses[0]));
        let user = self.api.get(&path).await.expect(200).json();
        self.club.accounts[who].id = text(&user["id"]);
        if let Err(why_not) = self.club.rename(who, &text(&user["username"]), Chooser::User) {
            panic!("It must not be called {}, since {why_not}.", user["username"]);
        }
    }

    pub fn id_of(&self, who: AccountNo) -> &str {
        &self.club.accounts[who].id
    }

    pub fn note_refusal(&mut self, why_not: &'static str) {
        self.note(&format!("Refused, since {why_not}."));
        self.refusals.push(why_not);
    }

    /// Adds to what the present step has said.
    pub fn note(&mut self, more: &str) {
        let step = self.story.last_mut().expect("an operation says what it does first");
        *step = format!("{step} {more}");
    }
}

impl Drop for World {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("\nThe run with LANYARD_MODEL_SEEDS={} failed at its last step:", self.seed);
            for (index, step) in self.story.iter().enumerate() {
                eprintln!("{:4}. {step}", index + 1);
            }
        }
    }
}

/// A redirect is how a form says yes, unless it asks the user to sign in first.
pub fn is_accepted(reply: &Reply) -> bool {
    let target = reply.header("location").trim_start_matches(ORIGIN);
    let asks_to_sign_in = ["/login?", "/login/again", "/login/renew/needed"]
        .iter()
        .any(|page| target.starts_with(page));
    reply.status < 400 && !asks_to_sign_in
}

fn summary(reply: &Reply) -> String {
    let main = reply.body.rsplit("<main>").next().unwrap();
    let words = main.split_whitespace().collect::<Vec<_>>().join(" ");
    format!("It answered {} {} {words:.600}", reply.status, reply.header("location"))
}

#[track_caller]
pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is not text")).to_owned()
}

pub fn rfc3339(time: Time) -> String {
    let time = UNIX_EPOCH + Duration::from_secs(time.unsigned_abs());
    humantime::format_rfc3339_seconds(time).to_string()
}

/// As a form takes it, which is empty for the open end of a term.
pub fn typed_day(day: Day) -> String {
    if day == ALWAYS || day == FOR_GOOD {
        return String::new();
    }
    rfc3339(day * DAY)[.."YYYY-MM-DD".len()].to_owned()
}

/// For the story.
impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.first != ALWAYS {
            write!(out, "from {} ", typed_day(self.first))?;
        }
        match self.last {
            FOR_GOOD => write!(out, "for good"),
            last => write!(out, "through {}", typed_day(last)),
        }
    }
}

fn settings_file(settings: &Settings, upstream: &Upstream) -> String {
    let Settings { roles, mail, passwords, usernames_are_frozen, .. } = settings;
    let registration = match settings.policy {
        Policy::Open => "open",
        Policy::Invite => "invite",
        Policy::Approval => "approval",
    };
    let reserved = if settings.president_is_reserved { "'president'" } else { "" };
    let admin_filter = if roles.chair_is_admin { "filter = { email = '^chair@' }" } else { "" };
    let extra_role = roles.extra.map_or(String::new(), |(name, power)| {
        format!("[roles.{name}]\npower = '{}'", power.name())
    });
    let provider = upstream.section("oidc");
    let provider_is_on = roles.provider;
    format!(
        "attributes = ['team', 'groups']
        [limits]
        mails_per_address = 1000
        failures_per_account = 1000
        [login]
        mail = {mail}
        password = {passwords}
        registration = '{registration}'
        reserved_usernames = [{reserved}]
        freeze_usernames = {usernames_are_frozen}
        {provider}
        enabled = {provider_is_on}
        roles = ['student']
        attributes = {{ groups = 'groups' }}
        attributes_last = '7d'
        [roles.member]
        [roles.admin]
        {admin_filter}
        {extra_role}"
    )
}
