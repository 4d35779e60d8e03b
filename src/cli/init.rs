//! `init`

use std::fs::{self, File};
use std::io::{ErrorKind, Write};

use anyhow::Context;
use clap::Args;

use super::project::Project;
use super::screen::Screen;
use crate::exec::Exit;
use crate::settings::{PathFlags, SAMPLE};
use crate::store;

/// Write a commented config, never over an existing one
#[derive(Args)]
#[command(after_help = "Examples:
  ralph-cache init
  ralph-cache init --config ci/cache.yml")]
pub struct Init {
    #[command(flatten)]
    paths: PathFlags,
}

impl Init {
    pub fn execute(self) -> anyhow::Result<Exit> {
        let project = Project::at(self.paths)?;
        let path = project.config_path();
        let shown = project.site.shown(&path).display();
        path.parent()
            .map_or(Ok(()), fs::create_dir_all)
            .with_context(|| format!("cannot make the directory of {shown}"))?;
        let message = match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                format!("{shown} already exists, and is left as it is")
            }
            file => {
                // Half a config would be left alone by the next `init`.
                let write =
                    |mut file: File| file.write_all(SAMPLE.as_bytes()).inspect_err(|_| drop(fs::remove_file(&path)));
                file.and_then(write).with_context(|| format!("cannot write {shown}"))?;
                format!("Wrote {shown}")
            }
        };
        store::hide_from_git(&project.store_path());
        Screen::new().line(message).print()?;
        Ok(Exit::PASS)
    }
}
