//! The toolbar, which shows while the mouse moves and then hides. Its count of warnings stays.

use std::time::{Duration, Instant};

use bevy::{prelude::*, window::RequestRedraw};
use bevy_egui::{
    EguiContexts,
    egui::{self, Align2, RichText, Ui},
};

use super::{
    Panels,
    inspector::{Inspector, Tab},
    widgets::{Card, WARNING, cover_window, faint, plural_suffix, sanitized},
};
use crate::{
    desktop::{
        Status,
        commands::{BrowseCommand, Command, EditCommand},
        recent::RecentFiles,
    },
    player::{instance::SceneInstance, picking::mouse::Mouse},
};

const HIDE_DELAY: Duration = Duration::from_secs(2);
/// The toolbar stays while the cursor is this near to the bottom of the window.
const HOVER_ZONE_HEIGHT: f32 = 60.0;
/// A narrower window leaves out the recent files, editing and the scene's name.
const MIN_WIDE_WINDOW_WIDTH: f32 = 640.0;
/// A lower window has no toolbar.
const MIN_WINDOW_HEIGHT: f32 = 240.0;
const MAX_NAME_CHARS: usize = 32;

/// Hides the toolbar some time after the mouse last moved or a scene opened.
#[derive(Default)]
pub(super) struct AutoHide {
    hide_at: Option<Instant>,
    instance: Option<Entity>,
}

impl AutoHide {
    /// Returns whether the delay is still running.
    fn update(&mut self, context: &egui::Context, instance: Entity) -> bool {
        let has_moved = context.input(|input| input.pointer.delta() != egui::Vec2::ZERO && !input.pointer.any_down());
        if has_moved || self.instance != Some(instance) {
            self.hide_at = Some(Instant::now() + HIDE_DELAY);
            self.instance = Some(instance);
        }
        self.hide_at.is_some_and(|hide_at| Instant::now() < hide_at)
    }
}

pub(super) fn draw(
    mut contexts: EguiContexts,
    status: Res<Status>,
    recent: Res<RecentFiles>,
    instances: Query<&SceneInstance>,
    mut panels: ResMut<Panels>,
    mut inspector: ResMut<Inspector>,
    mut mouse: ResMut<Mouse>,
    mut commands: MessageWriter<Command>,
    mut redraws: MessageWriter<RequestRedraw>,
    mut auto_hide: Local<AutoHide>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let Some(instance) = instances.iter().next() else { return };

    let is_delay_running = auto_hide.update(context, instance.entity);
    if is_delay_running {
        redraws.write(RequestRedraw);
    }
    let is_menu_open = context.any_popup_open();
    if is_menu_open {
        cover_window(&mut mouse);
    }

    let window = context.content_rect();
    let is_hovered = context.pointer_hover_pos().is_some_and(|cursor| cursor.y > window.bottom() - HOVER_ZONE_HEIGHT);
    let shows_buttons = is_delay_running || is_menu_open || is_hovered;
    let warning_count = status.warnings.len();
    if (!shows_buttons && warning_count == 0) || window.height() < MIN_WINDOW_HEIGHT {
        return;
    }

    Card::new("bar", Align2::LEFT_BOTTOM, 900.0).with_padding(5).show(context, &mut mouse, |ui| {
        ui.horizontal(|ui| {
            if warning_count > 0 {
                let text = RichText::new(format!("{warning_count} warning{}", plural_suffix(warning_count)));
                if ui.add(flat_button(text.color(WARNING))).clicked() {
                    panels.inspector = true;
                    inspector.tab = Tab::Problems;
                }
            }
            if shows_buttons {
                let is_wide = window.width() >= MIN_WIDE_WINDOW_WIDTH;
                show_buttons(ui, &instance.scene().name, &recent, is_wide, &mut commands);
            }
        });
    });
}

fn show_buttons(
    ui: &mut Ui,
    scene_name: &str,
    recent: &RecentFiles,
    is_wide: bool,
    commands: &mut MessageWriter<Command>,
) {
    command_button(ui, "Open", "O", Command::Browse(BrowseCommand::FileDialog), commands);
    if is_wide && !recent.paths.is_empty() {
        let button = ui.add(flat_button("Recent".into()));
        egui::Popup::menu(&button).width(260.0).show(|ui| show_recent_files(ui, recent, commands));
    }
    command_button(ui, "Reset", "R", Command::ResetScene, commands);
    command_button(ui, "Inspect", "I", Command::ToggleInspector, commands);
    if is_wide {
        command_button(ui, "Edit", "F2", Command::Edit(EditCommand::Toggle), commands);
    }
    command_button(ui, "Keys", "H", Command::ToggleHelp, commands);

    if is_wide {
        let name: String = scene_name.chars().take(MAX_NAME_CHARS).collect();
        ui.separator();
        ui.add(egui::Label::new(faint(&name)).extend());
        ui.add_space(4.0);
    }
}

/// `key` is the shortcut that the tooltip names.
fn command_button(ui: &mut Ui, text: &str, key: &str, command: Command, commands: &mut MessageWriter<Command>) {
    if ui.add(flat_button(text.into())).on_hover_text(key).clicked() {
        commands.write(command);
    }
}

fn flat_button(text: RichText) -> egui::Button<'static> {
    egui::Button::new(text).frame_when_inactive(false).wrap_mode(egui::TextWrapMode::Extend)
}

/// Adds a button that opens each recent file.
pub(super) fn show_recent_files(ui: &mut Ui, recent: &RecentFiles, commands: &mut MessageWriter<Command>) {
    for (index, path) in recent.paths.iter().enumerate() {
        let name = sanitized(&path.file_name().unwrap_or_default().to_string_lossy());
        let button = egui::Button::new(name).frame_when_inactive(false).truncate();
        if ui.add(button).on_hover_text(sanitized(&path.to_string_lossy())).clicked() {
            commands.write(Command::Browse(BrowseCommand::Recent(index)));
        }
    }
}
