//! The words for all that the lower rooms report.

mod causes;
mod faults;
mod notices;
mod remedies;

pub use notices::{English, problem};
pub use remedies::{culprit, for_bypass, way_out};
