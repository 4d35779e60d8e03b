//! The remote's settings. They never come from the config: a cloned repository must not be able
//! to send output anywhere.

use std::ffi::OsString;
use std::time::Duration;

use super::source::{Invalid, Setting, either, parse, switch, variable};
use super::values::RemoteMode;
use crate::base::text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Backend {
    Redis,
    S3,
}

#[derive(Clone, Debug)]
pub struct RemoteSettings {
    pub url: Setting<String>,
    pub backend: Backend,
    pub signing_key: Option<OsString>,
    pub mode: RemoteMode,
    pub upload_llm: bool,
    pub timeout: Duration,
}

impl RemoteSettings {
    pub(super) fn resolve(flag: Option<&OsString>) -> Result<Option<Self>, Invalid> {
        let given = either("--remote", flag, "RALPH_CACHE_REMOTE");
        let Some(url) = given.filter(|url| !url.value.is_empty()) else { return Ok(None) };
        let url = url.map(text::lossy);
        let (scheme, rest) = url.value.split_once("://").unwrap_or_default();
        let backend = match scheme.to_ascii_lowercase().as_str() {
            "redis" | "rediss" if !rest.is_empty() => Backend::Redis,
            "s3" if !rest.is_empty() && !rest.starts_with('/') => Backend::S3,
            _ => {
                let valid = "redis://HOST, rediss://HOST, s3://BUCKET/PREFIX".into();
                return Err(Invalid { origin: url.origin, value: without_credentials(&url.value), valid });
            }
        };
        let mode = parse(variable("RALPH_CACHE_REMOTE_MODE"))?;
        let timeout = parse(variable("RALPH_CACHE_REMOTE_TIMEOUT"))?;
        Ok(Some(Self {
            url,
            backend,
            signing_key: variable("RALPH_CACHE_REMOTE_KEY").map(|key| key.value),
            mode: mode.map_or(RemoteMode::Write, |mode| mode.value),
            upload_llm: switch("", false, "RALPH_CACHE_REMOTE_LLM")?.value,
            timeout: timeout.map_or(Duration::from_secs(1), |timeout| timeout.value),
        }))
    }

    pub fn shown(&self) -> String {
        without_credentials(&self.url.value)
    }
}

fn without_credentials(url: &str) -> String {
    let (scheme, rest) = url.split_at(url.find("://").map_or(0, |at| at + 3));
    let place = rest.rsplit('@').next().unwrap_or_default();
    format!("{scheme}{}", place.split(['?', '#']).next().unwrap_or_default())
}
