//! Messages on stderr: one line each, whatever a user's text holds.

use std::fmt::Display;

use crate::exec::Stream;
use crate::settings::Settings;
use crate::text;

#[derive(Clone, Copy)]
pub struct Voice {
    pub quiet: bool,
    pub verbose: bool,
}

impl Voice {
    pub fn new(settings: &Settings) -> Self {
        Self { quiet: settings.quiet.value, verbose: settings.verbose.value }
    }

    pub fn warn(self, message: impl Display) {
        if !self.quiet {
            Self::error(message);
        }
    }

    /// Also under `-q`.
    pub fn error(message: impl Display) {
        Self::print(&line(format_args!("ralph-cache: {message}")));
    }

    /// With stderr gone there is nobody to tell.
    pub fn print(lines: &str) {
        let _ = Stream::Err.write(lines.as_bytes());
    }
}

fn line(message: impl Display) -> String {
    text::one_line(&message.to_string()) + "\n"
}

/// The messages about one call. Those of a batch wait, to be printed with the call's output.
pub struct Notices {
    voice: Voice,
    live: bool,
    held: String,
}

impl Notices {
    pub fn new(voice: Voice, live: bool) -> Self {
        Self { voice, live, held: String::new() }
    }

    pub fn decision(&mut self, message: impl Display) {
        if self.voice.verbose {
            self.add(message);
        }
    }

    pub fn warn(&mut self, message: impl Display) {
        if !self.voice.quiet {
            self.error(message);
        }
    }

    pub fn error(&mut self, message: impl Display) {
        self.add(format_args!("ralph-cache: {message}"));
    }

    pub fn take(&mut self) -> String {
        std::mem::take(&mut self.held)
    }

    fn add(&mut self, message: impl Display) {
        match self.live {
            true => Voice::print(&line(message)),
            false => self.held += &line(message),
        }
    }
}
