//! The `oxplay` command: its arguments, what it prints and its exit status.

pub(crate) mod args;
mod check;
#[cfg(windows)]
mod console;
mod convert;
#[cfg(feature = "player")]
mod doctor;
mod info;
mod install;
mod new;

use std::process::ExitCode;

use args::{Arguments, Command};
use clap::{CommandFactory, Parser, error::ErrorKind};
#[cfg(feature = "player")]
use player::{doctor, play, render, run};
#[cfg(not(feature = "player"))]
use player::{unavailable as doctor, unavailable as play, unavailable as render, unavailable as run};

use crate::{
    formats::oxf::schema,
    session::{
        Failure,
        options::{CommonOptions, PlayOptions, RenderOptions},
        output,
    },
    source::{LoadOptions, threads},
};

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    threads::silence_expected_panics();
    let Arguments {
        command,
        play,
        offline,
        cached,
        physics,
        environment,
        variant,
        gravity,
        xode_dialect,
        up,
        units,
        verbose,
    } = Arguments::parse();
    if command.is_some() && play != PlayOptions::default() {
        Arguments::command()
            .error(ErrorKind::ArgumentConflict, "the command must come before its scene and options")
            .exit();
    }

    #[cfg(windows)]
    let opens_window = command.is_none();
    #[cfg(windows)]
    if opens_window && !verbose && !play.trace {
        console::close_if_unshared();
    }

    let load = LoadOptions { offline, cached, physics, environment, variant, gravity, xode_dialect, up, units };
    match execute(command, &play, CommonOptions { load, verbose }) {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Reported) => ExitCode::FAILURE,
        Err(failure) => {
            output::eprint_line(&failure);
            #[cfg(windows)]
            if opens_window {
                console::show_if_unprintable(&failure);
            }
            ExitCode::FAILURE
        }
    }
}

fn execute(command: Option<Command>, play_options: &PlayOptions, common: CommonOptions) -> Result<(), Failure> {
    let Some(command) = command else { return play(play_options, &common) };
    match command {
        Command::Render(options) => render(&options, &common)?,
        Command::Run(options) => run(&options, &common)?,
        Command::Thumbnail(arguments) => thumbnail(arguments, common.load)?,
        Command::Info(arguments) => info::info(&arguments, &common)?,
        Command::Check(check) => check::check(&check, &common)?,
        Command::Convert(convert) => convert::convert(&convert, &common)?,
        Command::Doctor(arguments) => doctor(&arguments, &common)?,
        Command::New { folder, template } => new::write(&folder, template)?,
        Command::Install(arguments) => install::install(&arguments)?,
        Command::Uninstall(arguments) => install::uninstall(&arguments)?,
        Command::Schema => output::trusted(&schema::text()),
        Command::Completions { shell } => output::trusted(install::completions(shell).trim_end()),
        Command::Man => output::trusted(install::man_page().trim_end()),
    }
    Ok(())
}

/// Renders for a file manager, which opens files that the user has not chosen: so offline, and printing nothing.
fn thumbnail(arguments: args::Thumbnail, load: LoadOptions) -> Result<(), Failure> {
    #[cfg(feature = "player")]
    output::silence();
    let options = RenderOptions {
        scenes: vec![arguments.scene],
        output: arguments.output,
        size: [arguments.size; 2],
        time: None,
        background: None,
        view: Default::default(),
        look: Default::default(),
    };
    render(&options, &CommonOptions { load: LoadOptions { offline: true, ..load }, verbose: false })
}

/// The commands that need Bevy.
#[cfg(feature = "player")]
mod player {
    pub(super) use crate::cli::doctor::doctor;
    pub(super) use crate::headless::{render, run};
    use crate::{
        desktop,
        session::{
            Failure,
            options::{CommonOptions, PlayOptions},
        },
        xr,
    };

    pub(super) fn play(options: &PlayOptions, common: &CommonOptions) -> Result<(), Failure> {
        if options.headset.xr { xr::play(options, common) } else { desktop::play(options, common) }
    }
}

/// What the commands that need Bevy do in a build without it.
#[cfg(not(feature = "player"))]
mod player {
    use crate::session::{Failure, options::CommonOptions};

    pub(super) fn unavailable<Options>(_: &Options, _: &CommonOptions) -> Result<(), Failure> {
        Err(Failure::Other("this build cannot play scenes: it was made without the `player` feature".into()))
    }
}
