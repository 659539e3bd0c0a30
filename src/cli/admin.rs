//! The console's actions, from the command line.

use clap::Subcommand;

use super::installation::Needs;
use super::output::{self, confirm, people, report, show};
use super::{Paging, access_requests, joining, mail, role, user};
use crate::model::switch::Switch;
use crate::service::App;
use crate::service::account::activity;
use crate::service::admin::api_keys::{self, NewKey};
use crate::service::admin::export::Export;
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
    Role(role::Command),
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
                role::Command::List | role::Command::Save { .. } | role::Command::Describe { .. },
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
        Command::Role(command) => role::run(app, admin, command).await,
        Command::Request(command) => access_requests::run(app, admin, command).await,
        Command::JoinLink(command) => joining::run_link(app, admin, command).await,
        Command::Newcomer(command) => joining::run_newcomer(app, admin, command).await,
        Command::Rules(command) => joining::run_rules(app, admin, command).await,
        Command::Attribute(command) => run_attribute(app, admin, command).await,
        Command::Client(command) => run_site(app, admin, command).await,
        Command::ApiKey(command) => run_api_key(app, operator, command).await,
        Command::Audit { search, paging } => audit(app, admin, &search, &paging).await,
        Command::Export(subject) => export(app, admin, subject).await,
        Command::Discord(_) if app.settings.discord.is_none() => {
            anyhow::bail!("the settings have no [discord] section, so no Discord server is set up")
        }
        Command::Discord(Discord::Duplicates) => {
            show(app, &*pairs::duplicates(app, admin).await?, output::server::duplicates)
        }
        Command::Discord(Discord::Approve { id }) => {
            let pair = pairs::approve(app, admin, &id).await?;
            let link = pair.resume_link.as_deref().unwrap_or_default();
            report(&pair, format!("Approved. Send {} this link to go on: {link}", pair.discord))
        }
        Command::Status => show(app, &status::read(app, admin).await?, output::server::status),
        Command::Mail(command) => mail::run(app, admin, command).await,
        Command::TestMail { to } => mail::send_test(app, admin, &to).await,
    }
}

async fn run_attribute(app: &App, admin: &Admin, command: Attribute) -> anyhow::Result<()> {
    match command {
        Attribute::List => {
            show(app, &*attributes::all(app, admin).await?, output::roles::attributes)
        }
        Attribute::Delete { name } => {
            let deleted = attributes::delete(app, admin, &name).await?;
            report(
                &deleted,
                format!("Deleted {}, which {} had.", deleted.name, people(deleted.users)),
            )
        }
        Attribute::Open { name } => {
            let open = attributes::set(app, admin, AttributeView { name, private: false }).await?;
            report(&open, format!("Sites' filters may now use {}.", open.name))
        }
        Attribute::Close { name } => {
            let closed = attributes::set(app, admin, AttributeView { name, private: true }).await?;
            report(
                &closed,
                format!("{} is private now. Filters that exist keep working.", closed.name),
            )
        }
    }
}

async fn run_site(app: &App, admin: &Admin, command: Client) -> anyhow::Result<()> {
    match command {
        Client::List(paging) => {
            show(app, &sites::all(app, admin, &paging.cursor()?).await?, output::server::sites)
        }
        Client::Transfer { client, users } => {
            let site = sites::transfer(app, admin, &client, &users).await?;
            report(
                &site,
                format!("{} now belongs to {}.", site.host, output::server::owners(&site)),
            )
        }
        Client::Tile { client, name, description, start_url } => {
            let draft = TileDraft { name, description, start_url, hidden_by_owner: None };
            show(app, &sites::change_tile(app, admin, &client, &draft).await?, output::server::tile)
        }
        Client::Hide { client, undo } => {
            let site = sites::set_hidden(app, admin, &client, Switch::on_if(!undo)).await?;
            if undo {
                return report(
                    &site,
                    format!("Its owners choose whether {} is on the home page.", site.host),
                );
            }
            report(&site, format!("{} stays off the home page.", site.host))
        }
        Client::Trust { client, undo } => {
            let site = sites::set_trusted(app, admin, &client, Switch::on_if(!undo)).await?;
            if undo {
                return report(&site, format!("{} is no longer marked as trusted.", site.host));
            }
            report(&site, format!("{} is trusted, so its users see no consent page.", site.host))
        }
    }
}

async fn run_api_key(app: &App, operator: &Operator, command: ApiKey) -> anyhow::Result<()> {
    let admin = &operator.as_admin();
    match command {
        ApiKey::List => show(app, &*api_keys::all(app, admin).await?, output::server::api_keys),
        ApiKey::Create { name, scopes, until } => {
            let maker = api_keys::Maker::AtCommandLine(operator);
            let new = NewKey { name: &name, scopes, until: &until };
            let key = api_keys::create(app, maker, new).await?;
            output::plain(&key, format!("Made the key {name}. It is shown only now:"))
        }
        ApiKey::Revoke { id } => {
            api_keys::revoke(app, admin, &id).await?;
            confirm("The key no longer works.")
        }
    }
}

/// Programs get the events as they are stored, and people the console's sentences.
async fn audit(
    app: &App,
    admin: &Admin,
    search: &audit_log::Search,
    paging: &Paging,
) -> anyhow::Result<()> {
    let events = audit_log::search(app, admin, search, &paging.cursor()?).await?;
    if !output::is_for_people() {
        return output::print_json(&events);
    }
    let lines = activity::for_admin(app, admin, events).await?;
    output::draw_for_people(app, |screen| output::server::audit(screen, &lines))
}

async fn export(app: &App, admin: &Admin, subject: Subject) -> anyhow::Result<()> {
    let mut export = match subject {
        Subject::Users(filter) => Export::users(app, admin, &filter).await?,
        Subject::Audit(search) => Export::events(app, admin, search).await?,
    };
    while let Some(bytes) = export.next(app).await? {
        output::csv(&bytes)?;
    }
    Ok(())
}
