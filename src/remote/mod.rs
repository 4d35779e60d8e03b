//! Sharing passes through a service that holds named blobs. One blob has a command key's entries.

mod bundle;
mod client;
mod proxy;
mod redis;
mod s3;
mod service;

pub use bundle::Bundle;
pub use client::{Fault, Remote};
