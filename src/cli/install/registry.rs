//! Registers the file types for the current user on Windows.

use std::{path::Path, ptr};

use windows_registry::{CLASSES_ROOT, CURRENT_USER, Key, Result as RegistryResult};
use windows_sys::Win32::UI::Shell::{SHCNE_ASSOCCHANGED, SHCNF_IDLIST, SHChangeNotify};

use super::{SHARED_EXTENSION, claimed_formats, own_path};
use crate::{
    cli::args::Install,
    session::{Failure, output},
};

/// The name of a key's default value.
const DEFAULT: &str = "";

/// What is registered for one extension.
struct FileType {
    /// The extension's key, such as `.oxf`.
    extension: String,
    /// The key that says how oxplay opens it, such as `oxplay.oxf`.
    prog_id: String,
    description: &'static str,
}

impl FileType {
    fn all() -> Vec<Self> {
        let mut file_types = Vec::new();
        for format in claimed_formats() {
            for extension in format.extensions.iter().filter(|&&extension| extension != SHARED_EXTENSION) {
                file_types.push(Self {
                    extension: format!(".{extension}"),
                    prog_id: format!("oxplay.{extension}"),
                    description: format.description,
                });
            }
        }
        file_types
    }

    /// The key that lists the programs in Explorer's "Open with" menu.
    fn open_with(&self) -> String {
        format!(r"{}\OpenWithProgids", self.extension)
    }

    /// The ProgID that opens this extension, if there is one.
    fn default_program(&self, classes: &Key) -> Option<String> {
        let prog_id = classes.open(&self.extension).and_then(|key| key.get_string(DEFAULT)).ok()?;
        Some(prog_id).filter(|prog_id| !prog_id.is_empty())
    }

    /// Offers oxplay under "Open with", and makes it the default unless another program is.
    fn register(&self, classes: &Key, program: &Path) -> RegistryResult<()> {
        let prog_id = classes.create(&self.prog_id)?;
        prog_id.set_string(DEFAULT, self.description)?;
        let command = format!(r#""{}" "%1""#, program.display());
        prog_id.create(r"shell\open\command")?.set_string(DEFAULT, command)?;

        classes.create(self.open_with())?.set_string(&self.prog_id, "")?;
        if self.default_program(classes).is_none() && self.default_program(CLASSES_ROOT).is_none() {
            classes.create(&self.extension)?.set_string(DEFAULT, &self.prog_id)?;
        }
        Ok(())
    }

    /// Leaves what other programs have registered for the extension.
    fn unregister(&self, classes: &Key) -> RegistryResult<()> {
        if self.default_program(classes).as_ref() == Some(&self.prog_id) {
            classes.create(&self.extension)?.remove_value(DEFAULT)?;
        }
        if classes.open(self.open_with()).and_then(|key| key.get_type(&self.prog_id)).is_ok() {
            classes.create(self.open_with())?.remove_value(&self.prog_id)?;
            remove_if_empty(classes, &self.open_with())?;
            remove_if_empty(classes, &self.extension)?;
        }
        if classes.open(&self.prog_id).is_ok() {
            classes.remove_tree(&self.prog_id)?;
        }
        Ok(())
    }
}

fn remove_if_empty(parent: &Key, path: &str) -> RegistryResult<()> {
    let key = parent.open(path)?;
    let is_empty = key.keys()?.next().is_none() && key.values()?.next().is_none();
    if is_empty { parent.remove_tree(path) } else { Ok(()) }
}

/// Applies `action` to each file type and the user's classes key, then tells Explorer.
fn for_each_file_type(
    arguments: &Install,
    action: impl Fn(&FileType, &Key) -> RegistryResult<()>,
) -> Result<(), Failure> {
    if arguments.prefix.is_some() {
        return Err(Failure::Other("--prefix is for Linux; on Windows the file types are the current user's".into()));
    }

    let result = CURRENT_USER
        .create(r"Software\Classes")
        .and_then(|classes| FileType::all().iter().try_for_each(|file_type| action(file_type, &classes)));
    notify_explorer();
    result.map_err(|error| Failure::Other(format!("cannot change the registry: {error}")))
}

#[expect(unsafe_code, reason = "the standard library does not wrap this call")]
fn notify_explorer() {
    // SAFETY: this event takes no items.
    unsafe { SHChangeNotify(SHCNE_ASSOCCHANGED as i32, SHCNF_IDLIST, ptr::null(), ptr::null()) };
}

pub(in crate::cli) fn install(arguments: &Install) -> Result<(), Failure> {
    let program = own_path()?;
    for_each_file_type(arguments, |file_type, classes| file_type.register(classes, &program))?;
    output::line("Registered the file types; `oxplay uninstall` removes them.");
    Ok(())
}

pub(in crate::cli) fn uninstall(arguments: &Install) -> Result<(), Failure> {
    for_each_file_type(arguments, FileType::unregister)?;
    output::line("Removed the file types.");
    Ok(())
}
