//! What is asked of a service.

use std::time::Duration;

/// Errors are causes for people to read, and never hold a credential.
pub trait Service {
    /// Reads no more than one byte past `limit`.
    fn get(&mut self, name: &str, limit: usize) -> Result<Option<Vec<u8>>, String>;
    fn put(&mut self, name: &str, bytes: &[u8], lifetime: Duration) -> Result<(), String>;
    fn delete(&mut self, name: &str) -> Result<(), String>;
}
