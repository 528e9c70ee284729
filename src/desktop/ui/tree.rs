//! The scene's nodes as a searchable tree. Only the rows in view are laid out, so a large scene costs no more.

use bevy_egui::egui::{self, Ui, collapsing_header::paint_default_icon};

use super::widgets::{faint, sanitized};
use crate::{
    player::{
        instance::SceneInstance,
        property::{EntityPath, Properties},
    },
    scene::{NodeId, Property, Scene},
};

const ROW_HEIGHT: f32 = 22.0;
const SEARCH_FIELD_HEIGHT: f32 = 32.0;
const INDENT_WIDTH: f32 = 12.0;
const MAX_INDENT_LEVELS: usize = 12;
/// A scene with no more nodes than this starts fully expanded.
const MAX_NODES_TO_EXPAND: usize = 16;

pub(super) struct NodeTree {
    roots: Vec<NodeId>,
    /// Indexed by node.
    children: Vec<Vec<NodeId>>,
    /// Indexed by node.
    expanded: Vec<bool>,
    search: String,
    /// None when the rows have to be listed again.
    cached_rows: Option<Vec<Row>>,
    /// The last selection that was scrolled into view.
    revealed: Option<NodeId>,
}

#[derive(Clone, Copy)]
struct Row {
    node: NodeId,
    depth: usize,
}

/// What the tree reads and changes in one frame.
pub(super) struct TreeContext<'a, 'w, 's> {
    pub(super) instance: &'a SceneInstance,
    pub(super) properties: &'a mut Properties<'w, 's>,
    pub(super) selected: &'a mut Option<NodeId>,
    /// Set to the node whose visibility checkbox was clicked.
    pub(super) toggled: Option<NodeId>,
}

impl NodeTree {
    pub(super) fn new(scene: &Scene) -> Self {
        let node_count = scene.nodes.len();
        let mut roots = Vec::new();
        let mut children = vec![Vec::new(); node_count];
        for node in scene.node_ids() {
            match scene[node].parent {
                Some(parent) => children[parent.0].push(node),
                None => roots.push(node),
            }
        }

        let expanded = vec![node_count <= MAX_NODES_TO_EXPAND; node_count];
        Self { roots, children, expanded, search: String::new(), cached_rows: None, revealed: None }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, height: f32, context: &mut TreeContext) {
        let scene = context.instance.scene();
        let search_field = egui::TextEdit::singleline(&mut self.search)
            .hint_text(faint("Search by name or kind"))
            .desired_width(f32::INFINITY);
        if ui.add(search_field).changed() {
            self.cached_rows = None;
        }

        let newly_selected = context.selected.filter(|&node| self.revealed != Some(node));
        if let Some(node) = newly_selected {
            self.reveal(scene, node);
        }

        let rows = self.cached_rows.take().unwrap_or_else(|| self.list_rows(scene));
        let mut scroll_area =
            egui::ScrollArea::vertical().id_salt("tree").auto_shrink(false).max_height(height - SEARCH_FIELD_HEIGHT);
        if let Some(index) = newly_selected.and_then(|node| rows.iter().position(|row| row.node == node)) {
            // The selection ends up a third of the way down.
            scroll_area = scroll_area.vertical_scroll_offset((index as f32 * ROW_HEIGHT - height / 3.0).max(0.0));
        }

        let mut rows_are_stale = false;
        ui.scope(|ui| {
            ui.spacing_mut().item_spacing = egui::vec2(2.0, 0.0);
            ui.spacing_mut().button_padding = egui::vec2(4.0, 1.0);
            scroll_area.show_rows(ui, ROW_HEIGHT, rows.len(), |ui, visible_rows| {
                for row in &rows[visible_rows] {
                    ui.horizontal(|ui| {
                        ui.set_height(ROW_HEIGHT);
                        ui.add_space(row.depth.min(MAX_INDENT_LEVELS) as f32 * INDENT_WIDTH);
                        rows_are_stale |= self.show_expander(ui, row.node);
                        self.show_node(ui, row.node, context);
                    });
                }
            });
        });
        if !rows_are_stale {
            self.cached_rows = Some(rows);
        }
    }

    /// Expands a node's ancestors.
    fn reveal(&mut self, scene: &Scene, node: NodeId) {
        for ancestor in scene.self_and_ancestors(node).skip(1) {
            self.expanded[ancestor.0] = true;
        }
        self.revealed = Some(node);
        self.cached_rows = None;
    }

    /// The matches of the search as a flat list, or with no search the expanded tree in depth-first order.
    fn list_rows(&self, scene: &Scene) -> Vec<Row> {
        let query = self.search.trim().to_lowercase();
        if !query.is_empty() {
            let is_match = |&id: &NodeId| {
                let node = &scene[id];
                node.display_name().to_lowercase().contains(&query) || node.id == query || node.kind.name() == query
            };
            return scene.node_ids().filter(is_match).map(|node| Row { node, depth: 0 }).collect();
        }

        let mut rows = Vec::new();
        let mut stack: Vec<Row> = self.roots.iter().rev().map(|&node| Row { node, depth: 0 }).collect();
        while let Some(row) = stack.pop() {
            rows.push(row);
            if self.expanded[row.node.0] {
                let children = self.children[row.node.0].iter().rev();
                stack.extend(children.map(|&node| Row { node, depth: row.depth + 1 }));
            }
        }
        rows
    }

    /// The arrow before a node with children. Returns whether the node was expanded or collapsed.
    fn show_expander(&mut self, ui: &mut Ui, node: NodeId) -> bool {
        let (_, arrow) = ui.allocate_exact_size(egui::vec2(14.0, 14.0), egui::Sense::click());
        let is_searching = !self.search.trim().is_empty();
        if self.children[node.0].is_empty() || is_searching {
            return false;
        }

        let expanded = &mut self.expanded[node.0];
        paint_default_icon(ui, f32::from(*expanded), &arrow);
        if arrow.clicked() {
            *expanded = !*expanded;
        }
        arrow.clicked()
    }

    /// The node's visibility checkbox, its name and its kind.
    fn show_node(&mut self, ui: &mut Ui, id: NodeId, context: &mut TreeContext) {
        let entity = context.instance.node_entity(id);
        let mut is_visible = context.properties.is_true(EntityPath::of(entity, Property::Visible));
        if ui.checkbox(&mut is_visible, "").changed() {
            context.toggled = Some(id);
        }

        let node = &context.instance.scene()[id];
        let button = egui::Button::selectable(*context.selected == Some(id), sanitized(node.display_name()))
            .right_text(faint(node.kind.name()).size(12.0))
            .truncate()
            .min_size(egui::vec2(ui.available_width() - 10.0, 0.0));
        if ui.add(button).clicked() {
            *context.selected = Some(id);
            // The row is in view already, so the tree does not scroll to it.
            self.revealed = Some(id);
        }
    }
}
