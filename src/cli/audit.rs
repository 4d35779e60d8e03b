//! `audit`

use clap::Args;

use super::console;
use super::project::Project;
use super::screen::{Colour, Screen, counted};
use crate::base::text;
use crate::engine::{self, Audited};
use crate::exec::{self, Exit, signals};
use crate::settings::{Flags, Mode, Scope};
use crate::store::{Access, Entries};

#[derive(Args)]
#[command(after_help = "Examples:
  ralph-cache audit
  ralph-cache audit --sample 10 --agent reviewer")]
pub struct Audit {
    /// Rerun at most this many, chosen at random
    #[arg(long, value_name = "N")]
    sample: Option<u64>,
    #[command(flatten)]
    flags: Flags,
}

impl Audit {
    pub fn execute(self) -> anyhow::Result<Exit> {
        let mut project = Project::new(console::settings(&self.flags)?)?;
        project.config()?;
        let mut calls =
            project.with_store(Access::Maintain, |store| Entries(store).calls(&project.settings.agent.value))?;
        calls.retain(|(_, provenance)| provenance.parts.scope != Scope::LlmRo);
        if self.sample.is_some() {
            fastrand::shuffle(&mut calls);
        }
        project.settings.mode.value = Mode::Use;
        project.settings.anchor(&project.site);
        let (mut held, mut differed, mut failed, mut skipped) = (0, 0, 0, 0);
        let mut screen = Screen::new();
        for (command, provenance) in &calls {
            if self.sample.is_some_and(|sample| held + differed + failed >= sample) || signals::received().is_some() {
                break;
            }
            let entered = exec::enter(&project.site.root.join(&provenance.cwd)).ok();
            let place = if provenance.cwd.as_os_str() == "." {
                String::new()
            } else {
                format!(" (in {})", provenance.cwd.display())
            };
            let shown = text::command_line(&provenance.call.argv) + &place;
            match entered.and_then(|()| engine::audit(&console::engine(project.settings.clone()), command, provenance))
            {
                None => skipped += 1,
                Some(Audited::Holds) => held += 1,
                Some(Audited::OutputDiffers) => {
                    differed += 1;
                    screen
                        .paint(Colour::Yellow, "[DIFF]")
                        .line(format_args!(" {shown}: passes, but its output differs"))
                        .print()?;
                }
                Some(Audited::Fails(exit, mut output)) => {
                    failed += 1;
                    screen
                        .paint(Colour::Red, "[FAIL]")
                        .line(format_args!(" {shown}: status {}; its pass is dropped", exit.code()))
                        .print()?;
                    if let Err(exit) = engine::deliver(&mut output, project.reporter) {
                        return Ok(exit);
                    }
                }
            }
        }
        let audited = counted(held + differed + failed, "pass", "passes");
        screen.add(format_args!("Audited {audited}: {held} held, {differed} with other output, {failed} dropped"));
        if skipped > 0 {
            screen.add(format_args!("; skipped {skipped} that would not hit now or that need their standard input"));
        }
        screen.line("").print()?;
        Ok(super::status::batch_exit(failed > 0))
    }
}
