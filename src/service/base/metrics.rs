//! This instance's counters, for Prometheus.

use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use super::admin::Admin;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::base::task::Task;
use crate::model::message::message;
use crate::model::users::User;
use crate::service::{App, Error, Result};

pub struct Metrics {
    requests: Family<[(&'static str, u16); 1], Counter>,
    seconds: Histogram,
    events: Family<[(&'static str, &'static str); 1], Counter>,
    pub(in crate::service) tokens: Counter,
}

impl Default for Metrics {
    fn default() -> Self {
        let seconds = Histogram::new([0.001, 0.005, 0.025, 0.1, 0.5, 2.0, 10.0]);
        Self {
            requests: Family::default(),
            seconds,
            events: Family::default(),
            tokens: Counter::default(),
        }
    }
}

impl Metrics {
    pub fn served(&self, status: u16, took: Duration) {
        self.requests.get_or_create(&[("status", status)]).inc();
        self.seconds.observe(took.as_secs_f64());
    }

    pub(in crate::service) fn happened(&self, action: Action) {
        self.events.get_or_create(&[("action", action.name())]).inc();
    }
}

pub async fn render(app: &App, admin: Option<&Admin>) -> Result<String> {
    match admin {
        Some(admin) => admin.require(Scope::StatusRead)?,
        None if app.settings.public_metrics => {}
        None => return Err(Error::Unauthenticated(message!("This needs an API key."))),
    }
    let (metrics, mut registry) = (&app.metrics, Registry::with_prefix("lanyard"));
    registry.register("http_requests", "Requests answered", metrics.requests.clone());
    registry.register("http_request_duration_seconds", "Time to answer", metrics.seconds.clone());
    registry.register("audit_events", "Events, such as login.failed", metrics.events.clone());
    registry.register(
        "tokens_issued",
        "Tokens signed for the shared cookie",
        metrics.tokens.clone(),
    );
    for (name, help, count) in [
        ("users", "Accounts", app.store.count::<User>(None).await?),
        (
            "outbox_tasks",
            "Mail and other work that is waiting",
            app.store.count::<Task>(None).await?,
        ),
    ] {
        let gauge: Gauge = Gauge::default();
        gauge.set(count.cast_signed());
        registry.register(name, help, gauge);
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(anyhow::Error::from)?;
    Ok(text)
}
