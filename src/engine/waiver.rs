//! Whether the config could drop the cause of a miss without harm.

use super::cache::{Cache, Job};
use super::miss::Cause;
use super::request::Request;
use crate::base::text;
use crate::inputs::{self, Change, KeyDifference};
use crate::settings::Scope;
use crate::store::Record;

/// As far as `record` shows.
pub fn is_safe(cause: &Cause, record: &Record, cache: &Cache, job: &Job, request: &Request) -> bool {
    let mut words = request.call.argv.iter().chain(&request.call.declared.variables);
    match cause {
        Cause::Input(Change::Path(path, _)) => {
            job.permit.scope() == Scope::Verify && inputs::may_ignore_path(path, &record.descriptor)
        }
        Cause::Key(KeyDifference::Variable(name)) => {
            !words.any(|word| text::has_word(word.as_encoded_bytes(), name.as_bytes()))
                && inputs::may_ignore_variable(name, &record.descriptor, &cache.zones.site)
        }
        _ => false,
    }
}
