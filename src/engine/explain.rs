//! What `run` would do with a call, found by the same steps, with nothing run or written.

use std::time::Duration;

use super::cache::DiskView;
use super::flow::Engine;
use super::miss::{Cause, Lookup};
use super::request::Delivery;
use super::share::RemoteState;
use super::{lookup, share};
use crate::base::clock::Timestamp;
use crate::base::digest::Short;
use crate::exec::Stdin;
use crate::inputs::{Call, Input};
use crate::observe::Observer;
use crate::policy::{Bypass, Method, Permit};

pub enum Forecast {
    Hit { passed: Timestamp, saves: Duration, remote: bool },
    Miss(Vec<Cause>),
    Bypass(Bypass),
}

pub struct Explanation {
    pub forecast: Forecast,
    pub keyed: Option<(Short, Permit)>,
    /// Of the entry that hits, or else of the nearest.
    pub inputs: Vec<Input>,
    pub remote: Option<RemoteState>,
}

pub fn explain(engine: &Engine, call: &Call) -> Explanation {
    foresee(engine, call).unwrap_or_else(|bypass| Explanation {
        forecast: Forecast::Bypass(bypass),
        keyed: None,
        inputs: Vec::new(),
        remote: None,
    })
}

fn foresee(engine: &Engine, call: &Call) -> Result<Explanation, Bypass> {
    let cache = engine.cache.as_ref().map_err(Bypass::clone)?;
    let (mut request, mut view) = (engine.request(call, Stdin::inherited(), Delivery::Live), DiskView::default());
    let (job, found) = loop {
        let (job, found) = lookup::find(cache, &engine.settings, &mut request, &mut view)?;
        if engine.settings.force_fresh.value {
            return Err(Bypass::ForceFresh);
        }
        let found = found.or_else(|miss| match miss.may_be_served() {
            true => share::ask_remote(cache, &job, &request, miss, &mut view),
            false => Lookup::Miss(miss),
        });
        if matches!(found, Lookup::Hit(_)) || job.permit.method() == Method::Inferred || Observer::works() {
            break (job, found);
        }
        cache.stop_observing();
    };
    let (forecast, record) = match found {
        Lookup::Hit(hit) => {
            let forecast = Forecast::Hit { passed: hit.entry.passed, saves: hit.entry.duration, remote: hit.remote };
            (forecast, Some(hit.entry.record))
        }
        Lookup::Miss(miss) if miss.causes.is_empty() => (Forecast::Miss(vec![Cause::NoEntry]), None),
        Lookup::Miss(miss) => (Forecast::Miss(miss.causes), miss.nearest),
    };
    Ok(Explanation {
        forecast,
        inputs: record.map(|record| record.descriptor.inputs).unwrap_or_default(),
        remote: share::remote_state(cache, &job),
        keyed: Some((job.key.command.short(), job.permit)),
    })
}
