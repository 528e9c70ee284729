//! The slim bar, which shows while the mouse moves and then gets out of the way.

use std::time::{Duration, Instant};

use bevy::{prelude::*, window::RequestRedraw};
use bevy_egui::{
    EguiContexts,
    egui::{self, Align2, RichText, Ui},
};

use super::{
    Cards, Panels, WARNING, faint,
    inspector::{Inspector, Tab},
    safe,
};
use crate::{
    desktop::{Status, commands::Command, browsing::Recent},
    player::{instance::SceneInstance, picking::mouse::Mouse},
};

const STAY: Duration = Duration::from_secs(2);

/// Lists them as buttons, and gives the command for one that is clicked.
pub(super) fn recent_files(ui: &mut Ui, recent: &Recent) -> Option<Command> {
    let button = |ui: &mut Ui, path: &std::path::PathBuf| {
        let name = safe(&path.file_name().unwrap_or_default().to_string_lossy());
        ui.add(egui::Button::new(name).frame_when_inactive(false).truncate())
            .on_hover_text(safe(&path.to_string_lossy()))
            .clicked()
    };
    recent
        .0
        .iter()
        .map(|path| button(ui, path))
        .collect::<Vec<_>>()
        .iter()
        .position(|&clicked| clicked)
        .map(Command::Recent)
}

pub(super) fn draw(
    mut contexts: EguiContexts,
    (status, recent, instances): (Res<Status>, Res<Recent>, Query<&SceneInstance>),
    (mut panels, mut inspector, mut mouse): (ResMut<Panels>, ResMut<Inspector>, ResMut<Mouse>),
    (mut commands, mut redraws): (MessageWriter<Command>, MessageWriter<RequestRedraw>),
    (mut until, mut shown_for): (Local<Option<Instant>>, Local<Option<Entity>>),
) {
    let (Ok(context), Some(instance)) = (contexts.ctx_mut(), instances.iter().next()) else { return };
    let (is_new, has_moved) = (
        shown_for.replace(instance.entity) != Some(instance.entity),
        context.input(|input| input.pointer.delta() != egui::Vec2::ZERO && !input.pointer.any_down()),
    );
    if is_new || has_moved {
        *until = Some(Instant::now() + STAY);
    }
    until.take_if(|until| Instant::now() >= *until);
    redraws.write_batch(until.map(|_| RequestRedraw));
    let is_in_use = context.any_popup_open()
        || context.pointer_hover_pos().is_some_and(|at| at.y > context.content_rect().bottom() - 60.0);
    let (count, is_wide) = (status.warnings.len(), context.content_rect().width() >= 640.0);
    let is_shown = until.is_some() || is_in_use;
    if context.any_popup_open() {
        mouse.covered.push(Rect::from_center_size(Vec2::ZERO, Vec2::MAX));
    }
    // A window this small is a thumbnail, with no room for controls.
    if !is_shown && count == 0 || context.content_rect().height() < 240.0 {
        return;
    }
    Cards { context, mouse: &mut mouse }.add_at(
        "bar",
        Align2::LEFT_BOTTOM,
        egui::vec2(super::MARGIN, -super::MARGIN),
        (900.0, 5),
        |ui| {
            ui.horizontal(|ui| {
                let button = |text: RichText| {
                    egui::Button::new(text).frame_when_inactive(false).wrap_mode(egui::TextWrapMode::Extend)
                };
                if count > 0
                    && ui
                        .add(button(
                            RichText::new(format!("{count} warning{}", if count == 1 { "" } else { "s" }))
                                .color(WARNING),
                        ))
                        .clicked()
                {
                    (panels.inspector, inspector.tab) = (true, Tab::Problems);
                }
                if !is_shown {
                    return;
                }
                for (text, key, command) in [
                    ("Open", "O", Command::Open),
                    ("Reset", "R", Command::Reset),
                    ("Inspect", "I", Command::Inspector),
                    ("Keys", "H", Command::Help),
                ] {
                    commands.write_batch(ui.add(button(text.into())).on_hover_text(key).clicked().then_some(command));
                    if command == Command::Open && is_wide && !recent.0.is_empty() {
                        egui::Popup::menu(&ui.add(button("Recent".into())))
                            .width(260.0)
                            .show(|ui| commands.write_batch(recent_files(ui, &recent)));
                    }
                }
                if is_wide {
                    ui.separator();
                    ui.add(
                        egui::Label::new(faint(&instance.scene().name.chars().take(32).collect::<String>())).extend(),
                    );
                    ui.add_space(4.0);
                }
            });
        },
    );
}
