//! Finds patterns that are slow to compile. To ignore case in a class, the regex crate visits each
//! of its characters: `(?i)[\s\S]` has a million, and no limit of the crate's counts them.

use regex_syntax::ast::parse::Parser;
use regex_syntax::ast::{Ast, ClassSet, ClassSetItem, Flag, Flags};

const MAX_RANGE: u32 = 512;

/// How letter case is treated at some point in a pattern.
#[derive(Clone, Copy, PartialEq)]
enum Case {
    Kept,
    Ignored,
}

impl Case {
    /// Returns how case is treated once these flags are set.
    fn after(self, flags: &Flags) -> Self {
        match flags.flag_state(Flag::CaseInsensitive) {
            Some(true) => Self::Ignored,
            Some(false) => Self::Kept,
            None => self,
        }
    }
}

/// A pattern that does not parse is not slow.
pub fn is_slow(pattern: &str) -> bool {
    let Ok(tree) = Parser::new().parse(pattern) else { return false };
    folds_wide_class(&tree, &mut Case::Kept)
}

/// Whether case is ignored in some wide class. A flag changes `case` until the end of its group.
fn folds_wide_class(tree: &Ast, case: &mut Case) -> bool {
    let folds = *case == Case::Ignored;
    match tree {
        Ast::Flags(set) => {
            *case = case.after(&set.flags);
            false
        }
        Ast::Group(group) => {
            let mut inside = group.flags().map_or(*case, |flags| case.after(flags));
            folds_wide_class(&group.ast, &mut inside)
        }
        Ast::Repetition(repeated) => folds_wide_class(&repeated.ast, case),
        Ast::Concat(all) => all.asts.iter().any(|part| folds_wide_class(part, case)),
        Ast::Alternation(any) => any.asts.iter().any(|part| folds_wide_class(part, case)),
        Ast::ClassUnicode(_) => folds,
        Ast::ClassBracketed(class) => match &class.kind {
            // This is what `\W` becomes. Alone, it is folded before it is negated.
            ClassSet::Item(ClassSetItem::Ascii(_)) => false,
            ClassSet::Item(item) => folds && !is_narrow(item),
            ClassSet::BinaryOp(_) => folds,
        },
        _ => false,
    }
}

fn is_narrow(item: &ClassSetItem) -> bool {
    match item {
        ClassSetItem::Empty(_) | ClassSetItem::Literal(_) => true,
        ClassSetItem::Range(range) => u32::from(range.end.c) - u32::from(range.start.c) < MAX_RANGE,
        ClassSetItem::Ascii(class) => !class.negated,
        ClassSetItem::Perl(class) => !class.negated,
        ClassSetItem::Unicode(_) => false,
        // Each level of nesting is folded again, so only what `\w` and `\d` become passes.
        ClassSetItem::Bracketed(inner) => {
            !inner.negated
                && matches!(&inner.kind, ClassSet::Item(ClassSetItem::Ascii(class)) if !class.negated)
        }
        ClassSetItem::Union(union) => union.items.iter().all(is_narrow),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::model::sites::filter::compile_pattern;

    #[test]
    fn ordinary_patterns_may_ignore_case() {
        for pattern in [r"^[\w.-]+@club\.example$", r"[^\s@]+", r"\W\S\D.", "[à-žа-я]", "[^a-z]"]
        {
            assert!(compile_pattern(&format!("(?i){pattern}")).is_ok(), "{pattern}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_wide_class_is_refused_just_where_case_is_ignored(
            class in prop::sample::select(vec![
                r"[\s\S]", r"\p{Any}", r"[\W-]", "[a[^b]]", "[a-\u{10ffff}]", r"[\S--a]", r"[\w-\D]",
            ]),
            (frame, folds) in prop::sample::select(vec![
                ("(?i)#", true), ("(?i:a|(#)+)", true), ("a(?i)b|#", true), ("(?i)(?s:#)", true),
                ("#", false), ("#(?i)a", false), ("((?i)a)#", false), ("(?i)(?-i:#)", false),
            ]),
        ) {
            let refusal = compile_pattern(&frame.replace('#', class)).err();
            prop_assert_eq!(refusal.map(|text| text.to_string().contains("(?-i:")), folds.then_some(true));
        }
    }
}
