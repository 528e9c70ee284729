//! Installs the files by which a freedesktop.org desktop and the shells know the player.

use std::{
    fs, io,
    path::{self, Path, PathBuf},
    process::{Command, Stdio},
};

use clap::CommandFactory;
use clap_complete::Shell;

use super::{SHARED_EXTENSION, claimed_formats, completions, man_page, own_path, render_man_page};
use crate::{
    cli::args::{Arguments, Install},
    formats::Format,
    session::{Failure, output},
    source::{path_variable, save},
};

/// A path as one argument in a desktop entry's `Exec` line, which is unescaped twice.
fn exec_argument(program: &Path) -> String {
    let path = program.to_string_lossy();
    if path.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c)) {
        return path.into();
    }

    let mut escaped = String::new();
    for character in path.chars() {
        match character {
            '"' | '`' | '$' => escaped.extend(['\\', '\\', character]),
            '\\' => escaped.push_str(r"\\\\"),
            '%' => escaped.push_str("%%"),
            '\n' => escaped.push_str(r"\n"),
            _ => escaped.push(character),
        }
    }
    format!("\"{escaped}\"")
}

/// Matches a text with a brace and one of VDF's own tags, in any case. Steam's files have their keys in quotes.
fn vdf_magic() -> String {
    const SEARCHED_BYTES: &str = "0:4000";

    let mut xml = String::from("<magic priority='40'>");
    xml += &format!("<match type='string' offset='{SEARCHED_BYTES}' value='{{'>");
    for tag in ["MATERIAL_LIST", "VERTEX_LIST"] {
        // Clearing this bit makes a letter upper case.
        let mask = format!("0x{}ff", "df".repeat(tag.len()));
        for next in ["{", r"\x20", r"\t", r"\r", r"\n"] {
            xml += &format!("<match type='string' offset='{SEARCHED_BYTES}' value='{tag}{next}' mask='{mask}'/>");
        }
    }
    xml + "</match></magic>"
}

/// The file types, for shared-mime-info.
fn mime_package() -> String {
    let mut xml = String::from("<?xml version='1.0'?>\n");
    xml += "<mime-info xmlns='http://www.freedesktop.org/standards/shared-mime-info'>\n";
    for Format { mime_type, description, parent_mime_type, extensions, .. } in claimed_formats() {
        xml += &format!("  <mime-type type='{mime_type}'><comment>{description}</comment>");
        xml += &format!("<sub-class-of type='{parent_mime_type}'/>");
        for &extension in *extensions {
            // A glob would decide alone, whatever the content.
            xml +=
                &if extension == SHARED_EXTENSION { vdf_magic() } else { format!("<glob pattern='*.{extension}'/>") };
        }
        xml += "</mime-type>\n";
    }
    xml + "</mime-info>\n"
}

/// The value of a desktop entry's `MimeType`.
fn mime_type_list() -> String {
    claimed_formats().map(|format| format!("{};", format.mime_type)).collect()
}

struct InstalledFile {
    /// Relative to the data folder.
    path: String,
    content: String,
}

fn installed_files(program: &Path) -> Vec<InstalledFile> {
    let program = exec_argument(program);
    let mime_types = mime_type_list();
    let launcher = format!(
        "[Desktop Entry]\n\
         Type=Application\n\
         Name=oxplay\n\
         Comment=Play interactive 3D scenes\n\
         Exec={program} %u\n\
         Icon=oxplay\n\
         Categories=Graphics;3DGraphics;Viewer;\n\
         StartupWMClass=oxplay\n\
         MimeType={mime_types}\n"
    );
    let thumbnailer = format!(
        "[Thumbnailer Entry]\n\
         Exec={program} thumbnail --size %s -- %i %o\n\
         MimeType={mime_types}\n"
    );

    let file = |path: &str, content: String| InstalledFile { path: path.to_owned(), content };
    let mut files = vec![
        file("applications/oxplay.desktop", launcher),
        file("mime/packages/oxplay.xml", mime_package()),
        file("thumbnailers/oxplay.thumbnailer", thumbnailer),
        file("icons/hicolor/scalable/apps/oxplay.svg", include_str!("../../../assets/icon.svg").into()),
        file("bash-completion/completions/oxplay", completions(Shell::Bash)),
        file("zsh/site-functions/_oxplay", completions(Shell::Zsh)),
        file("fish/vendor_completions.d/oxplay.fish", completions(Shell::Fish)),
        file("man/man1/oxplay.1", man_page()),
    ];

    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    for subcommand in command.get_subcommands() {
        let path = format!("man/man1/oxplay-{}.1", subcommand.get_name());
        files.push(file(&path, render_man_page(subcommand.clone())));
    }
    files
}

/// The folder to install into, such as `~/.local/share`.
fn data_folder(arguments: &Install) -> Option<PathBuf> {
    let folder = match &arguments.prefix {
        Some(prefix) => prefix.join("share"),
        None => path_variable("XDG_DATA_HOME").or_else(|| Some(path_variable("HOME")?.join(".local/share")))?,
    };
    path::absolute(folder).ok()
}

/// Applies `action` to each installed file's path and content, then updates the desktop's databases.
///
/// Returns the data folder. `verb` names the action in an error.
fn for_each_file(
    arguments: &Install,
    verb: &str,
    action: impl Fn(&Path, &str) -> io::Result<()>,
) -> Result<PathBuf, Failure> {
    if cfg!(target_os = "macos") {
        return Err(Failure::Other("this command is for Linux and Windows".into()));
    }
    let Some(folder) = data_folder(arguments) else {
        return Err(Failure::Other("there is no home folder; give a --prefix".into()));
    };
    let program = own_path()?;

    for file in installed_files(&program) {
        let path = folder.join(file.path);
        action(&path, &file.content)
            .map_err(|error| Failure::Other(format!("cannot {verb} {}: {error}", path.display())))?;
    }

    update_database("update-mime-database", &folder.join("mime"), "shared-mime-info");
    update_database("update-desktop-database", &folder.join("applications"), "desktop-file-utils");
    Ok(folder)
}

/// Runs a tool on a folder, or warns that the package with the tool is missing.
fn update_database(tool: &str, folder: &Path, package: &str) {
    let status = Command::new(tool).arg(folder).stdout(Stdio::null()).stderr(Stdio::null()).status();
    if status.is_err() {
        output::eprint_line(format_args!(
            "oxplay: warning: {tool} is missing, so the file manager may not notice; install {package}"
        ));
    }
}

pub(in crate::cli) fn install(arguments: &Install) -> Result<(), Failure> {
    let folder = for_each_file(arguments, "write", |path, content| save::replace(path, &[content.as_bytes()]))?;
    output::line(format_args!("Installed into {}; `oxplay uninstall` removes it.", folder.display()));
    Ok(())
}

pub(in crate::cli) fn uninstall(arguments: &Install) -> Result<(), Failure> {
    let remove = |path: &Path, _: &str| if path.exists() { fs::remove_file(path) } else { Ok(()) };
    let folder = for_each_file(arguments, "remove", remove)?;
    output::line(format_args!("Removed from {}.", folder.display()));
    Ok(())
}
