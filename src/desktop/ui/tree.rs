//! The scene's nodes as a tree. Only the rows in view are laid out, so their number does not matter.

use bevy::prelude::Visibility;
use bevy_egui::egui::{self, Ui};

use super::{faint, inspector::Player, safe};
use crate::{
    Action, Scene,
    player::{RunAction, instance::SceneInstance},
    scene::NodeId,
};

const ROW: f32 = 22.0;

pub(super) struct Tree {
    /// For each node, and last for the scene.
    children: Vec<Vec<NodeId>>,
    unfolded: Vec<bool>,
    search: String,
    /// Each with its depth. None when they have to be listed again.
    rows: Option<Vec<(NodeId, usize)>>,
    /// The selection that has been scrolled to.
    revealed: Option<NodeId>,
}

impl Tree {
    pub(super) fn new(scene: &Scene) -> Self {
        let mut children = vec![Vec::new(); scene.nodes.len() + 1];
        scene
            .node_ids()
            .for_each(|node| children[scene[node].parent.map_or(scene.nodes.len(), |parent| parent.0)].push(node));
        Self {
            unfolded: vec![scene.nodes.len() <= 16; scene.nodes.len()],
            children,
            search: String::new(),
            rows: None,
            revealed: None,
        }
    }

    fn list(&self, scene: &Scene) -> Vec<(NodeId, usize)> {
        let wanted = self.search.trim().to_lowercase();
        if !wanted.is_empty() {
            let matches = |node: &NodeId| {
                scene[*node].display_name().to_lowercase().contains(&wanted)
                    || scene[*node].id == wanted
                    || scene[*node].kind.name() == wanted
            };
            return scene.node_ids().filter(matches).map(|node| (node, 0)).collect();
        }
        let level = |parent: usize, depth: usize| self.children[parent].iter().rev().map(move |&child| (child, depth));
        let (mut rows, mut waiting): (_, Vec<_>) = (Vec::new(), level(scene.nodes.len(), 0).collect());
        while let Some((node, depth)) = waiting.pop() {
            rows.push((node, depth));
            waiting.extend(level(node.0, depth + 1).take_while(|_| self.unfolded[node.0]));
        }
        rows
    }

    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        instance: &SceneInstance,
        height: f32,
        selected: &mut Option<NodeId>,
        player: &mut Player,
    ) {
        let (scene, search) = (
            instance.scene(),
            egui::TextEdit::singleline(&mut self.search)
                .hint_text(faint("Search by name or kind"))
                .desired_width(f32::INFINITY),
        );
        let newly = selected.filter(|_| std::mem::replace(&mut self.revealed, *selected) != *selected);
        if ui.add(search).changed() || newly.is_some() {
            self.rows = None;
        }
        newly
            .into_iter()
            .flat_map(|node| scene.self_and_ancestors(node).skip(1))
            .for_each(|above| self.unfolded[above.0] = true);
        let (rows, mut is_stale) = (self.rows.take().unwrap_or_else(|| self.list(scene)), false);
        ui.scope(|ui| {
            (ui.spacing_mut().item_spacing, ui.spacing_mut().button_padding) =
                (egui::vec2(2.0, 0.0), egui::vec2(4.0, 1.0));
            let mut area = egui::ScrollArea::vertical().id_salt("tree").auto_shrink(false).max_height(height - 32.0);
            if let Some(row) = newly.and_then(|node| rows.iter().position(|row| row.0 == node)) {
                area = area.vertical_scroll_offset((row as f32 * ROW - height / 3.0).max(0.0));
            }
            area.show_rows(ui, ROW, rows.len(), |ui, shown| {
                for &(node, depth) in &rows[shown] {
                    ui.horizontal(|ui| {
                        ui.set_height(ROW);
                        is_stale |= self.row(ui, instance, (node, depth), selected, player);
                    });
                }
            });
        });
        self.rows = (!is_stale).then_some(rows);
    }

    /// Tells whether the row was folded or unfolded.
    fn row(
        &mut self,
        ui: &mut Ui,
        instance: &SceneInstance,
        (node, depth): (NodeId, usize),
        selected: &mut Option<NodeId>,
        player: &mut Player,
    ) -> bool {
        ui.add_space(depth.min(12) as f32 * 12.0);
        let (_, arrow) = ui.allocate_exact_size(egui::vec2(14.0, 14.0), egui::Sense::click());
        let folds = !self.children[node.0].is_empty() && self.search.trim().is_empty();
        if folds {
            egui::collapsing_header::paint_default_icon(ui, f32::from(self.unfolded[node.0]), &arrow);
            self.unfolded[node.0] ^= arrow.clicked();
        }
        let (own, mut visible) = (
            &instance.scene()[node],
            player.nodes.get(instance.node_entity(node)).is_ok_and(|(_, visibility)| *visibility != Visibility::Hidden),
        );
        if ui.checkbox(&mut visible, "").changed() {
            player.actions.write(RunAction::new(Action::ToggleVisibility).on(&own.id));
        }
        let name = egui::Button::selectable(*selected == Some(node), safe(own.display_name()))
            .right_text(faint(own.kind.name()).size(12.0))
            .truncate();
        if ui.add(name.min_size(egui::vec2(ui.available_width() - 10.0, 0.0))).clicked() {
            (*selected, self.revealed) = (Some(node), Some(node));
        }
        folds && arrow.clicked()
    }
}
