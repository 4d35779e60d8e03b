//! Finds the stored pass that still holds, or why there is none.

use std::cell::LazyCell;

use super::cache::{Cache, Job, Sight};
use super::miss::{Cause, Miss};
use super::{Request, stdin};
use crate::clock::Timestamp;
use crate::entry::{Entry, Record};
use crate::exec::{Patience, Stdin};
use crate::git;
use crate::inputs::Disk;
use crate::policy::{Bypass, Method};
use crate::settings::{Mode, Settings};
use crate::store::{EntryId, Note, Stored};

pub struct Hit {
    /// `None` for one from the remote that the store could not keep.
    pub id: Option<EntryId>,
    pub entry: Entry,
    pub remote: bool,
}

pub enum Lookup {
    Hit(Box<Hit>),
    Miss(Box<Miss>),
}

/// How a stored record stands to the present.
pub struct Comparison {
    pub causes: Vec<Cause>,
    pub same_inputs: bool,
}

impl Cache {
    /// Keys the call and looks it up. A miss applies what earlier runs taught about the command.
    pub fn find<'c>(
        &'c self,
        settings: &Settings,
        request: &mut Request,
        sight: &mut Sight<'c>,
    ) -> Result<(Job, Lookup), Bypass> {
        let mut available = self.best_method();
        loop {
            let job = self.job(settings, request, available)?;
            if let Some(patience) = stdin::keyed_up_front(request, job.permit.scope()) {
                request.stdin.key(patience);
                continue;
            }
            let mut miss = match self.look_up(&job, &request.stdin, sight) {
                hit @ Lookup::Hit(_) if settings.mode.value == Mode::Use => return Ok((job, hit)),
                Lookup::Hit(hit) => Miss::audit(hit),
                Lookup::Miss(miss) => *miss,
            };
            let knows = |note| self.shelf.read(|store| store.note::<()>(note)).flatten().is_some();
            if job.permit.method() == Method::Observed && knows(Note::Untraceable(job.key.family)) {
                available = Method::Inferred;
            } else if stdin::has_something_to_key(&request.stdin) && knows(Note::ReadsStdin(job.key.family)) {
                request.stdin.key(Patience::UntilSilence);
            } else {
                if settings.mode.value == Mode::Record {
                    miss.causes = vec![Cause::RecordMode];
                }
                return Ok((job, Lookup::Miss(Box::new(miss))));
            }
        }
    }

    pub fn look_up<'c>(&'c self, job: &Job, stdin: &Stdin, sight: &mut Sight<'c>) -> Lookup {
        let mut miss = Box::<Miss>::default();
        if let Some(Err(trouble)) = stdin.keyed() {
            miss.causes = vec![Cause::UnkeyedStdin(trouble)];
            return Lookup::Miss(miss);
        }
        let disk = self.disk(sight);
        let mut before = None;
        while let Some(Stored { id, content, duration }) =
            self.shelf.read(|store| store.candidate(&job.key, before)).flatten()
        {
            before = Some(id);
            let Some((record, passed)) = content else {
                miss.consider(None, vec![Cause::Damaged]);
                continue;
            };
            let Comparison { mut causes, same_inputs } = self.compare(job, &record, passed, stdin, disk);
            if causes.is_empty() {
                if let Some(output) = self.shelf.read(|store| store.output(id, &record)).flatten() {
                    self.remember(disk);
                    let entry = Entry { record, passed, duration, output };
                    return Lookup::Hit(Box::new(Hit { id: Some(id), entry, remote: false }));
                }
                causes.push(Cause::Damaged);
            }
            miss.same_inputs |= same_inputs;
            miss.consider(Some(record), causes);
        }
        self.add_history(job, &mut miss);
        Lookup::Miss(miss)
    }

    /// The one comparison that decides a hit, local or remote, and explains a miss.
    pub fn compare(&self, job: &Job, record: &Record, passed: Timestamp, stdin: &Stdin, disk: &mut Disk) -> Comparison {
        let head = LazyCell::new(|| git::head(&self.zones.site.cwd));
        let mut causes: Vec<_> = record.descriptor.changes(disk, self.detail).into_iter().map(Cause::Input).collect();
        let other_stdin = job.wiring.is_some() && !stdin.meets(record.stdin);
        let same_inputs = causes.is_empty() && !other_stdin;
        causes.extend((job.permit.same_head() && *head != record.head).then_some(Cause::Head));
        causes.extend(match passed.elapsed() {
            None => Some(Cause::FromTheFuture),
            Some(age) => (age >= self.max_age).then_some(Cause::Expired(age)),
        });
        let other_wiring = job.wiring.is_some_and(|wiring| !record.wiring.serves(wiring, record.used_both_streams));
        causes.extend(other_wiring.then_some(Cause::Wiring));
        causes.extend(other_stdin.then_some(Cause::StdinKind));
        Comparison { causes, same_inputs }
    }

    /// With nothing under the key itself, the command's earlier runs say why.
    fn add_history(&self, job: &Job, miss: &mut Miss) {
        let refusal = self.shelf.read(|store| store.note(Note::Refused(job.key.family))).flatten();
        miss.refused_before = refusal.is_some();
        if !miss.causes.is_empty() {
            return;
        }
        if let Some((_, refusal)) = refusal {
            miss.causes.push(Cause::Refused(refusal));
        } else if let Some(nearest) = self.shelf.read(|store| store.nearest(&job.key)).flatten() {
            let differences = self.keyer.differences(&job.key.parts, &nearest.parts, &nearest.variables);
            miss.causes.extend(differences.into_iter().map(Cause::Key));
        }
    }
}

impl Lookup {
    pub fn or_else(self, other: impl FnOnce(Box<Miss>) -> Self) -> Self {
        match self {
            Self::Miss(miss) => other(miss),
            hit => hit,
        }
    }
}
