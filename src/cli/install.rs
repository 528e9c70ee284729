//! `oxplay install` and `uninstall`: the files by which a freedesktop.org desktop and the shells know the player.

use std::{
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use clap::CommandFactory;
use clap_complete::Shell;

use super::{
    Failure,
    args::{Arguments, Place},
    output,
};
use crate::{
    formats::{FORMATS, Format},
    source::{path_variable, save},
};

pub(super) fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "oxplay", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

fn page(command: clap::Command) -> String {
    let mut page = Vec::new();
    // Memory takes any bytes.
    clap_mangen::Man::new(command).render(&mut page).ok();
    String::from_utf8_lossy(&page).into_owned()
}

pub(super) fn man_page() -> String {
    page(Arguments::command())
}

/// A path as one word of a desktop entry's command line, which is unescaped twice.
fn quoted(program: &Path) -> String {
    let escaped = |letter: char| match letter {
        '"' | '`' | '$' => format!("\\\\{letter}"),
        '\\' => "\\".repeat(4),
        '%' => "%%".into(),
        '\n' => "\\n".into(),
        _ => letter.into(),
    };
    let path = program.to_string_lossy();
    if path.chars().all(|letter| letter.is_alphanumeric() || "/._-".contains(letter)) {
        path.into()
    } else {
        format!("\"{}\"", path.chars().map(escaped).collect::<String>())
    }
}

/// A format's entry in a shared-mime-info package.
fn mime_type_element(format: &Format) -> String {
    let Format { mime_type, description, parent_mime_type, .. } = format;
    let globs: String = format.extensions.iter().map(|extension| format!("<glob pattern='*.{extension}'/>")).collect();
    let content = format!("<comment>{description}</comment><sub-class-of type='{parent_mime_type}'/>{globs}");
    format!("  <mime-type type='{mime_type}'>{content}</mime-type>\n")
}

/// Each by its path in the data folder.
fn files(program: &Path) -> Vec<(String, String)> {
    let program = quoted(program);
    let names: String = FORMATS.iter().map(|format| format!("{};", format.mime_type)).collect();
    let types: Vec<String> = FORMATS.iter().map(mime_type_element).collect();
    let launcher = format!(
        "[Desktop Entry]\nType=Application\nName=oxplay\nComment=Play interactive 3D scenes\nExec={program} %u\nIcon=oxplay\nCategories=Graphics;3DGraphics;Viewer;\nStartupWMClass=oxplay\nMimeType={names}\n"
    );
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let pages =
        command.get_subcommands().map(|inner| (format!("man/man1/oxplay-{}.1", inner.get_name()), page(inner.clone())));
    let fixed = [
        ("applications/oxplay.desktop", launcher),
        (
            "mime/packages/oxplay.xml",
            format!(
                "<?xml version='1.0'?>\n<mime-info xmlns='http://www.freedesktop.org/standards/shared-mime-info'>\n{}</mime-info>\n",
                types.concat()
            ),
        ),
        (
            "thumbnailers/oxplay.thumbnailer",
            format!("[Thumbnailer Entry]\nExec={program} thumbnail --size %s -- %i %o\nMimeType={names}\n"),
        ),
        ("icons/hicolor/scalable/apps/oxplay.svg", include_str!("../../assets/icon.svg").into()),
        ("bash-completion/completions/oxplay", completions(Shell::Bash)),
        ("zsh/site-functions/_oxplay", completions(Shell::Zsh)),
        ("fish/vendor_completions.d/oxplay.fish", completions(Shell::Fish)),
        ("man/man1/oxplay.1", man_page()),
    ];
    fixed.into_iter().map(|(path, text)| (path.to_owned(), text)).chain(pages).collect()
}

/// Does something with each file, and then has the desktop take note. Gives the data folder.
fn for_each_file(
    place: &Place,
    verb: &str,
    act: impl Fn(&Path, &str) -> std::io::Result<()>,
) -> Result<PathBuf, Failure> {
    if cfg!(any(windows, target_os = "macos")) {
        return Err(Failure::Other("this command is for Linux desktops".into()));
    }
    let folder = place
        .prefix
        .as_ref()
        .map(|prefix| prefix.join("share"))
        .or_else(|| path_variable("XDG_DATA_HOME"))
        .or_else(|| Some(path_variable("HOME")?.join(".local/share")));
    let folder = folder
        .and_then(|folder| std::path::absolute(folder).ok())
        .ok_or_else(|| Failure::Other("there is no home folder; give a --prefix".into()))?;
    let program = std::env::current_exe()
        .map_err(|error| Failure::Other(format!("cannot find this program's own path: {error}")))?;
    for (path, text) in files(&program).into_iter().map(|(path, text)| (folder.join(path), text)) {
        act(&path, &text).map_err(|error| Failure::Other(format!("cannot {verb} {}: {error}", path.display())))?;
    }
    for (tool, inner, package) in [
        ("update-mime-database", "mime", "shared-mime-info"),
        ("update-desktop-database", "applications", "desktop-file-utils"),
    ] {
        if Command::new(tool).arg(folder.join(inner)).stdout(Stdio::null()).stderr(Stdio::null()).status().is_err() {
            output::eprint_line(format_args!(
                "oxplay: warning: {tool} is missing, so the file manager may not notice; install {package}"
            ));
        }
    }
    Ok(folder)
}

pub(super) fn install(place: &Place) -> Result<(), Failure> {
    let folder = for_each_file(place, "write", |path, text| save::replace(path, &[text.as_bytes()]))?;
    output::line(format_args!("Installed into {}; `oxplay uninstall` removes it.", folder.display()));
    Ok(())
}

pub(super) fn uninstall(place: &Place) -> Result<(), Failure> {
    let folder =
        for_each_file(place, "remove", |path, _| if path.exists() { std::fs::remove_file(path) } else { Ok(()) })?;
    output::line(format_args!("Removed from {}.", folder.display()));
    Ok(())
}
