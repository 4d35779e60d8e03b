//! Messages on stderr: one line each, whatever a user's text holds.

use std::fmt::Display;

use super::wording::English;
use crate::base::text;
use crate::engine::{Engine, Reporter};
use crate::exec::Stream;
use crate::settings::{Flags, Invalid, Settings};
use crate::store::Access;

pub fn reporter(settings: &Settings) -> Reporter {
    Reporter::new(settings, &English)
}

pub fn engine(settings: Settings) -> Engine {
    Engine::new(settings, Access::Create, &English)
}

/// Warns of each deprecated alias that is in use.
pub fn settings(flags: &Flags) -> Result<Settings, Invalid> {
    let settings = Settings::resolve(flags)?;
    settings.deprecated.iter().for_each(|alias| warn(reporter(&settings), alias));
    Ok(settings)
}

pub fn warn(reporter: Reporter, message: impl Display) {
    if !reporter.quiet {
        error(message);
    }
}

/// Also under `-q`.
pub fn error(message: impl Display) {
    print(&format!("ralph-cache: {}\n", text::one_line(&message.to_string())));
}

/// With stderr gone there is nobody to tell.
pub fn print(lines: &str) {
    let _ = Stream::Err.write(lines.as_bytes());
}
