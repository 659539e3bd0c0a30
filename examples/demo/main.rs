//! Lanyard with a sample club, in a folder that is deleted afterwards: `cargo run --example demo`.
//! `DEMO_PORT` moves it from ports 8000 and 8001.
//!
//! `club` says who and what is in the club, and `sites` serves its sites behind the middleware.

mod club;
mod sites;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, ExitCode, Stdio};

use anyhow::{Context, ensure};

/// Browsers look up any name under `localhost` by themselves.
const DOMAIN: &str = "club.localhost";

/// In this variable's presence, this program is the `lanyard` command.
const AS_LANYARD: &str = "DEMO_AS_LANYARD";

struct Demo {
    folder: PathBuf,
    /// Lanyard listens here, and the sites on the next port.
    port: u16,
}

impl Demo {
    fn public_url(&self) -> String {
        format!("http://auth.{DOMAIN}:{}", self.port)
    }

    /// Where programs reach Lanyard, since they may not find it by its name.
    fn direct_url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    fn site_url(&self, subdomain: &str) -> String {
        format!("http://{subdomain}.{DOMAIN}:{}", self.port + 1)
    }

    /// With none of the user's own settings, so that the demo never touches a real database.
    fn lanyard(&self) -> anyhow::Result<Command> {
        let mut command = Command::new(std::env::current_exe()?);
        command.current_dir(&self.folder).stdout(Stdio::null()).env_clear().env(AS_LANYARD, "1");
        command.env("LANYARD_LISTEN", format!("127.0.0.1:{}", self.port));
        command.env("LANYARD_PUBLIC_URL", self.public_url());
        command.env("LANYARD_COOKIE_DOMAIN", DOMAIN);
        command.env("LANYARD_LOG_LEVEL", "error");
        Ok(command)
    }

    /// Runs a `lanyard` command to its end.
    fn run(&self, args: &[&str], input: &str) -> anyhow::Result<()> {
        let mut child = self.lanyard()?.args(args).stdin(Stdio::piped()).spawn()?;
        child.stdin.take().context("no pipe")?.write_all(input.as_bytes())?;
        ensure!(child.wait()?.success(), "lanyard {} failed", args.join(" "));
        Ok(())
    }
}

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        drop((self.0.kill(), self.0.wait()));
    }
}

fn main() -> anyhow::Result<ExitCode> {
    if std::env::var_os(AS_LANYARD).is_some() {
        return Ok(lanyard::run());
    }
    let port =
        std::env::var("DEMO_PORT").map_or(Ok(8000), |port| port.parse()).context("DEMO_PORT")?;
    std::net::TcpListener::bind(("127.0.0.1", port))
        .with_context(|| format!("port {port} is taken; set DEMO_PORT"))?;

    let folder = tempfile::tempdir()?;
    let demo = Demo { folder: folder.path().to_owned(), port };
    club::add_people(&demo)?;
    let _server = Server(demo.lanyard()?.spawn()?);
    actix_web::rt::System::new().block_on(serve(&demo))?;
    Ok(ExitCode::SUCCESS)
}

async fn serve(demo: &Demo) -> anyhow::Result<()> {
    let registered = club::add_sites_and_pictures(demo).await?;
    let sites = sites::server(demo, registered)?;

    println!("\nOpen {} in Chrome or Firefox, and sign in.", demo.public_url());
    println!("Every password is: {}\n", club::PASSWORD);
    for user in &club::USERS {
        println!("    {:20}{}", user.email, user.about);
    }
    println!("\nCtrl-C ends the demo.");
    Ok(sites.await?)
}
