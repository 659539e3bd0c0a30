//! The console's actions, from the command line.

use std::io::Write;

use clap::{Args, Subcommand};

use super::conditions::SimpleConditions;
use super::installation::Needs;
use super::{Paging, access_requests, handover, joining, mail, managers, pair, print, user};
use crate::model::club::role_details::Wording;
use crate::model::sites::role::{Power, RoleDraft};
use crate::model::switch::Switch;
use crate::service::App;
use crate::service::admin::api_keys::{self, NewKey};
use crate::service::admin::export::Export;
use crate::service::admin::roles::{self, details, gone_roles, terms};
use crate::service::admin::users::filter::Filter;
use crate::service::admin::{attributes, audit_log, sites, status};
use crate::service::base::admin::{Admin, Operator};
use crate::service::community::discord::pairs;
use crate::service::sites::tile::TileDraft;
use crate::service::users::attributes::AttributeView;

#[derive(Subcommand)]
pub enum Command {
    /// Manage users
    #[command(subcommand)]
    User(user::Command),
    /// Manage club roles
    #[command(subcommand)]
    Role(Role),
    /// List and answer requests for access
    #[command(subcommand)]
    Request(access_requests::Command),
    /// Make, list and revoke links that let people join
    #[command(subcommand)]
    JoinLink(joining::JoinLink),
    /// Approve or decline newcomers who wait
    #[command(subcommand)]
    Newcomer(joining::Newcomer),
    /// Publish the club rules that users must accept
    #[command(subcommand)]
    Rules(joining::Rules),
    /// Choose which attributes sites' filters may use, or delete one
    #[command(subcommand)]
    Attribute(Attribute),
    /// List and transfer sites
    #[command(subcommand)]
    Client(Client),
    /// Manage keys for the JSON API
    #[command(subcommand)]
    ApiKey(ApiKey),
    /// Search the audit log, newest first
    Audit {
        #[command(flatten)]
        search: audit_log::Search,
        #[command(flatten)]
        paging: Paging,
    },
    /// Approve duplicates on the Discord server
    #[command(subcommand)]
    Discord(Discord),
    /// Print CSV
    #[command(subcommand)]
    Export(Subject),
    /// Print counts of users, sign-ins and waiting mail
    Status,
    /// List waiting and failed mail, and send it again
    #[command(subcommand)]
    Mail(mail::Command),
    /// Send a mail now, and say whether the mail server took it
    TestMail { to: String },
}

impl Command {
    pub fn needs(&self) -> Needs {
        match self {
            Self::User(user::Command::Add { .. }) => Needs::Nothing,
            Self::User(user::Command::Invite { .. })
            | Self::Role(
                Role::List | Role::Save { .. } | Role::Describe { .. } | Role::Manager(_),
            )
            | Self::JoinLink(joining::JoinLink::Create { .. })
            | Self::Rules(joining::Rules::Publish { .. })
            | Self::Attribute(_)
            | Self::ApiKey(ApiKey::Create { .. })
            | Self::TestMail { .. } => Needs::Settings,
            _ => Needs::Data,
        }
    }
}

#[derive(Subcommand)]
pub enum Role {
    /// List every role
    List,
    /// List who holds a role
    Holders {
        role: String,
        #[command(flatten)]
        paging: Paging,
    },
    /// List who was granted a role, with past and coming terms
    Grants {
        role: String,
        #[command(flatten)]
        paging: Paging,
    },
    /// Give several of those users a new last day
    Renew {
        role: String,
        #[arg(required = true)]
        users: Vec<String>,
        /// The new last day, as YYYY-MM-DD
        #[arg(long)]
        until: String,
    },
    /// Create a club role, or replace its filter
    Save {
        name: String,
        #[command(flatten)]
        simple: SimpleConditions,
        /// A pattern; may be repeated. With no condition at all, the role is only ever granted
        #[arg(long, value_name = "FIELD=REGEX", value_parser = pair)]
        filter: Vec<(String, String)>,
        /// none, member or admin
        #[arg(long, value_parser = Power::named)]
        power: Option<Power>,
        #[command(flatten)]
        words: RoleWords,
    },
    /// Set a club role's title or description, and change nothing else
    Describe {
        role: String,
        #[command(flatten)]
        words: RoleWords,
    },
    /// Choose who manages a club role
    #[command(subcommand)]
    Manager(managers::Command),
    /// Delete a club role and its grants
    Delete { role: String },
    /// Pass a club role to its next holders
    #[command(subcommand)]
    Handover(handover::Command),
    /// List the roles that have left the settings, and whose grants are kept
    Gone,
    /// Hand the grants and rules of a role that is gone to a present one
    Restore {
        role: String,
        /// The present role, if it has another name
        #[arg(long, default_value = "", hide_default_value = true)]
        to: String,
    },
    /// Delete the grants of a role that is gone
    Discard { role: String },
}

#[derive(Args)]
pub struct RoleWords {
    /// What people see in place of its name; empty removes it
    #[arg(long)]
    title: Option<String>,
    /// What the role is for; empty removes it
    #[arg(long)]
    description: Option<String>,
}

#[derive(Subcommand)]
pub enum Attribute {
    /// List every attribute
    List,
    /// Let sites' filters use it; any member can then work out its values
    Open { name: String },
    /// Make it private; filters that exist keep working
    Close { name: String },
    /// Take it from every user, for good
    Delete { name: String },
}

#[derive(Subcommand)]
pub enum Client {
    /// List every site
    List(Paging),
    /// Spare a site's users the OpenID Connect consent page
    Trust {
        client: String,
        /// Ask them again
        #[arg(long)]
        undo: bool,
    },
    /// Change how a site appears on the home page; an empty value clears one
    Tile {
        client: String,
        #[arg(long)]
        name: Option<String>,
        #[arg(long)]
        description: Option<String>,
        /// A path, or a whole address on the site's own host
        #[arg(long)]
        start_url: Option<String>,
    },
    /// Keep a site off the home page, whatever its owners choose
    Hide {
        client: String,
        /// Leave it to the owners again
        #[arg(long)]
        undo: bool,
    },
    /// Make these users the only owners of a site, which is named by id or host
    Transfer {
        client: String,
        #[arg(required = true)]
        users: Vec<String>,
    },
}

#[derive(Subcommand)]
pub enum ApiKey {
    /// List the keys, without their secrets
    List,
    /// Make a key and print it
    Create {
        name: String,
        /// Such as users:read; may be repeated
        #[arg(long = "scope", value_name = "SCOPE")]
        scopes: Vec<String>,
        /// The last day, as YYYY-MM-DD
        #[arg(long, default_value = "")]
        until: String,
    },
    /// End a key at once
    Revoke { id: String },
}

#[derive(Subcommand)]
pub enum Discord {
    /// List the pairs that wait
    Duplicates,
    /// Allow one pair, and print its resume link
    Approve { id: String },
}

#[derive(Subcommand)]
pub enum Subject {
    /// All users, or those who fit the filters
    Users(Filter),
    /// The audit log
    Audit(audit_log::Search),
}

pub async fn run(app: &App, command: Command) -> anyhow::Result<()> {
    let operator = &Operator::at_command_line();
    let admin = &operator.as_admin();
    match command {
        Command::User(command) => user::run(app, operator, command).await,
        Command::Role(command) => run_role(app, admin, command).await,
        Command::Request(command) => access_requests::run(app, admin, command).await,
        Command::JoinLink(command) => joining::run_link(app, admin, command).await,
        Command::Newcomer(command) => joining::run_newcomer(app, admin, command).await,
        Command::Rules(command) => joining::run_rules(app, admin, command).await,
        Command::Attribute(command) => run_attribute(app, admin, command).await,
        Command::Client(command) => run_site(app, admin, command).await,
        Command::ApiKey(command) => run_api_key(app, operator, command).await,
        Command::Audit { search, paging } => {
            print(&audit_log::search(app, admin, &search, &paging.cursor()?).await?)
        }
        Command::Export(subject) => export(app, admin, subject).await,
        Command::Discord(Discord::Duplicates) => print(&pairs::duplicates(app, admin).await?),
        Command::Discord(Discord::Approve { id }) => print(&pairs::approve(app, admin, &id).await?),
        Command::Status => print(&status::read(app, admin).await?),
        Command::Mail(command) => mail::run(app, admin, command).await,
        Command::TestMail { to } => mail::send_test(app, admin, &to).await,
    }
}

async fn run_role(app: &App, admin: &Admin, command: Role) -> anyhow::Result<()> {
    match command {
        Role::List => print(&roles::all(app, admin).await?)?,
        Role::Holders { role, paging } => {
            print(&roles::holders(app, admin, &role, &paging.cursor()?).await?)?;
        }
        Role::Grants { role, paging } => {
            print(&terms::grantees(app, admin, &role, &paging.cursor()?).await?)?;
        }
        Role::Renew { role, users, until } => {
            terms::renew(app, admin, &role, &users, &until).await?
        }
        Role::Save { name, simple, filter, power, words } => {
            let wording = Wording::checked(words.title, words.description)?;
            let draft = RoleDraft::new(name, filter).and(simple.into_conditions());
            let role = roles::save(app, admin, &draft, power).await?;
            print(&details::describe(app, admin, &role.name, &wording).await?)?;
        }
        Role::Describe { role, words } => {
            let wording = Wording::checked(words.title, words.description)?;
            print(&details::describe(app, admin, &role, &wording).await?)?;
        }
        Role::Manager(command) => managers::run(app, admin, command).await?,
        Role::Delete { role } => roles::delete(app, admin, &role).await?,
        Role::Handover(command) => handover::run(app, admin, command).await?,
        Role::Gone => print(&gone_roles::all(app, admin).await?)?,
        Role::Restore { role, to } => gone_roles::restore(app, admin, &role, &to).await?,
        Role::Discard { role } => gone_roles::discard(app, admin, &role).await?,
    }
    Ok(())
}

async fn run_attribute(app: &App, admin: &Admin, command: Attribute) -> anyhow::Result<()> {
    let attribute = match command {
        Attribute::List => return print(&attributes::all(app, admin).await?),
        Attribute::Delete { name } => return print(&attributes::delete(app, admin, &name).await?),
        Attribute::Open { name } => AttributeView { name, private: false },
        Attribute::Close { name } => AttributeView { name, private: true },
    };
    print(&attributes::set(app, admin, attribute).await?)
}

async fn run_site(app: &App, admin: &Admin, command: Client) -> anyhow::Result<()> {
    match command {
        Client::List(paging) => print(&sites::all(app, admin, &paging.cursor()?).await?),
        Client::Transfer { client, users } => {
            print(&sites::transfer(app, admin, &client, &users).await?)
        }
        Client::Tile { client, name, description, start_url } => {
            let draft = TileDraft { name, description, start_url, hidden_by_owner: None };
            print(&sites::change_tile(app, admin, &client, &draft).await?)
        }
        Client::Hide { client, undo } => {
            print(&sites::set_hidden(app, admin, &client, Switch::on_if(!undo)).await?)
        }
        Client::Trust { client, undo } => {
            let trusted = Switch::on_if(!undo);
            print(&sites::set_trusted(app, admin, &client, trusted).await?)
        }
    }
}

async fn run_api_key(app: &App, operator: &Operator, command: ApiKey) -> anyhow::Result<()> {
    let admin = &operator.as_admin();
    match command {
        ApiKey::List => print(&api_keys::all(app, admin).await?)?,
        ApiKey::Create { name, scopes, until } => {
            let maker = api_keys::Maker::AtCommandLine(operator);
            let new = NewKey { name: &name, scopes, until: &until };
            let key = api_keys::create(app, maker, new).await?;
            println!("{key}");
        }
        ApiKey::Revoke { id } => api_keys::revoke(app, admin, &id).await?,
    }
    Ok(())
}

async fn export(app: &App, admin: &Admin, subject: Subject) -> anyhow::Result<()> {
    let mut export = match subject {
        Subject::Users(filter) => Export::users(app, admin, &filter).await?,
        Subject::Audit(search) => Export::events(app, admin, search).await?,
    };
    while let Some(bytes) = export.next(app).await? {
        std::io::stdout().write_all(&bytes)?;
    }
    Ok(())
}
