//! Stands in for the tracer where there is none.

use std::io;
use std::process::Command;

pub enum Observer {}

impl Observer {
    pub fn start(_stdin: &crate::exec::Stdin) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn works() -> bool {
        false
    }

    pub fn was_denied(_error: &io::Error) -> bool {
        true
    }

    pub fn watch(&self, _command: &mut Command) {}

    pub fn finish(self) -> io::Result<super::trace::Trace> {
        match self {}
    }
}

pub fn is_nested() -> bool {
    false
}

pub fn tell_tracer(_demands: &crate::observe::demands::Demands) {}

pub fn serve() {}
