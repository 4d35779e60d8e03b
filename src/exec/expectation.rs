//! What makes a command a PASS, where that is not just exit status 0.

use serde::{Deserialize, Serialize};

use super::exit::Exit;
use super::recording::{MAX_BYTES, Recording, Stream};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    pub exit: u8,
    /// grep exits 1 when it counts no match.
    pub also_exit_1: bool,
    pub stdout: Option<String>,
    /// POSIX extended.
    pub stdout_regex: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Mismatch {
    pub what: &'static str,
    pub expected: String,
    pub actual: String,
}

impl Expectation {
    pub fn mismatches(&self, exit: Exit, output: &mut Recording) -> Vec<Mismatch> {
        let mut mismatches = Vec::new();
        let mut add = |what, expected: &str, actual: String| {
            mismatches.push(Mismatch { what, expected: expected.into(), actual })
        };
        if exit != Exit::Code(self.exit.into()) && !(self.also_exit_1 && exit == Exit::Code(1)) {
            add("exit", &self.exit.to_string(), exit.code().to_string());
        }
        if self.stdout.is_none() && self.stdout_regex.is_none() {
            return mismatches;
        }
        let mut stdout = match output.bytes_of(Stream::Out) {
            Ok(stdout) => stdout,
            Err(error) => {
                add("stdout", "text that can be read", error.to_string());
                return mismatches;
            }
        };
        if stdout.len() as u64 > MAX_BYTES {
            add("stdout", "no more than the limit of 64 MiB, up to which it can be compared", "more".into());
            return mismatches;
        }
        stdout.retain(|&byte| byte != b'\r');
        let stdout = stdout.trim_ascii_end();
        let shown = || String::from_utf8_lossy(&stdout[..stdout.len().min(2000)]).into_owned();
        if let Some(expected) = self.stdout.as_ref().filter(|expected| expected.trim_ascii_end().as_bytes() != stdout) {
            add("stdout", expected, shown());
        }
        if let Some(regex) = &self.stdout_regex {
            match has_matching_line(regex, stdout) {
                Ok(true) => {}
                Ok(false) => add("stdout regex", regex, shown()),
                Err(cause) => add("stdout regex", regex, cause),
            }
        }
        mismatches
    }
}

/// grep is the one matcher that reads a POSIX expression exactly as its author's shell loop did.
fn has_matching_line(regex: &str, text: &[u8]) -> Result<bool, String> {
    let grep = duct::cmd!("grep", "-Eac", "-e", regex).stdin_bytes([text, b"\n"].concat());
    let output = grep.stdout_capture().stderr_capture().unchecked().run().map_err(|error| format!("grep: {error}"))?;
    match output.status.code() {
        Some(code @ (0 | 1)) => Ok(code == 0),
        _ => Err(String::from_utf8_lossy(&output.stderr).trim().into()),
    }
}
