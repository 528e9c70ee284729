//! The choice of a model's material variant.

use bevy::prelude::MessageWriter;
use bevy_egui::egui::{self, Ui};

use super::widgets::{faint, sanitized};
use crate::{
    player::{RunAction, instance::SceneInstance},
    scene::{Action, NodeId},
    session::trace::SceneState,
};

const DEFAULT: &str = "Default";

/// For the model that an element shows, or with none for the scene's own meshes. Shows nothing if there are no variants.
pub(super) fn show(
    ui: &mut Ui,
    instance: &SceneInstance,
    element: Option<NodeId>,
    state: &SceneState,
    actions: &mut MessageWriter<RunAction>,
) {
    let scene = instance.scene();
    let names = scene.variants_of(element);
    if names.is_empty() {
        return;
    }

    let current = state.variant(instance, element);
    ui.horizontal(|ui| {
        ui.label(faint("Variant"));
        let menu = egui::ComboBox::from_id_salt(element).width(200.0).truncate();
        menu.selected_text(sanitized(current.unwrap_or(DEFAULT))).show_ui(ui, |ui| {
            for name in [None].into_iter().chain(names.into_iter().map(Some)) {
                if ui.selectable_label(name == current, sanitized(name.unwrap_or(DEFAULT))).clicked() {
                    let mut request = RunAction::new(Action::SetVariant(name.map(str::to_owned)));
                    request.element = element.map(|element| scene[element].id.to_string());
                    actions.write(request);
                }
            }
        });
    });
}
