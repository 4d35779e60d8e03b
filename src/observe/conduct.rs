//! Judges what a run did apart from files: whom it started, whom it talked to, which streams it used.

use super::roles::Role;
use super::trace::{Act, Event, StdinAct, Trace};
use super::verdict::Context;
use crate::policy::{self, Command, Script, tools};
use crate::refusal::Refusal;

pub fn judge(trace: &Trace, roles: &[Role], context: &Context) -> Result<(), Refusal> {
    let executed = trace.paths.iter().filter(|visit| visit.first.found.is_ok());
    let executed = executed.filter(|visit| visit.acts.iter().any(|(_, act)| *act == Act::Execute));
    let mut commands: Vec<_> = executed.map(|visit| Command::new(&[visit.path.clone().into()])).collect();
    for role in roles {
        commands.extend_from_slice(role.invocation.chain());
        if let Some(Script::Named(words)) = role.command().script().filter(|_| !role.command().only_parses()) {
            commands.push(Command::new(words));
        }
    }
    if let Some(llm) = commands.iter().find(|command| command.is_llm()) {
        return Err(Refusal::StartedLlm(llm.name.clone()));
    }
    if let Some(item) = policy::listed(context.config, &commands) {
        return Err(Refusal::StartedNonCacheable(item.clone()));
    }
    if let Some(cause) = untraceable(trace) {
        return Err(cause);
    }
    for (program, event) in &trace.events {
        let command = roles[*program].command();
        return Err(match event {
            Event::Stdin(_) | Event::Untraceable(_) => continue,
            Event::Terminal { probe: true } if command.is(tools::SHELLS) => continue,
            Event::Connect(_) | Event::Netlink if context.allow_network => continue,
            Event::Netlink if !command.is(tools::MACHINE_TOOLS) => continue,
            Event::Netlink => Refusal::Network("the kernel's network tables".into()),
            Event::Connect(address) => Refusal::Network(address.clone()),
            Event::Terminal { .. } => Refusal::Terminal,
            Event::Inherited(fd) => Refusal::Inherited(*fd),
            Event::OtherProcess(pid) => Refusal::OtherProcess(*pid),
            Event::OtherProcessFile(path) => Refusal::Volatile(path.clone()),
            Event::Unmodelled(call) => Refusal::Unmodelled(call.clone()),
            Event::LeftRunning => Refusal::LeftRunning,
            Event::Overflow => Refusal::TooManyInputs,
        });
    }
    match commands.iter().find(|command| command.is(tools::MACHINE_TOOLS)) {
        Some(command) if !context.allow_network => {
            Err(Refusal::Unmodelled(format!("{}'s view of the machine", command.name)))
        }
        _ => Ok(()),
    }
}

/// Why this command must not be traced again. It matters even if the run failed.
pub fn untraceable(trace: &Trace) -> Option<Refusal> {
    trace.events.iter().find_map(|(_, event)| match event {
        Event::Untraceable(what) => Some(Refusal::Untraceable(what.clone())),
        _ => None,
    })
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum StdinSeen {
    Untouched,
    /// It asked what kind of stream it has.
    Inspected,
    /// It asked whether there is anything to read.
    Polled,
    Read,
}

pub fn stdin_seen(trace: &Trace) -> StdinSeen {
    let mut counts = vec![(0, 0); trace.programs.len()];
    let mut seen = StdinSeen::Untouched;
    for (program, event) in &trace.events {
        let (stats, controls) = &mut counts[*program];
        let Event::Stdin(act) = event else { continue };
        let (free_stats, free_controls) = start_up_looks(&Command::new(&trace.programs[*program]));
        let exceeds = |count: &mut u32, free: u32| {
            *count += 1;
            if *count > free { StdinSeen::Inspected } else { StdinSeen::Untouched }
        };
        let now = match act {
            StdinAct::Stat => exceeds(stats, free_stats),
            StdinAct::Control => exceeds(controls, free_controls),
            StdinAct::Handle => StdinSeen::Inspected,
            StdinAct::Poll => StdinSeen::Polled,
            StdinAct::Read => StdinSeen::Read,
        };
        seen = if now > seen { now } else { seen };
    }
    seen
}

/// How often a runtime stats and queries standard input whatever its script does.
fn start_up_looks(command: &Command) -> (u32, u32) {
    match command.interpreter() {
        Some("python") => (2, 2),
        Some("node" | "nodejs") => (u32::MAX, 0),
        _ => (0, 0),
    }
}
