//! Edit mode: arranging a local OXF in the window.
//!
//! The file's text is the only record of an edit. A changed value is also applied to the entities, so that it shows at
//! once. Any other edit, and undoing, plays the text again. While editing, that scene rests: it has no physics and no
//! listeners, so no moment of play can reach the file.

mod adopting;
mod dragging;
mod dropping;
pub(super) mod handles;
mod leaving;
mod preview;

use std::mem::discriminant;

pub(super) use adopting::Adoption;
use bevy::{ecs::system::SystemParam, prelude::*, winit::EventLoopProxyWrapper};
pub(super) use dragging::{HandleState, SelectedHandles};
use handles::Tool;
pub(super) use leaving::{Answer, Departure};

use super::{
    commands::{Command, EditCommand},
    idling::Waker,
    opening::{Draft, SceneOpener},
    ui::{Panels, Toast},
    watching::FileWatcher,
};
use crate::{
    formats::oxf::edit::{Edit, OxfFile, Property, Saved},
    player::{
        FrameSystems,
        framing::{Framing, ViewState},
        instance::{SceneInstance, SceneSpawned},
        loading::LoadState,
    },
    scene::NodeId,
    session::output,
    source::stamps::Stamps,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Editor>().add_message::<SetProperty>().add_observer(close_with_scene);
    app.add_plugins((adopting::plugin, dragging::plugin, dropping::plugin, leaving::plugin));
    app.configure_sets(Update, EditSystems.after(FrameSystems::Input).before(FrameSystems::Tick));
    app.add_systems(Update, update_readiness.after(FrameSystems::Load).before(FrameSystems::Input));
    app.add_systems(Update, (set_properties, run_commands, follow_disk).chain().in_set(EditSystems));
    app.add_systems(Last, mark_title);
}

/// The systems that change the file's text.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
struct EditSystems;

/// A handle or a field has given an element another value.
#[derive(Message, Clone)]
pub(super) struct SetProperty {
    pub(super) element: NodeId,
    pub(super) property: Property,
}

#[derive(Resource, Default)]
pub(super) struct Editor {
    /// The playing scene's file, from when it is first edited until another scene opens.
    file: Option<OxfFile>,
    watcher: Option<FileWatcher>,
    pub(super) is_on: bool,
    /// The scene on the screen is the resting one of the file's present text, so its node ids are the file's.
    pub(super) is_ready: bool,
    pub(super) tool: Tool,
    pub(super) snaps: bool,
    /// The step that a move snaps to, in the units of the element's parent.
    pub(super) grid_step: f32,
    /// A field is being dragged or typed in. All that it changes meanwhile becomes one edit.
    pub(super) is_field_active: bool,
    /// The value that shows but has not been written to the text yet.
    pending: Option<SetProperty>,
    /// What to select once the scene is ready again.
    next_selection: Option<Option<NodeId>>,
    /// What the user has asked for that would lose unsaved edits, until they answer.
    pub(super) departure: Option<Departure>,
    /// The offer to save another kind of scene as an OXF.
    pub(super) adoption: Option<Adoption>,
}

impl Editor {
    pub(super) fn has_unsaved_edits(&self) -> bool {
        self.pending.is_some() || self.file.as_ref().is_some_and(OxfFile::is_modified)
    }

    pub(super) fn can_undo(&self) -> bool {
        self.pending.is_some() || self.file.as_ref().is_some_and(OxfFile::can_undo)
    }

    pub(super) fn can_redo(&self) -> bool {
        self.file.as_ref().is_some_and(OxfFile::can_redo)
    }
}

/// Changes the file's text, and keeps the scene on the screen in step with it.
#[derive(SystemParam)]
struct Editing<'w> {
    editor: ResMut<'w, Editor>,
    opener: ResMut<'w, SceneOpener>,
    panels: ResMut<'w, Panels>,
    toast: ResMut<'w, Toast>,
    event_loop: Option<Res<'w, EventLoopProxyWrapper>>,
}

impl Editing<'_> {
    /// Hands the present text to the opener, for whenever it reloads the scene.
    fn update_draft(&mut self) {
        let draft = |file: &OxfFile| Draft {
            bytes: file.bytes().clone(),
            is_resting: self.editor.is_on,
            is_unsaved: self.editor.has_unsaved_edits(),
        };
        self.opener.draft = self.editor.file.as_ref().map(draft);
    }

    fn reload(&mut self) {
        self.update_draft();
        self.opener.reload();
        self.editor.is_ready = false;
    }

    fn reload_and_select(&mut self, element: Option<usize>) {
        self.editor.next_selection = Some(element.map(NodeId));
        self.reload();
    }

    fn write_pending(&mut self) {
        let Some(SetProperty { element, property }) = self.editor.pending.take() else { return };
        let Some(file) = &mut self.editor.file else { return };
        match file.apply(Edit::Set { element: element.0, property }) {
            Ok(_) => self.update_draft(),
            Err(error) => {
                self.toast.show(format!("Cannot change that: {error}"));
                self.reload();
            }
        }
    }

    /// Makes an edit that changes which elements there are.
    fn apply(&mut self, edit: Edit) {
        self.write_pending();
        match self.editor.file.as_mut().map(|file| file.apply(edit)) {
            Some(Ok(element)) => self.reload_and_select(element),
            Some(Err(error)) => self.toast.show(format!("Cannot do that: {error}")),
            None => {}
        }
    }

    /// `scene_radius` decides the grid's step.
    fn start(&mut self, scene_radius: f32) {
        if self.editor.file.is_none() {
            let Some(file) = self.opener.playing_file().and_then(|path| OxfFile::open(path).ok()) else {
                self.editor.adoption = Some(Adoption::new(self.opener.playing_path()));
                return;
            };
            self.editor.file = Some(file);
            self.editor.snaps = true;
            self.editor.grid_step = 10_f32.powf((scene_radius / 10.0).log10().floor()).clamp(1e-6, 1e6);
            self.watch_file();
        }
        self.editor.is_on = true;
        self.panels.inspector = true;
        self.reload();
    }

    fn watch_file(&mut self) {
        let Some(file) = &self.editor.file else { return };
        let mut stamps = Stamps::default();
        stamps.add(file.path());
        self.editor.watcher = Some(FileWatcher::new(stamps, Waker::new(self.event_loop.as_deref())));
    }

    /// Returns whether the file is now saved.
    fn save(&mut self) -> bool {
        self.write_pending();
        let Some(file) = &mut self.editor.file else { return true };
        let result = file.save();
        let name = file.path().display();

        let message = match &result {
            Ok(Saved::Written) => format!("Saved {name}"),
            Ok(Saved::Conflict { other_version }) => {
                format!("Saved. Another program had changed the file; its version is now {}", other_version.display())
            }
            Err(error) => format!("Not saved: {error}"),
        };
        // The window may be about to close.
        if !matches!(result, Ok(Saved::Written)) {
            output::eprint_line(format_args!("oxplay: {name}: {message}"));
        }
        self.toast.show(message);
        self.update_draft();
        result.is_ok()
    }
}

/// A reload keeps the editor. Any other scene starts without one.
fn close_with_scene(spawned: On<SceneSpawned>, instances: Query<&SceneInstance>, mut editor: ResMut<Editor>) {
    if instances.get(spawned.entity).is_ok_and(|instance| !instance.scene().reloaded) {
        *editor = Editor::default();
    }
}

fn update_readiness(mut editing: Editing, preparing: Query<(), With<LoadState>>) {
    editing.editor.is_ready = editing.editor.is_on && editing.opener.is_draft_playing() && preparing.is_empty();
    if editing.editor.is_ready
        && let Some(selection) = editing.editor.next_selection.take()
    {
        editing.panels.selected = selection;
    }
}

fn set_properties(
    mut changes: MessageReader<SetProperty>,
    mut commands: Commands,
    mut editing: Editing,
    instance: Single<&SceneInstance>,
    handles: Res<HandleState>,
) {
    let is_ready = editing.editor.is_ready;
    for change in changes.read().filter(|_| is_ready) {
        let is_same_value = |pending: &SetProperty| {
            pending.element == change.element && discriminant(&pending.property) == discriminant(&change.property)
        };
        if !editing.editor.pending.as_ref().is_some_and(is_same_value) {
            editing.write_pending();
        }
        editing.editor.pending = Some(change.clone());
        editing.update_draft();
        commands
            .run_system_cached_with(preview::apply, (instance.node_entity(change.element), change.property.clone()));
    }

    if !editing.editor.is_field_active && !handles.is_dragging() {
        editing.write_pending();
    }
}

fn run_commands(
    mut commands: MessageReader<Command>,
    mut editing: Editing,
    instance: Single<&SceneInstance>,
    mut viewers: Query<(&Transform, &mut ViewState, &Framing)>,
) {
    for &command in commands.read() {
        let Command::Edit(command) = command else { continue };
        let Ok((eye, mut view, framing)) = viewers.single_mut() else {
            editing.toast.show("A scene is edited in the desktop window, without --xr");
            continue;
        };
        if !matches!(command, EditCommand::Tool(_) | EditCommand::NextTool) {
            editing.write_pending();
        }
        let selected = editing.panels.selected.filter(|_| editing.editor.is_ready);

        match (command, selected) {
            (EditCommand::Toggle, _) if editing.editor.is_on => {
                editing.editor.is_on = false;
                editing.reload();
            }
            (EditCommand::Toggle, _) => {
                // Moving a camera element must not move the view.
                view.scene_camera = None;
                editing.start(instance.bounds.radius());
            }
            (EditCommand::Save, _) if editing.editor.file.is_some() => drop(editing.save()),
            _ if !editing.editor.is_on => editing.toast.show("Press F2 to edit the scene"),
            (EditCommand::Undo, _) if editing.editor.can_undo() => {
                let element = editing.editor.file.as_mut().and_then(OxfFile::undo);
                editing.reload_and_select(element);
            }
            (EditCommand::Redo, _) if editing.editor.can_redo() => {
                let element = editing.editor.file.as_mut().and_then(OxfFile::redo);
                editing.reload_and_select(element);
            }
            (EditCommand::Duplicate, Some(element)) => editing.apply(Edit::Duplicate(element.0)),
            (EditCommand::Delete, Some(element)) => editing.apply(Edit::Delete(element.0)),
            (EditCommand::SetCamera, _) => {
                let vertical_fov = view.projection.vertical_fov(framing.aspect).unwrap_or(45_f32.to_radians());
                editing.toast.show("This view is now the scene's camera");
                editing.apply(Edit::SetCamera { position: eye.translation, rotation: eye.rotation, vertical_fov });
            }
            (EditCommand::Tool(tool), _) => editing.editor.tool = tool,
            (EditCommand::NextTool, _) => editing.editor.tool = editing.editor.tool.next(),
            (
                EditCommand::Save
                | EditCommand::Undo
                | EditCommand::Redo
                | EditCommand::Duplicate
                | EditCommand::Delete,
                _,
            ) => {}
        }
    }
}

/// Takes over what another program has saved, unless there are edits here that this would lose.
fn follow_disk(mut editing: Editing) {
    if !editing.editor.watcher.as_ref().is_some_and(FileWatcher::has_changed) {
        return;
    }
    editing.watch_file();
    let Some(file) = editing.editor.file.as_ref().filter(|file| file.changed_on_disk()) else { return };

    if editing.editor.has_unsaved_edits() {
        editing.toast.show("Another program has changed the file. Saving here keeps that version beside yours");
        return;
    }
    match OxfFile::open(file.path()) {
        Ok(file) => editing.editor.file = Some(file),
        // The opener shows the error, and plays the file once it is mended.
        Err(_) => *editing.editor = Editor::default(),
    }
    editing.reload();
}

fn mark_title(editor: Res<Editor>, mut window: Single<&mut Window>) {
    const MARK: &str = " (unsaved)";
    match (editor.has_unsaved_edits(), window.title.ends_with(MARK)) {
        (true, false) => window.title.push_str(MARK),
        (false, true) => window.title = window.title.trim_end_matches(MARK).to_owned(),
        _ => {}
    }
}
