//! `fail_log`: runs that did not pass. Nothing in it is ever replayed.

use rusqlite::params;

use super::connection::Store;
use super::seal;
use super::trouble::Result;
use crate::base::clock::Timestamp;
use crate::exec::Exit;
use crate::inputs::Key;

#[derive(serde::Serialize)]
pub struct Failure {
    pub time: String,
    pub tool: String,
    pub error: String,
    pub command: Option<String>,
}

pub struct Failures<'a>(pub &'a Store);

impl Failures<'_> {
    pub fn add(&self, key: &Key, tool: &str, command: &str, exit: Exit) -> Result<()> {
        let error = match exit {
            Exit::PASS => "its output was not as expected".into(),
            Exit::Code(code) => format!("exit status {code}"),
            Exit::Signal(signal) => format!("killed by signal {signal}"),
        };
        let row = params![
            key.command.short().to_string(),
            tool,
            Timestamp::now().to_string(),
            error,
            exit.code(),
            seal::seal(&[], &command)
        ];
        self.0.write(|db| {
            db.execute("INSERT INTO fail_log(cache_key, tool_name, fail_ts, error_msg, exit_code, command) VALUES (?1, ?2, ?3, ?4, ?5, ?6)", row)?;
            Ok(())
        })
    }

    /// The last `limit`, oldest first.
    pub fn last(&self, limit: usize) -> Result<Vec<Failure>> {
        self.0.patiently(|| {
            let mut query = self.0.db.prepare("SELECT * FROM fail_log ORDER BY id DESC LIMIT ?1")?;
            let rows = query.query_map([i64::try_from(limit).unwrap_or(i64::MAX)], |row| {
                // The shell loops have other names for two columns.
                let text = |names: &[&str]| names.iter().find_map(|name| row.get(*name).ok()).unwrap_or_default();
                let command = seal::column(row, row.as_ref().column_index("command")?, &[]);
                Ok(Failure {
                    time: text(&["fail_ts", "ts"]),
                    tool: text(&["tool_name"]),
                    error: text(&["error_msg", "err_excerpt"]),
                    command,
                })
            })?;
            let mut failures: Vec<_> = rows.collect::<rusqlite::Result<_>>()?;
            failures.reverse();
            Ok(failures)
        })
    }
}
