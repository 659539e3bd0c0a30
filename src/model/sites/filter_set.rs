//! Many filters, matched together: one pass over each field, not one for each pattern.

use std::collections::BTreeMap;

use regex::{RegexSet, RegexSetBuilder};

use super::filter::{Field, FilterSource, with_ascii_classes};
use crate::model::users::User;

/// The limit for the compiled patterns of one field, and again for each thread's cache of their
/// states.
const MAX_BYTES: usize = 1024 * 1024;

/// The limit for a site's patterns as typed. A pattern can be slow to compile and yet compile to
/// little.
const MAX_TEXT_BYTES: usize = 64 * 1024;

pub struct FilterSet {
    /// How many conditions each filter has.
    sizes: Vec<usize>,
    groups: Vec<Group>,
}

/// All the patterns on one field.
struct Group {
    field: Field,
    patterns: RegexSet,
    /// For each pattern, the filter that it is from.
    filters: Vec<usize>,
}

fn build(patterns: Vec<String>) -> Option<RegexSet> {
    RegexSetBuilder::new(patterns).size_limit(MAX_BYTES).dfa_size_limit(MAX_BYTES).build().ok()
}

/// Whether these are small enough for one set, even if all were on one field. A site's filters
/// must be, since they stay in memory.
pub fn fit_together<'a>(sources: impl Iterator<Item = &'a FilterSource>) -> bool {
    let typed: Vec<_> = sources.flat_map(FilterSource::values).collect();
    let text_bytes: usize = typed.iter().map(|pattern| pattern.len()).sum();
    if text_bytes > MAX_TEXT_BYTES {
        return false;
    }
    let patterns = typed.iter().filter_map(|pattern| with_ascii_classes(pattern).ok());
    build(patterns.collect()).is_some()
}

impl FilterSet {
    /// Returns `None` if a pattern is faulty, or if together they are too large.
    pub fn compile<'a>(sources: impl Iterator<Item = &'a FilterSource>) -> Option<Self> {
        let mut sizes = Vec::new();
        let mut by_field: BTreeMap<&str, (Vec<String>, Vec<usize>)> = BTreeMap::new();
        for (index, source) in sources.enumerate() {
            sizes.push(source.len());
            for (field, pattern) in source {
                let (patterns, filters) = by_field.entry(field.as_str()).or_default();
                patterns.push(with_ascii_classes(pattern).ok()?);
                filters.push(index);
            }
        }

        let mut groups = Vec::new();
        for (field, (patterns, filters)) in by_field {
            groups.push(Group { field: Field::named(field), patterns: build(patterns)?, filters });
        }
        Some(Self { sizes, groups })
    }

    /// Returns, for each filter, what `Filter::matches` would say.
    pub fn matches(&self, user: &User) -> Vec<bool> {
        let mut met = vec![0; self.sizes.len()];
        for Group { field, patterns, filters } in &self.groups {
            let mut found: Vec<usize> =
                field.values(user).flat_map(|value| patterns.matches(value)).collect();
            // A pattern that several values match is still one condition.
            found.sort_unstable();
            found.dedup();
            for pattern in found {
                met[filters[pattern]] += 1;
            }
        }
        met.iter().zip(&self.sizes).map(|(met, size)| met == size && *size > 0).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::sites::filter::Filter;
    use crate::model::users::Attribute;

    #[test]
    fn a_faulty_pattern_makes_no_set() {
        for pattern in ["", " ", "(", "(a{1000}){1000}"] {
            let source = FilterSource::from([("email".into(), pattern.into())]);
            assert!(FilterSet::compile([&source].into_iter()).is_none(), "{pattern:?}");
        }
    }

    #[test]
    fn a_thousand_ordinary_filters_fit_together() {
        let source =
            |n| FilterSource::from([("email".into(), format!(r"^cs{n}\d+@club\.example$"))]);
        assert!(fit_together((0..1000).map(source).collect::<Vec<_>>().iter()));
    }

    #[test]
    fn long_patterns_count_even_if_they_compile_to_little() {
        let source = FilterSource::from([("email".into(), format!("[{}]", "a".repeat(998)))]);
        assert!(
            fit_together([&source; 65].into_iter()) && !fit_together([&source; 66].into_iter())
        );
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_set_agrees_with_each_filter_alone(
            sources in prop::collection::vec(
                prop::collection::btree_map(
                    "firstname|fname|lastname|year|club",
                    r"(\(\?i\))?\^?(a|B|1|é|\.|\\d|\\w\+|\\b|\(a\|b\)\*){1,3}\$?",
                    0..3,
                ),
                1..8,
            ),
            firstname in "[abB1é ]{0,3}",
            attributes in prop::collection::vec(("year|club", "[abB1é ]{0,3}"), 0..5),
        ) {
            let attributes = attributes.into_iter().map(|(name, value)| Attribute { name, value });
            let user = User { firstname, attributes: attributes.collect(), ..User::default() };
            let alone: Vec<bool> =
                sources.iter().map(|source| Filter::compile(source).unwrap().matches(&user)).collect();
            prop_assert_eq!(FilterSet::compile(sources.iter()).unwrap().matches(&user), alone);
        }
    }
}
