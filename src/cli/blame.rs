//! Ranks what kept calls from hitting by the time that it cost.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;

use super::screen::{counted, seconds};
use crate::base::text;
use crate::store::{Decision, Event};

const SHOWN: usize = 5;

#[derive(Serialize)]
pub struct Blame {
    cause: String,
    tool: String,
    count: u64,
    cost_ms: u64,
    remedy: String,
}

impl Blame {
    pub fn as_miss(&self) -> String {
        let Self { cause, tool, count, cost_ms, remedy } = self;
        format!(
            "  {cause} caused {} of {tool}, which took {}: {remedy}",
            counted(*count, "miss", "misses"),
            seconds(*cost_ms)
        )
    }

    pub fn as_refusal(&self) -> String {
        let Self { cause, tool, count, cost_ms, remedy } = self;
        format!("  {} of {tool}, because {cause}, took {}: {remedy}", counted(*count, "run", "runs"), seconds(*cost_ms))
    }
}

fn costliest(events: &[Event], pick: impl Fn(&Event) -> Option<&(String, String)>) -> Vec<Blame> {
    let mut blames: BTreeMap<_, Blame> = BTreeMap::new();
    for (event, (cause, remedy)) in events.iter().filter_map(|event| Some((event, pick(event)?))) {
        let new =
            || Blame { cause: cause.clone(), tool: event.tool.clone(), count: 0, cost_ms: 0, remedy: String::new() };
        let blame = blames.entry((cause, &event.tool)).or_insert_with(new);
        (blame.count, blame.cost_ms) = (blame.count + 1, blame.cost_ms.saturating_add(event.cost_ms));
        // Only a run that passes can show a remedy to be safe, and the latest knows best.
        if blame.remedy.is_empty() || !matches!(event.decision, Decision::Miss { passed: false, .. }) {
            blame.remedy.clone_from(remedy);
        }
    }
    let mut blames: Vec<_> = blames.into_values().collect();
    blames.sort_by_key(|blame| Reverse((blame.cost_ms, blame.count)));
    blames.truncate(SHOWN);
    blames
}

pub fn misses(events: &[Event]) -> Vec<Blame> {
    costliest(events, |event| match &event.decision {
        Decision::Miss { culprit, .. } => culprit.as_ref(),
        _ => None,
    })
}

pub fn refusals(events: &[Event]) -> Vec<Blame> {
    costliest(events, |event| match &event.decision {
        Decision::Miss { refusal, .. } => refusal.as_ref(),
        _ => event.rested.as_ref(),
    })
}

/// Both in one ranking, or nothing.
pub fn summary(events: &[Event]) -> String {
    let (misses, refusals) = (misses(events), refusals(events));
    let lines = misses
        .iter()
        .map(|it| (it.cost_ms, it.as_miss()))
        .chain(refusals.iter().map(|it| (it.cost_ms, it.as_refusal())));
    let mut lines: Vec<_> = lines.collect();
    lines.sort_by_key(|(cost, _)| Reverse(*cost));
    let heading = (!lines.is_empty()).then(|| "Costliest causes of misses:".to_owned());
    heading
        .into_iter()
        .chain(lines.into_iter().take(SHOWN).map(|(_, line)| line))
        .map(|line| text::one_line(&line) + "\n")
        .collect()
}
