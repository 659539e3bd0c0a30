//! Finds patterns that are slow to compile. To ignore case in a class, the regex crate visits each
//! of its characters: `(?i)[\s\S]` has a million, and no limit of the crate's counts them.

use regex_syntax::ast::parse::Parser;
use regex_syntax::ast::{Ast, ClassSet, ClassSetItem, Flag, Flags};

const MAX_RANGE: u32 = 512;

/// A pattern that does not parse is not slow.
pub fn is_slow(pattern: &str) -> bool {
    Parser::new().parse(pattern).is_ok_and(|tree| folds_wide_class(&tree, &mut false))
}

/// A flag lasts until the end of its group.
fn folds_wide_class(tree: &Ast, folds: &mut bool) -> bool {
    let set_by = |flags: &Flags| flags.flag_state(Flag::CaseInsensitive);
    match tree {
        Ast::Flags(set) => {
            *folds = set_by(&set.flags).unwrap_or(*folds);
            false
        }
        Ast::Group(group) => {
            folds_wide_class(&group.ast, &mut group.flags().and_then(set_by).unwrap_or(*folds))
        }
        Ast::Repetition(repeated) => folds_wide_class(&repeated.ast, folds),
        Ast::Concat(all) => all.asts.iter().any(|part| folds_wide_class(part, folds)),
        Ast::Alternation(any) => any.asts.iter().any(|part| folds_wide_class(part, folds)),
        Ast::ClassUnicode(_) => *folds,
        Ast::ClassBracketed(class) => match &class.kind {
            // This is what `\W` becomes. Alone, it is folded before it is negated.
            ClassSet::Item(ClassSetItem::Ascii(_)) => false,
            ClassSet::Item(item) => *folds && !is_narrow(item),
            ClassSet::BinaryOp(_) => *folds,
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
            prop_assert_eq!(refusal.map(|text| text.contains("(?-i:")), folds.then_some(true));
        }
    }
}
