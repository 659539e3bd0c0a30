//! Opens the database and the keys, and brings them in step with this release and the settings.

use super::App;
use super::admin::doctor::{Finding, Obstacle};
use super::admin::settings::stored;
use super::admin::upgrade;
use super::base::role_index;
use super::sites::{packages, role_register};
use super::worker::reactions;
use crate::model::settings::{Database, Settings};
use crate::model::time::Clock;
use crate::store::Store;

pub async fn open(settings: Settings, clock: Clock) -> anyhow::Result<App> {
    let store = Store::open(&settings.database, clock.clone()).await?;
    with_store(settings, store, clock).await
}

pub async fn with_store(settings: Settings, store: Store, clock: Clock) -> anyhow::Result<App> {
    let app = without_console(settings, store, clock).await?;
    let mut app = stored::applied_to(&app).await?;
    role_register::identify(&mut app).await?;
    role_index::check_settings(&app).await?;
    packages::publish(&app).await?;
    Ok(app)
}

/// For `lanyard settings`, which must also work when the console's settings no longer fit the file's.
/// It then leaves them out, and returns why.
pub async fn open_for_settings(settings: Settings) -> anyhow::Result<(App, Option<anyhow::Error>)> {
    let clock = Clock::default();
    let store = Store::open(&settings.database, clock.clone()).await?;
    let app = without_console(settings, store, clock).await?;
    Ok(match stored::applied_to(&app).await {
        Ok(app) => (app, None),
        Err(misfit) => (app, Some(misfit)),
    })
}

async fn without_console(settings: Settings, store: Store, clock: Clock) -> anyhow::Result<App> {
    store.require_whole().await?;
    let app = App::new(settings, store, clock, reactions::react).await?;
    // First, so that an earlier release never opens a database that has a register.
    upgrade::run(&app).await?;
    Ok(app)
}

/// Creates no database, and says which step failed.
pub async fn open_for_doctor(settings: Settings) -> Result<App, Obstacle> {
    let broken = |subject, cause: anyhow::Error| Obstacle {
        subject,
        finding: Finding::Broken(format!("{cause:#}")),
    };
    if !Store::exists(&settings.database).await.map_err(|cause| broken("database", cause))? {
        let name = match &settings.database {
            Database::Sqlite(path) => path.display().to_string(),
            Database::Mongo(_) => "the database on MongoDB".into(),
        };
        let text = format!("{name} does not exist yet; the first start makes it, and the keys");
        return Err(Obstacle { subject: "database", finding: Finding::Doubtful(text) });
    }
    let clock = Clock::default();
    let store = Store::open(&settings.database, clock.clone()).await;
    let store = store.map_err(|cause| broken("database", cause))?;
    with_store(settings, store, clock).await.map_err(|cause| broken("keys and database", cause))
}
