//! Quitting, and opening another scene, ask first if there are unsaved edits.

use std::path::PathBuf;

use bevy::{prelude::*, window::WindowCloseRequested};

use super::{EditSystems, Editing};
use crate::desktop::commands::Command;

pub(super) fn plugin(app: &mut App) {
    app.add_message::<Answer>();
    app.add_systems(Update, ask_before_leaving.after(EditSystems));
}

/// What would lose the edits.
pub(in crate::desktop) enum Departure {
    Quit,
    Open(PathBuf),
}

/// What the user wants done with unsaved edits.
#[derive(Message, Clone, Copy)]
pub(in crate::desktop) enum Answer {
    Save,
    Discard,
    Cancel,
}

fn ask_before_leaving(
    mut editing: Editing,
    mut commands: MessageReader<Command>,
    mut close_requests: MessageReader<WindowCloseRequested>,
    mut answers: MessageReader<Answer>,
    mut exits: MessageWriter<AppExit>,
) {
    let mut answer = answers.read().last().copied();
    let mut wants_to_quit = close_requests.read().count() > 0;
    for &command in commands.read() {
        wants_to_quit |= command == Command::Quit;
        if command == Command::Dismiss {
            answer = Some(Answer::Cancel);
        }
    }

    if let Some(path) = editing.opener.held_back.take() {
        editing.editor.departure = Some(Departure::Open(path));
    }
    if wants_to_quit {
        editing.editor.departure = Some(Departure::Quit);
    }
    if editing.editor.departure.is_none() {
        return;
    }

    let may_leave = match answer {
        Some(Answer::Cancel) => {
            editing.editor.departure = None;
            false
        }
        Some(Answer::Save) => editing.save(),
        Some(Answer::Discard) => true,
        None => !editing.editor.has_unsaved_edits(),
    };
    match editing.editor.departure.take_if(|_| may_leave) {
        Some(Departure::Quit) => {
            exits.write(AppExit::Success);
        }
        Some(Departure::Open(path)) => editing.opener.open_discarding(&path),
        None => {}
    }
}
