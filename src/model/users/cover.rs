//! How far several people's terms reach together, with no second at which nobody holds one.

use super::grant::Term;
use crate::model::time::Timestamp;

/// The shortest comes first.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Reach {
    /// No term holds at the start.
    Nobody,
    Until(Timestamp),
    Lasting,
}

#[derive(Clone)]
pub struct Cover {
    /// The first second that no term is known to cover. `None` if there is no such second.
    first_gap: Option<Timestamp>,
    start: Timestamp,
    /// Terms that begin after that gap, which another may yet close.
    later: Vec<Term>,
}

impl Cover {
    pub fn starting(start: Timestamp) -> Self {
        Self { first_gap: Some(start), start, later: Vec::new() }
    }

    pub fn add(&mut self, terms: impl IntoIterator<Item = Term>) {
        self.later.extend(terms);
        while let Some(gap) = self.first_gap {
            self.later.retain(|term| !term.has_ended(gap));
            let Some(term) = self.later.iter().find(|term| term.holds(gap)) else { return };
            self.first_gap = term.until.map(|until| Timestamp(until.0 + 1));
        }
    }

    pub fn reach(&self) -> Reach {
        match self.first_gap {
            None => Reach::Lasting,
            Some(gap) if gap == self.start => Reach::Nobody,
            Some(gap) => Reach::Until(Timestamp(gap.0 - 1)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::property_config;

    fn any_term() -> impl Strategy<Value = Term> {
        let end = || prop::option::weighted(0.8, (0..12i64).prop_map(Timestamp));
        (end(), end()).prop_map(|(from, until)| Term { from, until })
    }

    proptest! {
        #![proptest_config(property_config())]

        #[test]
        fn it_reaches_to_the_first_second_that_no_term_holds(terms in prop::collection::vec(any_term(), 0..6)) {
            let mut cover = Cover::starting(Timestamp(3));
            for term in &terms {
                cover.add([*term]);
            }
            let is_gap = |second: &i64| !terms.iter().any(|term| term.holds(Timestamp(*second)));
            let expected = match (3..20).find(is_gap) {
                None => Reach::Lasting,
                Some(3) => Reach::Nobody,
                Some(gap) => Reach::Until(Timestamp(gap - 1)),
            };
            prop_assert_eq!(cover.reach(), expected);
        }
    }
}
