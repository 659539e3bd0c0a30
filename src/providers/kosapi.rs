//! What CTU's study system knows of a person. Its replies are Atom entries.

use std::collections::BTreeMap;

use anyhow::Context;

use super::oauth::Tokens;
use super::{Call, ctu};
use crate::model::problems;

pub const MAX_SERVERS: usize = 10;

/// We read at most this many of a person's studies from one server.
const MAX_STUDIES: usize = 12;

#[derive(Default)]
pub struct Person {
    pub firstname: String,
    pub lastname: String,
    pub titles: Vec<String>,
    pub is_teacher: Option<bool>,
    /// Codes such as 13101.
    pub divisions: Vec<String>,
    pub programme: Option<String>,
    pub programme_type: Option<String>,
    pub start_year: Option<String>,
}

/// The elements of an Atom entry's content.
struct Entry(Vec<Element>);

struct Element {
    name: String,
    text: String,
    /// The path of another entry, which this element links to.
    reference: Option<String>,
}

impl Element {
    fn of(node: roxmltree::Node) -> Self {
        let reference = node.attribute(("http://www.w3.org/1999/xlink", "href"));
        Self {
            name: node.tag_name().name().to_owned(),
            text: node.text().unwrap_or_default().trim().to_owned(),
            reference: reference.map(str::to_owned),
        }
    }
}

impl Entry {
    fn parse(xml: &str) -> anyhow::Result<Self> {
        let document = roxmltree::Document::parse(xml)?;
        let content = document.root_element().children().find(|node| node.has_tag_name("content"));
        let content = content.context("it is no Atom entry")?;
        let elements = content.descendants().filter(roxmltree::Node::is_element);
        Ok(Self(elements.map(Element::of).collect()))
    }

    fn text(&self, name: &str) -> Option<String> {
        let element =
            self.0.iter().find(|element| element.name == name && !element.text.is_empty())?;
        Some(element.text.clone())
    }

    fn references<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let named = self.0.iter().filter(move |element| element.name == name);
        named.filter_map(|element| element.reference.as_deref())
    }

    /// Returns the last part of a reference: `13101` for `divisions/13101/`.
    fn code(&self, name: &str) -> Option<String> {
        self.references(name).next()?.trim_end_matches('/').rsplit('/').next().map(str::to_owned)
    }
}

/// The user's token goes with each call, so a reference that leaves the API is not followed.
fn stays_inside(reference: &str) -> bool {
    let is_plain = |part| problems::is_plain_name(part, 100);
    reference.trim_end_matches('/').split('/').all(is_plain)
}

/// One faculty's KOSapi. A reference means something only to the server that gave it.
#[derive(Clone, Copy)]
struct Server<'a> {
    call: &'a Call<'a>,
    tokens: &'a Tokens,
    url: &'a str,
}

impl Server<'_> {
    async fn entry(self, reference: &str) -> anyhow::Result<Option<Entry>> {
        if !stays_inside(reference) {
            return Ok(None);
        }
        let base = self.url.trim_end_matches('/').trim_end_matches("/api/3");
        let url = format!("{base}/api/3/{reference}");
        let reply = ctu::fetch(self.call, self.tokens, &url, "application/xml").await;
        let reply = reply.with_context(|| format!("at {base}"))?;
        reply.map(|reply| Entry::parse(&String::from_utf8_lossy(&reply.body))).transpose()
    }

    /// Fetches what the first element of this name refers to.
    async fn follow(self, from: &Entry, name: &str) -> anyhow::Result<Option<Entry>> {
        self.entry(from.references(name).next().unwrap_or_default()).await
    }
}

/// Asks every server, since someone may study at one faculty and teach at another.
pub async fn person(
    call: &Call<'_>,
    tokens: &Tokens,
    login: &str,
) -> anyhow::Result<Option<Person>> {
    let urls = match &call.settings.kosapi_urls[..] {
        [] => std::slice::from_ref(&call.settings.api_url),
        listed => listed,
    };

    let mut records = Vec::new();
    let mut studies = Vec::new();
    let mut posts = Vec::new();
    for url in urls {
        let server = Server { call, tokens, url };
        let Some(record) = server.entry(&format!("people/{login}")).await? else { continue };
        for reference in record.references("student").take(MAX_STUDIES) {
            if let Some(study) = server.entry(reference).await? {
                studies.push((study, server));
            }
        }
        if let Some(post) = server.follow(&record, "teacher").await? {
            posts.push(post);
        }
        records.push(record);
    }
    let Some(person) = records.first() else { return Ok(None) };

    studies.sort_by_key(|(study, _)| study.text("startDate"));
    let (latest, programme) = match studies.last() {
        Some((study, server)) => (Some(study), server.follow(study, "programme").await?),
        None => (None, None),
    };

    let faculty = latest.and_then(|study| study.code("faculty"));
    let workplaces = posts.iter().filter_map(|post| post.code("division"));
    let is_teacher = records.iter().any(|record| record.references("teacher").next().is_some());
    Ok(Some(Person {
        firstname: person.text("firstName").unwrap_or_default(),
        lastname: person.text("lastName").unwrap_or_default(),
        titles: titles(person),
        is_teacher: Some(is_teacher),
        divisions: faculty.into_iter().chain(workplaces).collect(),
        programme: latest.and_then(|study| study.text("programme")),
        programme_type: programme.and_then(|programme| programme.text("type")),
        start_year: start_year(&studies),
    }))
}

fn titles(person: &Entry) -> Vec<String> {
    let before_name = person.text("titlesPre").unwrap_or_default();
    let after_name = person.text("titlesPost").unwrap_or_default();
    let titles = before_name.split([' ', ',']).chain(after_name.split([' ', ',']));
    titles.filter(|title| !title.is_empty()).map(str::to_owned).collect()
}

/// Someone who goes on to a master's keeps their year; someone who changes faculty starts anew.
/// `studies` has the earliest first.
fn start_year(studies: &[(Entry, Server)]) -> Option<String> {
    let mut first_in_faculty = BTreeMap::new();
    for (study, _) in studies {
        if let Some(date) = study.text("startDate") {
            first_in_faculty.entry(study.code("faculty")).or_insert(date);
        }
    }

    let date = first_in_faculty.into_values().max()?;
    Some(date.chars().take(4).collect())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_reference_that_is_followed_stays_under_the_base(reference in "(students|1|\\.|\\.\\.|/|%2e|\\\\|:|\\?|https){1,6}") {
            let base = url::Url::parse("https://kos.test/api/3/").unwrap();
            let plain = format!("{base}{reference}");
            prop_assert!(!super::stays_inside(&reference) || base.join(&reference).unwrap().as_str() == plain);
        }
    }
}
