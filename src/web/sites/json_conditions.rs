//! The conditions that need no regex, as a program sends them.

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::ToSchema;

use crate::model::sites::condition::Condition;
use crate::model::sites::simple_rule::Test;

/// `domain` is for `email`, and the others are for attributes. Letter case does not matter.
#[derive(Clone, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SimpleCondition {
    Domain(Vec<String>),
    Is(String),
    OneOf(Vec<String>),
    StartsWith(String),
}

pub fn conditions(by_field: BTreeMap<String, SimpleCondition>) -> Vec<Condition> {
    let condition = |(field, simple)| match simple {
        SimpleCondition::Domain(domains) => Condition::simple(field, Test::Domain, domains),
        SimpleCondition::Is(value) => Condition::simple(field, Test::Is, vec![value]),
        SimpleCondition::OneOf(values) => Condition::simple(field, Test::OneOf, values),
        SimpleCondition::StartsWith(start) => {
            Condition::simple(field, Test::StartsWith, vec![start])
        }
    };
    by_field.into_iter().map(condition).collect()
}
