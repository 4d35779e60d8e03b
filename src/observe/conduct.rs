//! Judges what a run did apart from files: whom it started, whom it talked to, which streams it used.

use super::actors::Actor;
use super::context::Context;
use super::trace::{Act, Event, StdinAct, TerminalUse, Trace};
use crate::policy;
use crate::policy::Refusal;
use crate::tools::{Command, Trait};

pub fn judge(trace: &Trace, actors: &[Actor], context: &Context) -> Result<(), Refusal> {
    let executed = trace.paths.iter().filter(|visit| visit.first.found.is_ok());
    let executed = executed.filter(|visit| visit.acts.iter().any(|(_, act)| *act == Act::Execute));
    let mut commands: Vec<_> = executed.map(|visit| Command::new(&[visit.path.clone().into()])).collect();
    for actor in actors {
        commands.extend_from_slice(actor.invocation.chain());
        commands.extend(actor.command().named_script());
    }
    if let Some(llm) = commands.iter().find(|command| command.is(Trait::Llm)) {
        return Err(Refusal::StartedLlm(llm.name.clone()));
    }
    if let Some(item) = policy::listed(context.config, &commands) {
        return Err(Refusal::StartedNonCacheable(item.clone()));
    }
    if let Some(cause) = untraceable(trace) {
        return Err(cause);
    }
    for (program, event) in &trace.events {
        let command = actors[*program].command();
        return Err(match event {
            Event::Stdin(_) | Event::Untraceable(_) => continue,
            Event::Terminal(TerminalUse::Probe | TerminalUse::VainProbe) if command.is(Trait::Shell) => continue,
            Event::Terminal(_) if command.is(Trait::MeasuresTerminal) => continue,
            Event::Connect(_) | Event::Netlink if context.allow_network => continue,
            Event::Netlink if !command.is(Trait::ShowsMachine) => continue,
            Event::Netlink => Refusal::Network("the kernel's network tables".into()),
            Event::Connect(address) => Refusal::Network(address.clone()),
            Event::Terminal(_) => Refusal::Terminal,
            Event::Inherited(fd) => Refusal::Inherited(*fd),
            Event::OtherProcess(pid) => Refusal::OtherProcess(*pid),
            Event::OtherProcessFile(path) => Refusal::Volatile(path.clone()),
            Event::Unmodelled(call) => Refusal::Unmodelled(call.clone()),
            Event::LeftRunning => Refusal::LeftRunning,
            Event::Overflow => Refusal::TooManyInputs,
        });
    }
    match commands.iter().find(|command| command.is(Trait::ShowsMachine)) {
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum StdinSeen {
    Untouched,
    AskedIfTerminal,
    /// It asked what kind of stream it has.
    Inspected,
    /// It asked whether there is anything to read.
    Polled,
    Read,
}

pub fn stdin_seen(trace: &Trace) -> StdinSeen {
    // What each program may still do to standard input without its script having asked.
    let mut free: Vec<_> = trace.programs.iter().map(|argv| (Command::new(argv).start_up_stats(), 0)).collect();
    let seen = trace.events.iter().map(|(program, event)| {
        let (stats, controls) = &mut free[*program];
        let unless_free = |left: &mut u32, seen| {
            left.checked_sub(1).map_or(seen, |rest| {
                *left = rest;
                StdinSeen::Untouched
            })
        };
        match event {
            Event::Stdin(StdinAct::Stat) => unless_free(stats, StdinSeen::Inspected),
            Event::Stdin(StdinAct::Control) => unless_free(controls, StdinSeen::AskedIfTerminal),
            Event::Stdin(StdinAct::Handle) => StdinSeen::Inspected,
            Event::Stdin(StdinAct::Poll) => StdinSeen::Polled,
            Event::Stdin(StdinAct::Read) => StdinSeen::Read,
            // Where its probe finds no terminal, bash asks standard input for one.
            Event::Terminal(TerminalUse::VainProbe) => {
                *controls = 1;
                StdinSeen::Untouched
            }
            _ => StdinSeen::Untouched,
        }
    });
    seen.max().unwrap_or(StdinSeen::Untouched)
}
