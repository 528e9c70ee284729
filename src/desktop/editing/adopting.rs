//! Saves a scene that is not a local OXF as one, and then edits that.

use std::{
    path::{Path, PathBuf},
    thread::{self, JoinHandle},
};

use bevy::{prelude::*, window::RequestRedraw};

use super::{EditSystems, Editing};
use crate::{
    convert::{self, Conversion, ConvertError},
    desktop::commands::{Command, EditCommand},
    player::{SceneEvent, SceneEventKind},
    session::{demo, drops, output},
    source::{Fetcher, LoadOptions, Location, save},
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, (save_as_oxf, edit_once_open).chain().after(EditSystems));
    app.init_resource::<Adopted>();
}

/// The offer, while it is open.
pub(in crate::desktop) struct Adoption {
    /// Where to save the scene, as the user has typed it.
    pub(in crate::desktop) path: String,
    pub(in crate::desktop) is_accepted: bool,
    /// Why the last try failed.
    pub(in crate::desktop) fault: Option<String>,
    job: Option<JoinHandle<Result<Conversion, ConvertError>>>,
}

/// The file that has just been written, until it plays.
#[derive(Resource, Default)]
struct Adopted(Option<PathBuf>);

impl Adoption {
    /// Suggests an unused name beside a local scene, or else in the working folder. No path stands for the demo.
    pub(super) fn new(scene: Option<&Path>) -> Self {
        let location = location_of(scene);
        let folder = if let Location::File(file) = &location { save::folder_of(file) } else { Path::new(".") };
        let stem = location.stem();

        let name = |number: usize| if number == 1 { format!("{stem}.oxf") } else { format!("{stem}-{number}.oxf") };
        let unused = (1..).map(|number| folder.join(name(number))).find(|path| path.symlink_metadata().is_err());
        let path = std::path::absolute(unused.unwrap_or_default()).unwrap_or_default();
        Self { path: path.display().to_string(), is_accepted: false, fault: None, job: None }
    }

    fn output(&self) -> PathBuf {
        let path = self.path.trim();
        if path.to_lowercase().ends_with(".oxf") { path.into() } else { format!("{path}.oxf").into() }
    }

    fn fail(&mut self, fault: String) {
        self.fault = Some(fault);
        self.is_accepted = false;
    }
}

fn location_of(scene: Option<&Path>) -> Location {
    scene.map_or_else(demo::location, Location::from_user)
}

fn write_copy(location: Location, output: &Path, options: LoadOptions) -> Result<Conversion, ConvertError> {
    let fetcher = Fetcher::thorough(options);
    let source = match drops::scene_around(&location) {
        Some(source) => source,
        None => fetcher.open(location).map_err(|error| ConvertError::Read(error.into()))?,
    };
    convert::to_local_oxf(&source, output, &fetcher)
}

fn save_as_oxf(
    mut editing: Editing,
    mut adopted: ResMut<Adopted>,
    mut commands: MessageReader<Command>,
    mut redraws: MessageWriter<RequestRedraw>,
) {
    let is_dismissed = commands.read().filter(|&&command| command == Command::Dismiss).count() > 0;
    editing.editor.adoption.take_if(|adoption| is_dismissed && !adoption.is_accepted);

    let location = location_of(editing.opener.playing_path());
    let options = editing.opener.playing_options();
    let Some(adoption) = editing.editor.adoption.as_mut().filter(|adoption| adoption.is_accepted) else { return };
    redraws.write(RequestRedraw);

    let output = adoption.output();
    if adoption.job.is_none() {
        if output.symlink_metadata().is_ok() {
            return adoption.fail(format!("{} already exists; choose another name", output.display()));
        }
        adoption.job = Some(thread::spawn(move || write_copy(location, &output, options)));
        return;
    }

    match adoption.job.take_if(|job| job.is_finished()).map(JoinHandle::join) {
        None => {}
        Some(Ok(Ok(conversion))) => {
            output::diagnostics(&conversion.losses);
            let losses = conversion.losses.iter().map(|loss| loss.message.as_str());
            let saved = format!("Saved {}", output.display());
            editing.toast.show(Vec::from_iter([saved.as_str()].into_iter().chain(losses)).join("; "));

            editing.editor.adoption = None;
            editing.opener.open(&output);
            adopted.0 = Some(output);
        }
        Some(Ok(Err(error))) => adoption.fail(error.to_string()),
        Some(Err(_panic)) => adoption.fail("converting it ran into a bug in oxplay; please report it".to_owned()),
    }
}

fn edit_once_open(
    mut events: MessageReader<SceneEvent>,
    editing: Editing,
    mut adopted: ResMut<Adopted>,
    mut commands: MessageWriter<Command>,
) {
    let has_new_scene = events.read().filter(|event| event.kind == SceneEventKind::Ready).count() > 0;
    if adopted.0.take_if(|_| has_new_scene).is_some_and(|path| editing.opener.playing_path() == Some(&path)) {
        commands.write(Command::Edit(EditCommand::Toggle));
    }
}
