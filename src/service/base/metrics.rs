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
    /// Counts a request that was answered.
    pub fn served(&self, status: u16, took: Duration) {
        self.requests.get_or_create(&[("status", status)]).inc();
        self.seconds.observe(took.as_secs_f64());
    }

    /// Counts an event of the audit log.
    pub(in crate::service) fn happened(&self, action: Action) {
        self.events.get_or_create(&[("action", action.name())]).inc();
    }

    fn register_in(&self, registry: &mut Registry) {
        registry.register("http_requests", "Requests answered", self.requests.clone());
        registry.register("http_request_duration_seconds", "Time to answer", self.seconds.clone());
        registry.register("audit_events", "Events, such as login.failed", self.events.clone());
        registry.register(
            "tokens_issued",
            "Tokens signed for the shared cookie",
            self.tokens.clone(),
        );
    }
}

/// Returns the metrics in Prometheus's text format. Without an admin, they must have been made
/// public in the settings.
pub async fn render(app: &App, admin: Option<&Admin>) -> Result<String> {
    if let Some(admin) = admin {
        admin.require(Scope::StatusRead)?;
    } else if !app.settings.public_metrics {
        return Err(Error::Unauthenticated(message!("This needs an API key.")));
    }

    let users = app.store.count::<User>(None).await?;
    let tasks = app.store.count::<Task>(None).await?;

    let mut registry = Registry::with_prefix("lanyard");
    app.metrics.register_in(&mut registry);
    registry.register("users", "Accounts", gauge_at(users));
    registry.register("outbox_tasks", "Mail and other work that is waiting", gauge_at(tasks));

    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(anyhow::Error::from)?;
    Ok(text)
}

fn gauge_at(count: u64) -> Gauge {
    let gauge = Gauge::default();
    gauge.set(count.cast_signed());
    gauge
}
