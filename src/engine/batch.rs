//! Many calls in one process. Misses run in parallel; outcomes come in the order of the calls.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use super::cache::Sight;
use super::lookup::Lookup;
use super::{Delivery, Engine, Outcome};
use crate::call::Call;
use crate::exec::{Stdin, Wiring, signals};
use crate::store::Store;

const LONGEST_HOLD: Duration = Duration::from_millis(2);

impl Engine {
    /// Stops starting commands once a signal has come or `receive` breaks.
    pub fn run_all(
        &self,
        calls: &[Call],
        jobs: impl FnOnce() -> usize,
        wiring: Wiring,
        mut receive: impl FnMut(usize, Outcome) -> ControlFlow<()>,
    ) {
        let (mut sight, mut next) = (Sight::default(), 0);
        // Threads cost more than hits do, so none starts before the first miss.
        while next < calls.len() {
            let hits = self.leading_hits(&calls[next..], wiring, &mut sight);
            if hits.is_empty() {
                self.run_in_parallel(calls, next, jobs(), wiring, receive);
                break;
            }
            let first = next;
            next += hits.len();
            if (first..).zip(hits).try_for_each(|(index, outcome)| receive(index, outcome)).is_break() {
                break;
            }
        }
        self.settle();
    }

    /// Looks up as many as fit a short hold on the store, up to the first that does not hit.
    fn leading_hits<'e>(&'e self, calls: &[Call], wiring: Wiring, sight: &mut Sight<'e>) -> Vec<Outcome> {
        let cache = self.cache.as_ref().ok().filter(|cache| self.is_replaying() && cache.config.audit_rate == 0.0);
        let Some(cache) = cache.filter(|cache| cache.shelf.read(Store::begin_reads).is_some()) else {
            return Vec::new();
        };
        let (start, mut hits) = (Instant::now(), Vec::new());
        for call in calls {
            let mut request = self.request(call, Stdin::null(), Delivery::Held(wiring));
            let Ok((job, Lookup::Hit(hit))) = cache.find(&self.settings, &mut request, sight) else { break };
            hits.push(self.replay(&job, *hit, request));
            if start.elapsed() > LONGEST_HOLD {
                break;
            }
        }
        cache.shelf.read(Store::end_reads);
        hits
    }

    fn run_in_parallel(
        &self,
        calls: &[Call],
        first: usize,
        jobs: usize,
        wiring: Wiring,
        mut receive: impl FnMut(usize, Outcome) -> ControlFlow<()>,
    ) {
        let next = AtomicUsize::new(first);
        let work = |sender: mpsc::Sender<(usize, Outcome)>| {
            let mut sight = Sight::default();
            while signals::received().is_none() {
                let index = next.fetch_add(1, SeqCst);
                let Some(call) = calls.get(index) else { return };
                let outcome = self.serve(self.request(call, Stdin::null(), Delivery::Held(wiring)), &mut sight);
                if sender.send((index, outcome)).is_err() {
                    return;
                }
            }
        };
        thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            let workers = (0..jobs.min(signals::MAX_COMMANDS).min(calls.len() - first)).filter(|_| {
                let sender = sender.clone();
                thread::Builder::new().spawn_scoped(scope, || work(sender)).is_ok()
            });
            match workers.count() {
                0 => work(sender),
                _ => drop(sender),
            }
            let (mut early, mut due) = (BTreeMap::new(), first);
            for (index, outcome) in receiver {
                early.insert(index, outcome);
                while let Some(outcome) = early.remove(&due) {
                    if receive(due, outcome).is_break() {
                        return;
                    }
                    due += 1;
                }
            }
        });
    }
}
