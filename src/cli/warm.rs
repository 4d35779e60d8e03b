//! `warm`

use std::ffi::{OsStr, OsString};

use anyhow::bail;
use clap::Args;

use super::call_flags::Jobs;
use super::console;
use super::each::{self, Totals};
use super::project::Project;
use super::screen::Screen;
use crate::exec::{self, Exit};
use crate::inputs::Call;
use crate::policy::Declared;
use crate::settings::{Flags, Mode};
use crate::tools;

#[derive(Args)]
#[command(after_help = "Examples:
  ralph-cache init    # its config warms shellcheck for every script
  ralph-cache warm -j 8")]
pub struct Warm {
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    flags: Flags,
}

impl Warm {
    pub fn execute(self) -> anyhow::Result<Exit> {
        let mut project = Project::new(console::settings(&self.flags)?)?;
        let config = project.config()?;
        if config.warm.is_empty() {
            bail!(
                "nothing to warm: {} has no `warm` list; `ralph-cache init` writes a sample",
                project.config_path().display()
            );
        }
        project.settings.mode.value = Mode::Use;
        project.settings.anchor(&project.site);
        exec::enter(&project.site.root)?;
        let (selector, mut calls) = (each::selector(&project.settings, &tools::site()?), Vec::new());
        for item in &config.warm {
            let command: Vec<OsString> = item.run.iter().map(Into::into).collect();
            let mut files = Vec::new();
            for glob in &item.files {
                let found = each::select(&selector, OsStr::new(glob), project.reporter);
                if found.is_empty() {
                    console::warn(project.reporter, format_args!("no file matches '{glob}'"));
                }
                files.extend(found);
            }
            match item.files.is_empty() {
                true => calls.push(Call { argv: command, ..Call::default() }),
                false => calls.extend(each::calls(files, &command, &Declared::default())),
            }
        }
        let engine = console::engine(project.settings);
        let Totals { cached, stored, not_stored, failed } = match each::run_all(&engine, &calls, &self.jobs) {
            Ok(totals) => totals,
            Err(exit) => return Ok(exit),
        };
        Screen::new()
            .line(format_args!(
                "Warmed: {stored} stored, {cached} already cached, {not_stored} not cacheable, {failed} failed"
            ))
            .print()?;
        Ok(super::status::batch_exit(failed > 0))
    }
}
