//! Finds what a Rust file uses. It reads tokens rather than text or a syntax tree, so it skips
//! comments and strings, and still sees inside macros.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

use super::File;

/// A path from the root of the crate: `crate::web::base` is `["web", "base"]`.
pub type ItemPath = Vec<String>;

/// A path that is written with `crate::`, `super::` or `self::`, in a `use` or anywhere else.
pub struct Import {
    pub path: ItemPath,
    pub is_in_test: bool,
}

#[derive(Default)]
pub struct Contents {
    pub imports: Vec<Import>,
    /// The modules that are declared under `#[cfg(test)]`.
    pub test_modules: Vec<ItemPath>,
    /// The names that follow `fn`.
    pub defined: Vec<String>,
    /// The names that follow `.` or `::`, whether they are called at once or passed on.
    pub used: Vec<String>,
}

/// Where in the crate some tokens are.
#[derive(Clone)]
struct Scope {
    module: ItemPath,
    is_in_test: bool,
}

/// Returns the module that a file in `src/` holds.
pub fn module_of(file: &File) -> ItemPath {
    let path = file.path.trim_start_matches("src/").trim_end_matches(".rs");
    if path == "lib" || path == "main" {
        return Vec::new();
    }
    path.trim_end_matches("/mod").split('/').map(str::to_owned).collect()
}

pub fn read(file: &File) -> Contents {
    let tokens: TokenStream = match file.text.parse() {
        Ok(tokens) => tokens,
        Err(error) => panic!("{} is not Rust: {error}", file.path),
    };
    let mut contents = Contents::default();
    contents.note_all(tokens, &Scope { module: module_of(file), is_in_test: false });
    contents
}

impl Contents {
    fn note_all(&mut self, tokens: TokenStream, outer: &Scope) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let mut scope = outer.clone();
        for (at, token) in tokens.iter().enumerate() {
            let (before, from_here) = tokens.split_at(at);
            match token {
                TokenTree::Ident(_) => self.note_word(before, from_here, &scope),
                TokenTree::Group(group) => self.note_group(before, group, &scope),
                TokenTree::Punct(_) | TokenTree::Literal(_) => {}
            }

            // The attribute covers the one item that follows it.
            if is_cfg_test(token) {
                scope.is_in_test = true;
            } else if ends_item(token) {
                scope.is_in_test = outer.is_in_test;
            }
        }
    }

    fn note_word(&mut self, before: &[TokenTree], from_here: &[TokenTree], scope: &Scope) {
        let word = from_here[0].to_string();
        let continues_path = ends_with(before, &[":", ":"]);
        let starts_path = !continues_path
            && matches!(word.as_str(), "crate" | "super" | "self")
            && starts_with(&from_here[1..], &[":", ":"]);

        if continues_path || ends_with(before, &["."]) {
            self.used.push(word);
        } else if ends_with(before, &["fn"]) {
            self.defined.push(word);
        } else if ends_with(before, &["mod"]) && scope.is_in_test {
            self.test_modules.push([&scope.module[..], &[word]].concat());
        }

        if starts_path {
            for path in paths_at(from_here, scope.module.clone()) {
                self.imports.push(Import { path, is_in_test: scope.is_in_test });
            }
        }
    }

    fn note_group(&mut self, before: &[TokenTree], group: &Group, scope: &Scope) {
        let inside: Vec<TokenTree> = group.stream().into_iter().collect();
        // `pub(in crate::service)` says who may use an item, and imports nothing.
        if ends_with(before, &["pub"]) && starts_with(&inside, &["in"]) {
            return;
        }

        let mut inner = scope.clone();
        if let [.., keyword, name] = before
            && is(keyword, "mod")
        {
            inner.module.push(name.to_string());
        }
        self.note_all(group.stream(), &inner);
    }
}

/// Reads the path at the start of `tokens`, going on from `path`. Braces make it several paths.
fn paths_at(mut tokens: &[TokenTree], mut path: ItemPath) -> Vec<ItemPath> {
    loop {
        match tokens.first() {
            Some(word) if is(word, "crate") => path.clear(),
            Some(word) if is(word, "self") => {}
            Some(word) if is(word, "super") => path.truncate(path.len().saturating_sub(1)),
            Some(TokenTree::Ident(name)) => path.push(name.to_string()),
            Some(TokenTree::Group(braces)) => return paths_in_braces(braces, &path),
            // A `*` names all that is in the module, and so counts as the module itself.
            _ => return vec![path],
        }

        if !starts_with(&tokens[1..], &[":", ":"]) {
            return vec![path];
        }
        tokens = &tokens[3..];
    }
}

fn paths_in_braces(braces: &Group, start: &ItemPath) -> Vec<ItemPath> {
    let inside: Vec<TokenTree> = braces.stream().into_iter().collect();
    let branches = inside.split(|token| is(token, ",")).filter(|branch| !branch.is_empty());
    branches.flat_map(|branch| paths_at(branch, start.clone())).collect()
}

fn is_cfg_test(token: &TokenTree) -> bool {
    let TokenTree::Group(group) = token else { return false };
    group.delimiter() == Delimiter::Bracket
        && group.stream().to_string().replace(' ', "") == "cfg(test)"
}

fn ends_item(token: &TokenTree) -> bool {
    match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        _ => is(token, ";"),
    }
}

/// Whether the token is this word or this sign.
fn is(token: &TokenTree, text: &str) -> bool {
    match token {
        TokenTree::Ident(word) => word == text,
        TokenTree::Punct(sign) => text.chars().eq([sign.as_char()]),
        TokenTree::Group(_) | TokenTree::Literal(_) => false,
    }
}

fn starts_with(tokens: &[TokenTree], texts: &[&str]) -> bool {
    tokens.len() >= texts.len() && tokens.iter().zip(texts).all(|(token, text)| is(token, text))
}

fn ends_with(tokens: &[TokenTree], texts: &[&str]) -> bool {
    let start = tokens.len().saturating_sub(texts.len());
    starts_with(&tokens[start..], texts)
}
