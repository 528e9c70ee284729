//! What edit mode shows besides the inspector's fields: its toolbar, the handles, and its two prompts.

use bevy::prelude::*;
use bevy_egui::{
    EguiContexts,
    egui::{self, Align2, Color32, Pos2, RichText, Shape, Stroke, Ui},
};

use super::{
    Panels, inspector,
    widgets::{Card, ERROR, MARGIN, TITLE_SIZE, cover_window, faint, sanitized},
};
use crate::{
    desktop::{
        commands::{Command, EditCommand},
        editing::{
            Adoption, Answer, Editor, HandleState, SelectedHandles,
            handles::{Handle, Tool},
        },
    },
    player::picking::mouse::Mouse,
};

const AXIS_COLORS: [Color32; 3] =
    [Color32::from_rgb(0xf0, 0x4a, 0x5a), Color32::from_rgb(0x7c, 0xd0, 0x3a), Color32::from_rgb(0x4a, 0x8c, 0xf5)];
const HIGHLIGHT: Color32 = Color32::from_rgb(0xff, 0xe0, 0x60);
/// Keeps a handle in sight over a surface of its own colour.
const OUTLINE: Color32 = Color32::from_black_alpha(150);
const LINE_WIDTH: f32 = 3.0;

/// The handles are drawn over the scene, and under the panels.
pub(super) fn draw_handles(mut contexts: EguiContexts, handles: SelectedHandles, state: Res<HandleState>) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let painter = context.layer_painter(egui::LayerId::background());

    for (handle, outline) in handles.on_screen() {
        let points: Vec<Pos2> = outline.iter().map(|point| Pos2::new(point.x, point.y)).collect();
        let color = match handle {
            _ if state.highlighted == Some(handle) => HIGHLIGHT,
            Handle::Arrow(axis) | Handle::Plane(axis) | Handle::Ring(axis) | Handle::Stretch(axis) => AXIS_COLORS[axis],
            Handle::Center => Color32::WHITE,
        };
        painter.extend(handle_shapes(handle, &points, color));
    }
}

fn handle_shapes(handle: Handle, points: &[Pos2], color: Color32) -> Vec<Shape> {
    let [start, .., end] = *points else { return Vec::new() };
    let line = [Stroke::new(LINE_WIDTH + 2.0, OUTLINE), Stroke::new(LINE_WIDTH, color)];
    let mut shapes = Vec::from(line.map(|stroke| Shape::line(points.to_vec(), stroke)));
    let filled = |corners: Vec<Pos2>| Shape::convex_polygon(corners, color, Stroke::new(1.0, OUTLINE));

    match handle {
        Handle::Arrow(_) => {
            let along = (end - start).normalized();
            let base = end - along * 8.0;
            shapes.push(filled(vec![end + along * 9.0, base + along.rot90() * 7.0, base - along.rot90() * 7.0]));
        }
        Handle::Plane(_) => {
            shapes =
                vec![Shape::convex_polygon(points[1..].to_vec(), color.gamma_multiply(0.6), Stroke::new(1.5, color))];
        }
        Handle::Stretch(_) | Handle::Center => {
            let square = egui::Rect::from_center_size(end, egui::Vec2::splat(13.0));
            shapes.push(filled(vec![
                square.left_top(),
                square.right_top(),
                square.right_bottom(),
                square.left_bottom(),
            ]));
        }
        Handle::Ring(_) => {}
    }
    shapes
}

pub(super) fn draw(
    mut contexts: EguiContexts,
    mut editor: ResMut<Editor>,
    mut mouse: ResMut<Mouse>,
    panels: Res<Panels>,
    mut commands: MessageWriter<Command>,
    mut answers: MessageWriter<Answer>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    editor.is_field_active = context.text_edit_focused() || context.dragged_id().is_some();

    if editor.is_on {
        let taken = if panels.inspector { inspector::OUTER_WIDTH + MARGIN } else { 0.0 };
        let width = context.content_rect().width() - taken - 3.0 * MARGIN;
        Card::new("editing", Align2::LEFT_TOP, width).with_padding(5).show(context, &mut mouse, |ui| {
            let command = ui.horizontal_wrapped(|ui| show_toolbar(ui, &mut editor, panels.selected.is_some())).inner;
            commands.write_batch(command.map(Command::Edit));
        });
    }

    let prompt = Card::new("edit prompt", Align2::CENTER_CENTER, 460.0).in_front();
    if editor.departure.is_some() {
        prompt.show(context, &mut mouse, |ui| {
            answers.write_batch(show_unsaved_prompt(ui));
        });
        cover_window(&mut mouse);
    } else if let Some(adoption) = &mut editor.adoption {
        prompt.show(context, &mut mouse, |ui| show_adoption_prompt(ui, adoption, &mut commands));
        cover_window(&mut mouse);
    }
}

/// Returns the command of the button that was clicked.
fn show_toolbar(ui: &mut Ui, editor: &mut Editor, has_selection: bool) -> Option<EditCommand> {
    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
    ui.spacing_mut().item_spacing.x = 4.0;
    ui.spacing_mut().button_padding.x = 7.0;

    let mut clicked = None;
    for (tool, name) in [(Tool::Move, "Move"), (Tool::Turn, "Turn"), (Tool::Scale, "Scale")] {
        if ui.selectable_label(editor.tool == tool, name).on_hover_text("T").clicked() {
            clicked = Some(EditCommand::Tool(tool));
        }
    }
    ui.checkbox(&mut editor.snaps, "Snap").on_hover_text("To this step, 15° and a tenth. Ctrl inverts it");
    let speed = editor.grid_step * 0.05;
    ui.add(
        egui::DragValue::new(&mut editor.grid_step)
            .range(1e-6..=1e6)
            .speed(speed)
            .suffix(" m")
            .custom_formatter(|step, _| (step as f32).to_string()),
    );
    ui.add_space(8.0);

    let buttons = [
        ("Duplicate", "Ctrl D", has_selection, EditCommand::Duplicate),
        ("Delete", "Del", has_selection, EditCommand::Delete),
        ("Set camera", "K: the scene starts with this view", true, EditCommand::SetCamera),
        ("Undo", "Ctrl Z", editor.can_undo(), EditCommand::Undo),
        ("Redo", "Ctrl Y", editor.can_redo(), EditCommand::Redo),
        ("Save", "Ctrl S", editor.has_unsaved_edits(), EditCommand::Save),
        ("Play", "F2", true, EditCommand::Toggle),
    ];
    for (name, hint, is_enabled, command) in buttons {
        let button = egui::Button::new(if is_enabled { RichText::new(name) } else { faint(name) });
        if ui.add(button).on_hover_text(hint).clicked() && is_enabled {
            clicked = Some(command);
        }
    }
    if !editor.is_ready {
        ui.label(faint("…"));
    }
    clicked
}

fn show_unsaved_prompt(ui: &mut Ui) -> Option<Answer> {
    ui.label(RichText::new("Save the changes to this scene?").size(TITLE_SIZE));
    ui.label(faint("They are lost if you do not."));

    let mut answer = ui.input(|input| input.key_pressed(egui::Key::Enter)).then_some(Answer::Save);
    ui.horizontal(|ui| {
        for (name, choice) in [("Save", Answer::Save), ("Discard", Answer::Discard), ("Cancel", Answer::Cancel)] {
            if ui.button(name).clicked() {
                answer = Some(choice);
            }
        }
    });
    answer
}

fn show_adoption_prompt(ui: &mut Ui, adoption: &mut Adoption, commands: &mut MessageWriter<Command>) {
    ui.label(RichText::new("Save this scene as an OXF file?").size(TITLE_SIZE));
    ui.label(faint("Only a local OXF file can be edited. Its assets are written beside it."));
    if adoption.is_accepted {
        ui.label("Saving…");
        return;
    }

    ui.add(egui::TextEdit::singleline(&mut adoption.path).desired_width(f32::INFINITY));
    if let Some(fault) = &adoption.fault {
        ui.label(sanitized(fault).color(ERROR));
    }
    ui.horizontal(|ui| {
        let is_entered = ui.input(|input| input.key_pressed(egui::Key::Enter));
        adoption.is_accepted = ui.button("Save and edit").clicked() || is_entered;
        if ui.button("Cancel").clicked() {
            commands.write(Command::Dismiss);
        }
    });
}
