//! The typed values of settings, and how each is read from text.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// A value that a flag or variable can hold. `parse` gets it trimmed and in lower case.
pub trait Value: Sized {
    const VALID: &str;
    fn parse(text: &str) -> Option<Self>;
}

impl Value for bool {
    const VALID: &str = "1, true, yes, y, on, 0, false, no, n, off";

    fn parse(text: &str) -> Option<Self> {
        match text {
            "1" | "true" | "yes" | "y" | "on" => Some(true),
            "0" | "false" | "no" | "n" | "off" => Some(false),
            _ => None,
        }
    }
}

impl Value for Duration {
    const VALID: &str = "a duration such as 90s, 15m, 2h or 7d";

    fn parse(text: &str) -> Option<Self> {
        text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text)).ok()
    }
}

/// Defines an enum whose variants are spelled as given, in flags and in output.
macro_rules! words {
    ($name:ident, $valid:literal, $($variant:ident = $word:literal),+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum $name { $($variant),+ }

        impl Value for $name {
            const VALID: &str = $valid;

            fn parse(text: &str) -> Option<Self> {
                match text { $($word => Some(Self::$variant),)+ _ => None }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(match self { $(Self::$variant => $word),+ })
            }
        }
    };
}

words!(Mode, "off, record, use", Off = "off", Record = "record", Use = "use");
words!(Scope, "verify, read, llm_ro", Verify = "verify", Read = "read", LlmRo = "llm_ro");
words!(RemoteMode, "read, write", Read = "read", Write = "write");

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scopes(pub Vec<Scope>);

impl Default for Scopes {
    fn default() -> Self {
        Self(vec![Scope::Verify, Scope::Read])
    }
}

impl Value for Scopes {
    const VALID: &str = "a comma-separated list of verify, read, llm_ro";

    fn parse(text: &str) -> Option<Self> {
        let words = text.split(',').map(str::trim).filter(|word| !word.is_empty());
        let scopes: Vec<_> = words.map(Scope::parse).collect::<Option<_>>()?;
        (!scopes.is_empty()).then_some(Self(scopes))
    }
}

impl fmt::Display for Scopes {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.iter().map(Scope::to_string).collect::<Vec<_>>().join(","))
    }
}

/// A loop's phase, in upper case. Any word is one; only a few are known.
#[derive(Clone, Debug, PartialEq)]
pub struct Phase(String);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strictness {
    /// The loop only reads.
    Reporting,
    Other,
    /// The loop is there to change things.
    Building,
}

impl Phase {
    pub fn new(text: &str) -> Self {
        Self(text.trim().to_ascii_uppercase())
    }

    pub fn strictness(&self) -> Strictness {
        match self.0.as_str() {
            "REPORT" | "ANALYZE" | "REVIEW" => Strictness::Reporting,
            "BUILD" | "PLAN" => Strictness::Building,
            _ => Strictness::Other,
        }
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}
