//! The `oxplay` command: its arguments, what it prints and its exit status.

pub(crate) mod args;
mod check;
mod convert;
mod info;
mod install;
mod new;

use std::process::ExitCode;

use args::{Arguments, Command};
use clap::{CommandFactory, Parser, error::ErrorKind};

use crate::{
    LoadOptions,
    session::{
        Failure,
        options::{CommonOptions, PlayOptions, RenderOptions},
        output, progress,
    },
    source::{Fetcher, Location},
};

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let Arguments { command, play, offline, physics, environment, gravity, xode_dialect, verbose } = Arguments::parse();
    if command.is_some() && play != PlayOptions::default() {
        Arguments::command()
            .error(ErrorKind::ArgumentConflict, "the command must come before its scene and options")
            .exit();
    }
    let common = CommonOptions { load: LoadOptions { offline, physics, environment, gravity, xode_dialect }, verbose };
    let result = match command {
        Some(Command::Info(info)) => describe(&info, &common),
        Some(Command::Check(check)) => check::check(&check, &common),
        Some(Command::Convert(convert)) => convert::convert(&convert, &common),
        Some(Command::New { folder }) => new::write(&folder),
        Some(Command::Install(place)) => install::install(&place),
        Some(Command::Uninstall(place)) => install::uninstall(&place),
        Some(Command::Completions { shell }) => {
            output::trusted(install::completions(shell).trim_end());
            Ok(())
        }
        Some(Command::Man) => {
            output::trusted(install::man_page().trim_end());
            Ok(())
        }
        #[cfg(feature = "player")]
        Some(Command::Thumbnail { scene, output, size }) => {
            output::silence();
            let render = RenderOptions {
                scenes: vec![scene],
                output,
                size: [size; 2],
                time: None,
                background: None,
                view: Default::default(),
            };
            crate::headless::render(
                &render,
                &CommonOptions { load: LoadOptions { offline: true, ..common.load }, verbose: false },
            )
        }
        Some(Command::Schema) => {
            output::trusted(&crate::formats::oxf::schema::text());
            Ok(())
        }
        #[cfg(feature = "player")]
        Some(Command::Render(render)) => crate::headless::render(&render, &common),
        #[cfg(feature = "player")]
        Some(Command::Run(run)) => crate::headless::run(&run, &common),
        #[cfg(feature = "player")]
        None if play.headset.xr => crate::xr::play(&play, &common),
        #[cfg(feature = "player")]
        None => crate::desktop::play(&play, &common),
        #[cfg(not(feature = "player"))]
        _ => Err(Failure::Other("this build cannot play scenes: it was made without the `player` feature".into())),
    };
    match result {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Reported) => {}
        Err(failure) => output::eprint_line(failure),
    }
    ExitCode::FAILURE
}

fn describe(info: &args::Info, common: &CommonOptions) -> Result<(), Failure> {
    let fetcher = Fetcher::new(common.load.clone(), Default::default());
    let scene =
        progress::with_progress(&fetcher.progress, || crate::formats::open(Location::from_user(&info.scene), &fetcher))
            .inspect_err(|error| {
                if info.json {
                    output::json(&serde_json::json!({ "diagnostics": [error] }));
                }
            })?;
    output::diagnostics(scene.diagnostics());
    if info.json {
        info::print_json(&scene)
    } else {
        info::print_text(&scene)
    }
    Ok(())
}
