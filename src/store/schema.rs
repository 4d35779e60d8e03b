//! The tables, and the steps that lead to them from every released version.

use rusqlite::Connection;

use super::trouble::{Result, Trouble};

/// `PRAGMA application_id`.
pub const APPLICATION: i64 = u32::from_be_bytes(*b"RlCa") as i64;

/// Step `n` takes a store from version `n` to `n + 1`. A released step never changes.
const MIGRATIONS: [&str; 1] = ["
    CREATE TABLE IF NOT EXISTS pass_cache(cache_key TEXT PRIMARY KEY, tool_name TEXT, last_pass_ts TEXT, last_duration_ms INTEGER, meta_json TEXT);
    CREATE TABLE fail_log(id INTEGER PRIMARY KEY, cache_key TEXT, tool_name TEXT, fail_ts TEXT, error_msg TEXT, exit_code INTEGER, command BLOB);
    CREATE TABLE entries(id INTEGER PRIMARY KEY, family BLOB, command BLOB, cache_key TEXT, agent TEXT, scope TEXT, used_ms INTEGER, record BLOB, provenance BLOB);
    CREATE INDEX entries_by_key ON entries(family, command);
    CREATE TABLE outputs(id INTEGER PRIMARY KEY, frames BLOB);
    CREATE TABLE digests(file INTEGER PRIMARY KEY, stored_ms INTEGER, digest BLOB);
    CREATE TABLE notes(subject INTEGER PRIMARY KEY, stored_ms INTEGER, note BLOB);
    CREATE TABLE events(id INTEGER PRIMARY KEY, event BLOB);
    CREATE TABLE tallies(subject INTEGER PRIMARY KEY, day INTEGER, tally BLOB);
"];

pub const VERSION: i64 = MIGRATIONS.len() as i64;

const PASS_COLUMNS: [&str; 5] = ["cache_key", "tool_name", "last_pass_ts", "last_duration_ms", "meta_json"];

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Current,
    /// Empty, made by the shell loops, or of an older version.
    Outdated,
}

pub fn state(db: &Connection) -> Result<State> {
    let number = |pragma| db.query_row(pragma, [], |row| row.get::<_, i64>(0));
    let (application, version) = (number("PRAGMA application_id")?, number("PRAGMA user_version")?);
    let is_shell_made = || Ok::<_, Trouble>(columns(db, "pass_cache")?.starts_with(&PASS_COLUMNS.map(String::from)));
    match version {
        VERSION if application == APPLICATION => Ok(State::Current),
        _ if application != APPLICATION
            && columns(db, "entries")?.ends_with(&["record", "provenance"].map(String::from)) =>
        {
            Err(Trouble::Corrupt("its application id is lost".into()))
        }
        _ if application != APPLICATION && application != 0 => Err(Trouble::Foreign),
        _ if version > VERSION && (application == APPLICATION || is_shell_made()?) => {
            Err(Trouble::NewerSchema(version))
        }
        1.. if application == APPLICATION => Ok(State::Outdated),
        _ if application == APPLICATION => Err(Trouble::Corrupt("its schema version is lost".into())),
        0 if is_shell_made()? || number("SELECT count(*) FROM sqlite_schema")? == 0 => Ok(State::Outdated),
        _ => Err(Trouble::Foreign),
    }
}

/// Call it inside a write transaction.
pub fn migrate(db: &Connection) -> Result<()> {
    let version: u32 = db.query_row("PRAGMA user_version", [], |row| row.get(0))?;
    let old_failures = if version == 0 { columns(db, "fail_log")? } else { Vec::new() };
    if !old_failures.is_empty() {
        db.execute_batch("ALTER TABLE fail_log RENAME TO old_fail_log")?;
    }
    for step in MIGRATIONS.iter().skip(version as usize) {
        db.execute_batch(step)?;
    }
    if !old_failures.is_empty() {
        adopt_failures(db, &old_failures)?;
    }
    admit_shell_loops(db)?;
    Ok(db.execute_batch(&format!("PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {VERSION}"))?)
}

/// Adds the columns that the shell loops' own `INSERT INTO fail_log` names. No release minds them.
pub fn admit_shell_loops(db: &Connection) -> Result<()> {
    let own = columns(db, "fail_log")?;
    for name in ["ts", "err_hash", "err_excerpt"].into_iter().filter(|name| !own.iter().any(|own| own == name)) {
        db.execute_batch(&format!("ALTER TABLE fail_log ADD COLUMN {name} TEXT"))?;
    }
    Ok(())
}

/// Keeps the shell loops' rows and columns, so that their scripts can go on writing them.
fn adopt_failures(db: &Connection, old: &[String]) -> Result<()> {
    let quoted = |name: &String| format!("\"{}\"", name.replace('"', "\"\""));
    let own = columns(db, "fail_log")?;
    for name in old.iter().filter(|name| !own.contains(name)) {
        db.execute_batch(&format!("ALTER TABLE fail_log ADD COLUMN {}", quoted(name)))?;
    }
    let names = old.iter().map(quoted).collect::<Vec<_>>().join(", ");
    db.execute_batch(&format!(
        "INSERT INTO fail_log({names}) SELECT {names} FROM old_fail_log; DROP TABLE old_fail_log"
    ))?;
    for (new, was) in [("fail_ts", "ts"), ("error_msg", "err_excerpt")] {
        if old.iter().any(|name| name == was) {
            db.execute_batch(&format!("UPDATE fail_log SET {new} = coalesce({new}, {was})"))?;
        }
    }
    Ok(())
}

fn columns(db: &Connection, table: &str) -> Result<Vec<String>> {
    let mut query = db.prepare("SELECT name FROM pragma_table_info(?1)")?;
    Ok(query.query_map([table], |row| row.get(0))?.collect::<rusqlite::Result<_>>()?)
}
