//! The words for all that the lower rooms report.

mod causes;
mod faults;
mod notices;

pub use causes::{culprit, way_out};
pub use notices::{English, problem};
