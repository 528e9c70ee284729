//! `oxplay install` and `uninstall`, and the completions and man pages that they include.

#[cfg_attr(windows, expect(dead_code, reason = "Windows has the registry instead"))]
mod freedesktop;
#[cfg(windows)]
mod registry;

use std::{env, path::PathBuf};

use clap::CommandFactory;
use clap_complete::Shell;
#[cfg(not(windows))]
pub(super) use freedesktop::{install, uninstall};
#[cfg(windows)]
pub(super) use registry::{install, uninstall};

use super::args::Arguments;
use crate::{
    formats::{FORMATS, Format, Role},
    session::Failure,
};

/// Steam's settings have this extension too, so it must not be claimed.
const SHARED_EXTENSION: &str = "vdf";

pub(super) fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "oxplay", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

fn render_man_page(command: clap::Command) -> String {
    let mut page = Vec::new();
    // Writing to memory cannot fail.
    clap_mangen::Man::new(command).render(&mut page).ok();
    String::from_utf8_lossy(&page).into_owned()
}

pub(super) fn man_page() -> String {
    render_man_page(Arguments::command())
}

/// The formats whose files the desktop is to open and preview with oxplay.
fn claimed_formats() -> impl Iterator<Item = &'static Format> {
    FORMATS.iter().filter(|format| format.role != Role::Archive)
}

fn own_path() -> Result<PathBuf, Failure> {
    env::current_exe().map_err(|error| Failure::Other(format!("cannot find this program's own path: {error}")))
}
