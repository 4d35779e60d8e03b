//! Runs a command again, bare, after tracing has spoilt its first run.

use std::io;

use super::request::{Delivery, Request};
use crate::exec::{self, Finished, Output, Recording, Stream, Wiring};

/// Where the second run prints what the first has, the caller sees that once.
pub fn bare(request: &mut Request, wiring: Wiring, shown: &mut Recording) -> io::Result<Finished> {
    let is_live = request.delivery == Delivery::Live;
    let output = if is_live && (shown.size() == 0 || wiring.has_terminal()) {
        Output::Inherited
    } else {
        Output::Captured(wiring)
    };
    let mut finished = exec::start(&request.call.argv, None, &mut request.stdin, output, |_| {})?.finish();
    for stream in [Stream::Out, Stream::Err].into_iter().filter(|_| is_live) {
        let (first, second) = (shown.bytes_of(stream)?, finished.recording.bytes_of(stream)?);
        // A reader that has gone has no use for it.
        let _ = stream.write(second.strip_prefix(first.as_slice()).unwrap_or(&second));
    }
    Ok(finished)
}
