//! Many calls in one process. Misses run in parallel; outcomes come in the order of the calls.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;
use std::thread;

use super::cache::Sight;
use super::lookup::Lookup;
use super::{Delivery, Engine, Outcome};
use crate::call::Call;
use crate::exec::{Stdin, Wiring, signals};

impl Engine {
    /// Stops starting commands once a signal has come or `receive` breaks.
    pub fn run_all(
        &self,
        calls: &[Call],
        jobs: impl FnOnce() -> usize,
        wiring: Wiring,
        mut receive: impl FnMut(usize, Outcome) -> ControlFlow<()>,
    ) {
        let mut sight = Sight::default();
        // Threads cost more than hits do, so none starts before the first miss.
        for (index, call) in calls.iter().enumerate() {
            let Some(outcome) = self.replay_only(call, wiring, &mut sight) else {
                self.run_in_parallel(calls, index, jobs(), wiring, receive);
                break;
            };
            if receive(index, outcome).is_break() {
                break;
            }
        }
        self.settle();
    }

    fn replay_only<'e>(&'e self, call: &Call, wiring: Wiring, sight: &mut Sight<'e>) -> Option<Outcome> {
        let cache = self.cache.as_ref().ok().filter(|cache| self.is_replaying() && cache.config.audit_rate == 0.0)?;
        let mut request = self.request(call, Stdin::null(), Delivery::Held(wiring));
        match cache.find(&self.settings, &mut request, sight).ok()? {
            (job, Lookup::Hit(hit)) => Some(self.replay(&job, *hit, request)),
            (_, Lookup::Miss(_)) => None,
        }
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
