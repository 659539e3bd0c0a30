use super::roles;
use crate::model::problems::Problems;
use crate::model::sites::filter::{self, Filter};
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

/// One result for each draft; `None` for those with no filter.
pub async fn try_filters(
    app: &App,
    actor: &Actor,
    drafts: &[RoleDraft],
) -> Result<Vec<Option<Trial>>> {
    // A trial shows a member only their own account, so a private attribute gives nothing away.
    let attributes = roles::fields_for(&attributes::all(app).await?, drafts);
    let mut problems = Problems::default();
    let mut filters = Vec::new();
    for (index, draft) in drafts.iter().enumerate() {
        let source =
            (!draft.is_blank()).then(|| draft.checked_filter(index, &attributes, &mut problems));
        filters.push(
            source
                .filter(|source| !source.is_empty())
                .and_then(|source| Filter::compile(&source).ok()),
        );
    }
    let filters = problems.finish(Some(filters))?;
    let counts = if actor.power == Power::Admin {
        Some(count_matches(app, actor, &filters).await?)
    } else {
        None
    };
    let you = role_index::current(app).await?.vouching.vouched(&actor.user, app.now());
    let trial = |(index, (draft, filter)): (usize, (&RoleDraft, &Option<Filter>))| {
        let samples =
            draft.conditions.iter().filter(|c| !c.is_blank() && !c.sample.is_empty()).map(
                |condition| {
                    let matches = filter::compile_pattern(&condition.pattern)
                        .is_ok_and(|p| p.is_match(&condition.sample));
                    (condition.sample.clone(), matches)
                },
            );

        Some(Trial {
            matches_you: filter.as_ref()?.matches(&you),
            samples: samples.collect(),

            matching_users: counts.as_ref().map(|counts| counts[index]),
        })
    };
    Ok(drafts.iter().zip(&filters).enumerate().map(trial).collect())
}

async fn count_matches(app: &App, actor: &Actor, filters: &[Option<Filter>]) -> Result<Vec<usize>> {
    Limit::new("counts", &actor.user.id, 300, HOUR).spend(app).await?;
    let mut counts = vec![0; filters.len()];
    let role_index = role_index::current(app).await?;
    let mut users = app.store.scan::<User>(None);
    while let Some(user) = users.next().await? {
        let user = role_index.vouching.vouched(&user, app.now());
        for (count, filter) in counts.iter_mut().zip(filters) {
            *count += usize::from(filter.as_ref().is_some_and(|filter| filter.matches(&user)));
        }
    }
    Ok(counts)
}
