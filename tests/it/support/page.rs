//! Pages and their forms, used as a browser uses them.

use regex::Regex;

use super::{Browser, ORIGIN, Reply};

pub struct Page {
    /// Its path and query, or the whole URL of a site.
    pub url: String,
    pub reply: Reply,
}

/// A form as it would be sent now.
#[derive(Clone)]
pub struct Form {
    pub page: String,
    pub action: String,
    pub html: String,
    pub fields: Vec<(String, String)>,
}

fn attribute(tag: &str, name: &str) -> Option<String> {
    let found = Regex::new(&format!(r#" {name}="([^"]*)""#)).unwrap().captures(tag)?;
    Some(found[1].replace("&#38;", "&").replace("&#34;", "\"").replace("&#39;", "'"))
}

impl Browser {
    /// The same cookies, with the header that a browser sends for a page.
    pub fn for_pages(&self) -> Self {
        self.with_header("accept", "text/html")
    }

    pub async fn open(&self, url: &str) -> Page {
        let reply = self.get(url).await;
        self.follow(url, reply).await
    }

    /// Follows redirects for as long as they stay on Lanyard.
    pub async fn follow(&self, url: &str, mut reply: Reply) -> Page {
        let mut url = url.to_owned();
        for _ in 0..10 {
            if reply.status != 303 {
                return Page { url, reply };
            }
            url = reply.header("location").trim_start_matches(ORIGIN).to_owned();
            if !url.starts_with('/') {
                return Page { url, reply };
            }
            reply = self.get(&url).await;
        }
        panic!("the redirects to {url} do not end");
    }

    /// Sends the form, and follows nothing.
    pub async fn click(&self, form: &Form) -> Reply {
        let request = self.request(reqwest::Method::POST, &form.action).form(&form.fields);
        self.send(request.header("referer", format!("{ORIGIN}{}", form.page))).await
    }

    pub async fn submit(&self, form: &Form) -> Page {
        self.follow(&form.action, self.click(form).await).await
    }
}

impl Page {
    /// Those that are posted, each with the values of its inputs.
    pub fn forms(&self) -> Vec<Form> {
        let forms = Regex::new(r#"(?s)(<form[^>]* method="post"[^>]*>).*?</form>"#).unwrap();
        let inputs = Regex::new("<input[^>]*>").unwrap();
        let field = |tag: regex::Match| {
            let tag = tag.as_str();
            let is_unticked = tag.contains(r#"type="checkbox""#) && !tag.contains(" checked");
            let name = attribute(tag, "name").filter(|_| !is_unticked)?;
            Some((name, attribute(tag, "value").unwrap_or_default()))
        };
        let read = |found: regex::Captures| Form {
            page: self.url.clone(),
            action: attribute(&found[1], "action").unwrap_or_else(|| self.url.clone()),
            html: found[0].to_owned(),
            fields: inputs.find_iter(&found[0]).filter_map(field).collect(),
        };
        forms.captures_iter(&self.reply.body).map(read).collect()
    }

    /// The form of the button with this label, as that button sends it.
    #[track_caller]
    pub fn form(&self, label: &str) -> Form {
        let pattern = format!("(<button[^>]*>)(<svg.*?</svg>)?{}", regex::escape(label));
        let button = Regex::new(&pattern).unwrap();
        for mut form in self.forms() {
            let Some(tag) = button.captures(&form.html).map(|found| found[1].to_owned()) else {
                continue;
            };
            form.action = attribute(&tag, "formaction").unwrap_or(form.action);
            form.fields.extend(attribute(&tag, "name").zip(attribute(&tag, "value")));
            return form;
        }
        panic!("no button {label:?} at {}: {}", self.url, self.reply.body);
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        Self { reply: self.reply.says(text), url: self.url }
    }

    #[track_caller]
    pub fn lacks(self, text: &str) -> Self {
        Self { reply: self.reply.lacks(text), url: self.url }
    }

    #[track_caller]
    pub fn lands_at(self, url: &str) -> Self {
        assert_eq!(self.url, url, "{}", self.reply.body);
        self
    }
}

impl Form {
    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.fields.retain(|(other, _)| other != name);
        self.fields.push((name.into(), value.into()));
        self
    }

    pub fn value(&self, name: &str) -> &str {
        self.fields.iter().find(|(own, _)| own == name).map_or("", |(_, value)| value)
    }
}

impl Reply {
    /// What a person reads in the page's main part: its text, without the markup.
    pub fn words(&self) -> String {
        let main = self.body.split_once("<main>").map_or(&*self.body, |(_, main)| main);
        let text = Regex::new("<[^>]*>").unwrap().replace_all(main, "");
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let entities = [("&#34;", "\""), ("&#39;", "'"), ("&#60;", "<"), ("&#62;", ">")];
        entities.iter().fold(text, |text, (entity, letter)| text.replace(entity, letter))
    }

    /// Like `says`, for a sentence that has links in it.
    #[track_caller]
    pub fn reads(self, sentence: &str) -> Self {
        assert!(self.words().contains(sentence), "no {sentence:?} in {}", self.words());
        self
    }

    /// Asserts that the page shows no event code, id or JSON.
    #[track_caller]
    pub fn speaks_plainly(self) -> Self {
        let words = self.words();
        let id_or_json = Regex::new(r#"[0-9a-f]{16}|\{ ?"|\{\}"#).unwrap();
        assert!(!id_or_json.is_match(&words), "{:?} in {words}", id_or_json.find(&words));
        for code in lanyard::testing::action_names().into_iter().filter(|name| name.contains('.')) {
            assert!(!words.contains(code), "{code} in {words}");
        }
        self
    }

    /// For comparing two pages, each of whose forms has a random id.
    pub fn without_form_ids(&self) -> String {
        Regex::new(r#"name="form_id" value="[^"]*""#).unwrap().replace_all(&self.body, "").into()
    }
}
