//! `lanyard serve` and `lanyard health`: runs the server until a signal stops it, and asks if it is ready.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use tokio::sync::watch;

use crate::model::settings::{Database, Settings};
use crate::model::time::Clock;
use crate::service::admin::settings::providers;
use crate::service::base::admin::Operator;
use crate::service::instance::Instance;
use crate::service::sign_in::first_admin;
use crate::service::sites::role_register;
use crate::service::{App, startup};
use crate::web;

pub async fn run(settings: Settings) -> anyhow::Result<()> {
    let stop = stop_signal()?;
    let listener = TcpListener::bind(settings.listen)
        .with_context(|| format!("cannot listen on {} (LANYARD_LISTEN)", settings.listen))?;
    let app = startup::open(settings, Clock::default()).await?;
    settle(&app).await?;
    let settings = &app.settings;
    warn_of_missing_settings(settings);

    // The link is a secret and logs are often sent elsewhere, so it is printed and not logged.
    if let Some(link) = first_admin::offer(&app, &Operator::at_command_line()).await? {
        println!(
            "\nCreate the first admin with this link. It works once, for 24 hours:\n\n    {link}\n"
        );
    }

    let store = if matches!(settings.database, Database::Sqlite(_)) { "SQLite" } else { "MongoDB" };
    tracing::info!(listen = %listener.local_addr()?, url = settings.home.origin(), store, "ready");
    until(Arc::new(Instance::new(app)), listener, stop).await?;
    tracing::info!("stopped");
    Ok(())
}

/// Does what only a starting server may, since a command can be run with other settings than the real ones.
pub async fn settle(app: &App) -> anyhow::Result<()> {
    let operator = Operator::at_command_line();
    role_register::settle(app, &operator).await?;
    providers::note_services(app, &operator).await
}

fn warn_of_missing_settings(settings: &Settings) {
    if settings.smtp_url.is_none() {
        let folder = settings.data_dir.join("mail");
        tracing::warn!(
            "no mail server is set, so mail is written to {}; set one in the console, or in LANYARD_SMTP_URL",
            folder.display()
        );
    }
    if settings.home.is_secure() && settings.trusted_proxies.is_empty() {
        tracing::warn!(
            "LANYARD_TRUSTED_PROXIES is not set, so all visitors share the proxy's rate limits"
        );
    }
}

/// Serves until `stop`, then lets requests and tasks in hand finish.
pub async fn until(
    instance: Arc<Instance>,
    listener: TcpListener,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    // `settle` may have written to their record.
    instance.follow_settings().await?;
    let server = web::server(instance.clone(), listener)?;
    let http = server.handle();
    let mut server = tokio::spawn(server);
    let (stop_workers, stopping) = watch::channel(false);
    let workers = tokio::spawn(async move { instance.work(stopping).await });
    tokio::select! {
        ended = &mut server => return Ok(ended??),
        () = stop => {}
    }

    stop_workers.send_replace(true);
    // A task that is cut off here stays in the outbox.
    let _ = tokio::join!(http.stop(true), tokio::time::timeout(web::SHUTDOWN_GRACE, workers));
    Ok(server.await??)
}

#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Asks the running server whether it is ready. With this, a container's health check needs no curl.
pub fn probe(settings: &Settings) -> anyhow::Result<()> {
    let patience = Duration::from_secs(5);
    let mut stream = TcpStream::connect_timeout(&settings.listen, patience)
        .with_context(|| format!("nothing answers at {}", settings.listen))?;
    stream.set_read_timeout(Some(patience))?;
    stream.write_all(b"GET /readyz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")?;
    let mut status = [0; 12];
    stream.read_exact(&mut status).context("the server did not answer")?;
    ensure!(status.ends_with(b" 200"), "the server is not ready");
    Ok(())
}
