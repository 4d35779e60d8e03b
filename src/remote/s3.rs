//! S3 and compatible stores: one object for each blob, through presigned requests.

use std::env;
use std::io::Read;
use std::time::Duration;

use rusty_s3::{Bucket, Credentials, S3Action, UrlStyle};
use ureq::http::{Response, StatusCode};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body};

use super::service::Service;

/// How long a signed request is good for.
const VALIDITY: Duration = Duration::from_secs(900);

pub struct S3 {
    agent: Agent,
    bucket: Bucket,
    prefix: String,
    credentials: Credentials,
}

fn variable(names: &[&str]) -> Option<String> {
    names
        .iter()
        .filter_map(|name| env::var(name).ok())
        .map(|value| value.trim().to_owned())
        .find(|value| !value.is_empty())
}

impl S3 {
    pub fn new(url: &str) -> Result<Self, String> {
        let place = url.split_once("://").map_or(url, |(_, place)| place);
        let (name, prefix) = place.split_once('/').unwrap_or((place, ""));
        let region = variable(&["AWS_REGION", "AWS_DEFAULT_REGION"]).unwrap_or("us-east-1".into());
        let own_endpoint = variable(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"]);
        // Amazon's certificates do not cover a host name with a dot in its bucket part.
        let style = if own_endpoint.is_some() || name.contains('.') { UrlStyle::Path } else { UrlStyle::VirtualHost };
        let endpoint = own_endpoint.unwrap_or(format!("https://s3.{region}.amazonaws.com"));
        let bucket = format!("{}/", endpoint.trim_end_matches('/')).parse().ok();
        let bucket = bucket.and_then(|endpoint| Bucket::new(endpoint, style, name.to_owned(), region).ok());
        let bucket =
            bucket.ok_or("AWS_ENDPOINT_URL, the region or the bucket's name does not make an http or https URL")?;
        let pair = variable(&["AWS_ACCESS_KEY_ID"]).zip(variable(&["AWS_SECRET_ACCESS_KEY"]));
        let (id, secret) = pair.ok_or("AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY must be set")?;
        let credentials = match variable(&["AWS_SESSION_TOKEN"]) {
            Some(token) => Credentials::new_with_token(id, secret, token),
            None => Credentials::new(id, secret),
        };
        let roots = if bucket.base_url().scheme() == "https" {
            rustls_native_certs::load_native_certs().certs
        } else {
            Vec::new()
        };
        let roots = RootCerts::from(roots.iter().map(|root| Certificate::from_der(root).to_owned()));
        let config = Agent::config_builder().http_status_as_error(false).max_redirects(0);
        let agent = config.tls_config(TlsConfig::builder().root_certs(roots).build()).build().into();
        let prefix = prefix.split('/').filter(|part| !part.is_empty()).map(|part| format!("{part}/")).collect();
        Ok(Self { agent, bucket, prefix, credentials })
    }

    fn object(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }
}

/// The body, or `None` where there is no such object.
fn answer(response: Result<Response<Body>, ureq::Error>, limit: usize) -> Result<Option<Vec<u8>>, String> {
    let response = response.map_err(|error| match error {
        // These quote the URL, which holds the signature.
        ureq::Error::BadUri(_) | ureq::Error::Http(_) | ureq::Error::RequireHttpsOnly(_) => {
            "its URL is not valid".into()
        }
        other => other.to_string(),
    })?;
    let (status, mut body) = (response.status(), Vec::new());
    response
        .into_body()
        .into_reader()
        .take(limit as u64 + 1)
        .read_to_end(&mut body)
        .map_err(|error| error.to_string())?;
    if status.is_success() {
        return Ok(Some(body));
    }
    let text = String::from_utf8_lossy(&body);
    let code = text.split_once("<Code>").map_or("", |(_, rest)| rest);
    let code: String = code.chars().take_while(char::is_ascii_alphanumeric).take(64).collect();
    match status == StatusCode::NOT_FOUND && code != "NoSuchBucket" {
        true => Ok(None),
        false => Err(format!("HTTP {} {code}", status.as_u16()).trim_end().into()),
    }
}

impl Service for S3 {
    fn get(&mut self, name: &str, limit: usize) -> Result<Option<Vec<u8>>, String> {
        let url = self.bucket.get_object(Some(&self.credentials), &self.object(name)).sign(VALIDITY);
        answer(self.agent.get(url.as_str()).call(), limit)
    }

    fn put(&mut self, name: &str, bytes: &[u8], _lifetime: Duration) -> Result<(), String> {
        let url = self.bucket.put_object(Some(&self.credentials), &self.object(name)).sign(VALIDITY);
        answer(self.agent.put(url.as_str()).send(bytes), 4096)?.map(drop).ok_or("HTTP 404".into())
    }

    fn delete(&mut self, name: &str) -> Result<(), String> {
        let url = self.bucket.delete_object(Some(&self.credentials), &self.object(name)).sign(VALIDITY);
        answer(self.agent.delete(url.as_str()).call(), 4096).map(drop)
    }
}
