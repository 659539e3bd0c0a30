//! `lanyard init`: writes the first settings, and says what to do next.

use std::fs::OpenOptions;
use std::io::Write;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use clap::Args;
use url::Url;

use super::{address, questions};
use crate::cli::installation::{self, shown, sudo};
use crate::config;
use crate::config::place::Place;
use crate::model::host;
use crate::model::problems::one_line;
use crate::model::settings::Home;

const USUAL_LISTEN: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 8000);

#[derive(Args)]
pub struct Flags {
    /// Where members will sign in, such as auth.club.example
    #[arg(long)]
    url: Option<String>,
    /// The club's name, for pages and mail
    #[arg(long)]
    name: Option<String>,
    /// Every site under it gets the sign-in cookie; "none" keeps that on Lanyard's own host
    #[arg(long, value_name = "DOMAIN")]
    cookie_domain: Option<String>,
    /// The address and port to listen on, if not 127.0.0.1:8000
    #[arg(long, value_name = "ADDRESS:PORT")]
    listen: Option<SocketAddr>,
    /// Print the settings and write no file, as for a container
    #[arg(long)]
    print: bool,
}

struct Answers {
    home: Home,
    name: String,
    listen: SocketAddr,
}

pub fn run(flags: Flags) -> anyhow::Result<()> {
    if flags.print {
        let answers = Answers::gather(flags)?;
        std::io::stdout().write_all(answers.settings_text()?.as_bytes())?;
        eprintln!("{}\n{}", answers.who_gets_the_cookie(), answers.what_is_open());
        return Ok(());
    }

    let place = Place::find(&config::environment()?);
    installation::require_access(&place)?;
    let file = shown(&place.settings_file);
    ensure!(
        file.symlink_metadata().is_err(),
        "{} exists, so nothing was changed. Edit it, or see what a new one would say with `lanyard init --print`",
        file.display()
    );

    let answers = Answers::gather(flags)?;
    let data_folder = place.state_folder().unwrap_or(Path::new("."));
    create(&file, &answers.settings_text()?, data_folder)
        .with_context(|| format!("cannot write {}", file.display()))?;

    let mut out = std::io::stdout().lock();
    writeln!(out, "Wrote {}.\n", file.display())?;
    if ["data/lanyard.db", "keys/sealing.key"].iter().any(|old| data_folder.join(old).exists()) {
        writeln!(
            out,
            "The data and keys in {} stay as they are. If they were used under another\n\
             address, members must sign in again and make new passkeys.\n",
            shown(data_folder).display()
        )?;
    }
    writeln!(out, "{}\nNext:\n", answers.who_gets_the_cookie())?;
    for (number, step) in (1..).zip(answers.next_steps(&place)) {
        writeln!(out, "{number}. {step}\n")?;
    }
    Ok(writeln!(out, "{}", answers.what_is_open())?)
}

/// The file may come to hold passwords, so only its maker and the server can read it.
fn create(path: &Path, text: &str, data_folder: &Path) -> std::io::Result<()> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)?;
    }
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create_new(true).open(path)?;

    let outcome = sudo::share_with_owner_of(data_folder, &file)
        .and_then(|()| file.write_all(text.as_bytes()))
        .and_then(|()| file.sync_all());
    if outcome.is_err() {
        // Half a file would stand in the way of the next try.
        let _ = std::fs::remove_file(path);
    }
    outcome
}

fn checked_name(typed: &str) -> anyhow::Result<String> {
    let name = one_line(typed, 60).map_err(|_| anyhow!("a name has at most 60 characters"))?;
    ensure!(!name.is_empty(), "the name is empty");
    Ok(name)
}

fn checked_home(url: &Url, cookie_domain: &str) -> anyhow::Result<Home> {
    let domain = Some(cookie_domain.trim()).filter(|typed| !matches!(*typed, "" | "none"));
    config::home(url.clone(), domain.map(str::to_owned))
}

impl Answers {
    fn gather(flags: Flags) -> anyhow::Result<Self> {
        ensure!(
            questions::can_ask() || (flags.url.is_some() && flags.name.is_some()),
            "there is no terminal to ask at, so give both answers as flags:\n\
             lanyard init --url auth.club.example --name \"Chess Club\""
        );

        let read_url =
            |typed: &str| address::public_url(typed, flags.listen.unwrap_or(USUAL_LISTEN).port());
        let url = match &flags.url {
            Some(typed) => read_url(typed).context("--url")?,
            None => questions::ask(
                "Where will members sign in? For example auth.club.example",
                "",
                read_url,
            )?,
        };
        let name = match &flags.name {
            Some(typed) => checked_name(typed).context("--name")?,
            None => questions::ask("What is the club called?", "", checked_name)?,
        };
        let home = match (&flags.cookie_domain, address::cookie_domain(&url)) {
            (Some(typed), _) => checked_home(&url, typed).context("--cookie-domain")?,
            (None, Some(likely)) if flags.url.is_none() => {
                eprintln!(
                    "Every site under the cookie domain gets members' sign-in cookie, so all must be the club's."
                );
                questions::ask("Cookie domain", &host::readable(likely), |typed| {
                    checked_home(&url, typed)
                })?
            }
            (None, likely) => checked_home(&url, likely.unwrap_or_default())?,
        };

        // Plain http has no proxy in front, so the port in the address is Lanyard's own.
        let own_port = url.port().filter(|_| !home.is_secure()).unwrap_or(USUAL_LISTEN.port());
        let listen = flags.listen.unwrap_or(SocketAddr::new(USUAL_LISTEN.ip(), own_port));
        Ok(Self { home, name, listen })
    }

    /// Where a proxy on this machine finds Lanyard. It also connects from that address.
    fn for_proxy(&self) -> SocketAddr {
        if self.listen.ip().is_unspecified() {
            return SocketAddr::new(USUAL_LISTEN.ip(), self.listen.port());
        }
        self.listen
    }

    fn settings_text(&self) -> anyhow::Result<String> {
        let mut text = format!(
            "# Lanyard's settings. After a change here, restart it. `lanyard example-config` lists every key.\n\
             # Mail, the logo and who may join are set in the console, at /admin/settings.\n\n\
             # Where browsers reach Lanyard.\n\
             public_url = \"{}\"\n",
            self.home.origin()
        );
        if let Some(domain) = &self.home.cookie_domain {
            text += "\n# Every site under this domain gets the sign-in cookie, so all must be the club's.\n";
            text += &format!("cookie_domain = \"{domain}\"\n");
        }
        if self.listen != USUAL_LISTEN {
            text +=
                &format!("\n# The address and port to listen on.\nlisten = \"{}\"\n", self.listen);
        }
        if self.home.is_secure() {
            text +=
                "\n# The HTTPS proxy on this machine, which says where each visitor comes from.\n";
            text += &format!("trusted_proxies = [\"{}\"]\n", self.for_proxy().ip());
        }
        text += "\n[backup]\n# A backup is written here every day.\nfolder = \"backups\"\n";
        text += "\n[initial]\n# This holds until an admin changes it in the console.\n";
        text += &format!("brand.name = {}\n", toml::Value::from(self.name.as_str()));

        config::parse(&text, &config::Environment::new())
            .context("these answers give wrong settings")?;
        Ok(text)
    }

    fn who_gets_the_cookie(&self) -> String {
        let own = host::readable(self.home.host());
        let Some(domain) = &self.home.cookie_domain else {
            let mut text =
                format!("Only sites on {own} itself, on any port, get the sign-in cookie.\n");
            if self.home.public_url.domain().is_none() {
                text += "Passkeys do not work on an IP address. Use a host name if you can.\n";
            }
            return text;
        };

        let readable = host::readable(domain);
        let mut text = format!(
            "Every site under {readable} gets the sign-in cookie, so all of them must be the club's.\n"
        );
        if address::is_institution(domain) {
            text += &format!(
                "Warning: {readable} looks like a whole university or school. Anyone who runs a site there\n\
                 could act as your members at your sites. Set cookie_domain to a name that only the club has.\n"
            );
        } else if let Some(parent) = address::parent(domain).filter(|_| domain == self.home.host())
        {
            text += &format!(
                "Sites elsewhere under {} do not, since others may run some of them. They can use\n\
                 OpenID Connect. If all are the club's, set cookie_domain = \"{parent}\".\n",
                host::readable(parent)
            );
        }
        text
    }

    fn next_steps(&self, place: &Place) -> Vec<String> {
        let mut steps = Vec::new();
        if let Some(name) = self.home.public_url.domain().filter(|name| !host::is_local(name)) {
            steps.push(format!(
                "Add this DNS record, with this server's public address (AAAA for an IPv6 one):\n\n\
                 {name}.  A  SERVER-ADDRESS"
            ));
        }
        if self.home.is_secure() {
            steps.push(format!(
                "Put this in /etc/caddy/Caddyfile, and run `sudo systemctl reload caddy`:\n\n\
                 {} {{\n\treverse_proxy {}\n}}",
                self.home.origin().trim_start_matches("https://"),
                self.for_proxy()
            ));
        }
        if place.state_folder().is_some() {
            steps.push("Start Lanyard:\n\nsudo systemctl enable --now lanyard".into());
            steps.push("Open the link that this prints, to become the first admin:\n\nsudo lanyard first-admin".into());
        } else {
            steps.push("Start Lanyard in this folder, and open the link that it prints, to become the first admin:\n\nlanyard serve".into());
        }
        steps
    }

    fn what_is_open(&self) -> String {
        format!(
            "Until you choose otherwise, anyone may join, and no mail leaves this server.\n\
             The checklist at {} leads you through both.",
            self.home.url("/admin/checklist")
        )
    }
}
