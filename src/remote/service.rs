//! What is asked of a service.

use std::time::Duration;

/// Each holds a cause for people to read, and never a credential.
#[derive(Clone, Debug)]
pub enum Failure {
    Unreachable(String),
    /// The service's own advice is to try again.
    Passing(String),
    Refused(String),
}

pub type Answer<T> = Result<T, Failure>;

pub trait Service {
    /// Reads no more than one byte past `limit`.
    fn get(&mut self, name: &str, limit: usize) -> Answer<Option<Vec<u8>>>;
    fn put(&mut self, name: &str, bytes: &[u8], lifetime: Duration) -> Answer<()>;
    fn delete(&mut self, name: &str) -> Answer<()>;
}
