//! A WeChat mini program. It has no redirect: the program brings a code.

use anyhow::{Context, anyhow, bail};
use async_trait::async_trait;
use serde_json::Value;

use super::http::{self, Http};
use super::oauth::Tokens;
use super::{Call, Kind, fill};
use crate::model::sign_in::provider::ProviderSettings;

const PATH: &str = "/sns/jscode2session";

pub struct WeChat;

#[async_trait(?Send)]
impl Kind for WeChat {
    fn preset(&self, settings: &mut ProviderSettings) {
        fill(&mut settings.label, "WeChat");
        fill(&mut settings.api_url, "https://api.weixin.qq.com");
        let base = settings.api_url.trim_end_matches('/').trim_end_matches(PATH);
        fill(&mut settings.token_url, &format!("{base}{PATH}"));
        fill(&mut settings.key_name, "uclcssaSessionKey");
        settings.roles.get_or_insert_with(|| vec!["wechat_user".into()]);
    }

    async fn profile(&self, _: &Call<'_>, _: &Tokens) -> anyhow::Result<Value> {
        bail!("a mini program has no sign-in page")
    }
}

pub enum Answer {
    Known { openid: String, session_key: String },
    BadCode,
    Blocked,
    TooOften,
    Busy,
}

/// Asks WeChat whose code this is. Its failures come with status 200, and its JSON as `text/plain`.
pub async fn exchange(
    http: &Http,
    settings: &ProviderSettings,
    code: &str,
) -> anyhow::Result<Answer> {
    let query = [
        ("appid", &*settings.client_id),
        ("secret", &settings.client_secret),
        ("js_code", code),
        ("grant_type", "authorization_code"),
    ];
    let reply = http::send(http.client()?.get(&settings.token_url).query(&query)).await?;
    let body: Value = serde_json::from_slice(&reply.body)
        .ok()
        .with_context(|| format!("HTTP {} with no JSON", reply.status))?;
    let text = |key: &str| {
        body[key].as_str().filter(|text| (1..=255).contains(&text.len())).map(str::to_owned)
    };
    Ok(match body.get("errcode").map_or(Some(0), Value::as_i64) {
        Some(0) => Answer::Known {
            openid: text("openid").context("the reply has no openid")?,
            session_key: text("session_key").unwrap_or_default(),
        },
        Some(40029 | 40163) => Answer::BadCode,
        Some(40226) => Answer::Blocked,
        Some(45011) => Answer::TooOften,
        Some(-1) => Answer::Busy,
        _ => return Err(anyhow!("errcode {}", body["errcode"])),
    })
}
