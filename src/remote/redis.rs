//! Redis: one string for each blob, which expires by itself.

use std::time::Duration;

use redis::{Client, Cmd, Connection, FromRedisValue, RedisError};

use super::service::Service;
use crate::base::clock::{DAY, millis};

pub struct Redis {
    client: Client,
    connection: Option<Connection>,
}

impl Redis {
    pub fn new(url: &str) -> Result<Self, String> {
        // The parser's own message may quote the URL, password and all.
        Ok(Self { client: Client::open(url).map_err(|_| "its URL is not a valid Redis URL")?, connection: None })
    }

    /// A server may close an idle connection while a command runs, so one that is gone is replaced.
    fn query<T: FromRedisValue>(&mut self, command: &Cmd) -> Result<T, String> {
        let cause = |error: RedisError| error.to_string();
        match self.connection.as_mut().map(|connection| command.query(connection)) {
            Some(Err(error)) if error.is_io_error() => {}
            Some(result) => return result.map_err(cause),
            None => {}
        }
        command.query(self.connection.insert(self.client.get_connection().map_err(cause)?)).map_err(cause)
    }
}

fn command(verb: &str, name: &str) -> Cmd {
    let mut command = redis::cmd(verb);
    command.arg(format!("ralph-cache/{name}"));
    command
}

impl Service for Redis {
    fn get(&mut self, name: &str, limit: usize) -> Result<Option<Vec<u8>>, String> {
        // Unlike GET, this bounds the answer. A missing key reads as empty.
        let bytes: Vec<u8> = self.query(command("GETRANGE", name).arg(0).arg(limit))?;
        Ok(Some(bytes).filter(|bytes| !bytes.is_empty()))
    }

    fn put(&mut self, name: &str, bytes: &[u8], lifetime: Duration) -> Result<(), String> {
        self.query(command("SET", name).arg(bytes).arg("PX").arg(millis(lifetime.min(DAY * 36_500)).max(1)))
    }

    fn delete(&mut self, name: &str) -> Result<(), String> {
        self.query(&command("DEL", name))
    }
}
