//! Tries out the filters of roles that are being edited, without saving anything.

use super::roles;
use crate::model::problems::Problems;
use crate::model::sites::filter::Filter;
use crate::model::sites::role::{Power, RoleDraft};
use crate::model::time::HOUR;
use crate::model::users::User;
use crate::service::base::role_index;
use crate::service::base::throttle::Limit;
use crate::service::users::attributes;
use crate::service::{Actor, App, Result};

/// What a filter would do.
pub struct Trial {
    /// Each sample value that was given, and whether its pattern matches it.
    pub samples: Vec<(String, bool)>,
    pub matches_you: bool,
    /// For admins only: with counts, a member could spell out other users' data letter by letter.
    pub matching_users: Option<usize>,
}

/// Returns one trial for each draft, or `None` for a draft that has no filter.
pub async fn try_filters(
    app: &App,
    actor: &Actor,
    drafts: &[RoleDraft],
) -> Result<Vec<Option<Trial>>> {
    let filters = compile(app, drafts).await?;
    let counts = if actor.power == Power::Admin {
        Some(count_matches(app, actor, &filters).await?)
    } else {
        None
    };
    let role_index = role_index::current(app).await?;
    let you = role_index.vouching.vouched(&actor.user, app.now());

    let mut trials = Vec::new();
    for (index, filter) in filters.iter().enumerate() {
        trials.push(filter.as_ref().map(|filter| Trial {
            samples: try_samples(&drafts[index]),
            matches_you: filter.matches(&you),
            matching_users: counts.as_ref().map(|counts| counts[index]),
        }));
    }
    Ok(trials)
}

/// Returns one filter for each draft, or `None` for a draft that has none.
async fn compile(app: &App, drafts: &[RoleDraft]) -> Result<Vec<Option<Filter>>> {
    // A trial shows a member only their own account, so a private attribute gives nothing away.
    let attributes = attributes::all(app).await?;
    let fields = roles::fields_for(&attributes, drafts);

    let mut problems = Problems::default();
    let mut filters = Vec::new();
    for (index, draft) in drafts.iter().enumerate() {
        if draft.is_blank() {
            filters.push(None);
            continue;
        }
        let source = draft.checked_filter(index, &fields, &mut problems);
        let filter = if source.is_empty() { None } else { Filter::compile(&source).ok() };
        filters.push(filter);
    }
    Ok(problems.finish(Some(filters))?)
}

fn try_samples(draft: &RoleDraft) -> Vec<(String, bool)> {
    let mut samples = Vec::new();
    for condition in &draft.conditions {
        if condition.is_blank() || condition.sample.is_empty() {
            continue;
        }
        samples.push((condition.sample.clone(), condition.matches_sample()));
    }
    samples
}

/// Returns, for each filter, how many users it matches.
async fn count_matches(app: &App, actor: &Actor, filters: &[Option<Filter>]) -> Result<Vec<usize>> {
    Limit::new("counts", &actor.user.id, 300, HOUR).spend(app).await?;

    let mut counts = vec![0; filters.len()];
    let role_index = role_index::current(app).await?;
    let mut users = app.store.scan::<User>(None);
    while let Some(user) = users.next().await? {
        let user = role_index.vouching.vouched(&user, app.now());
        for (count, filter) in counts.iter_mut().zip(filters) {
            if filter.as_ref().is_some_and(|filter| filter.matches(&user)) {
                *count += 1;
            }
        }
    }
    Ok(counts)
}
