//! The inspector panel: its tabs, its footer, and selecting by a click in the scene.

use bevy::{ecs::system::SystemParam, prelude::*, window::RequestRedraw};
use bevy_egui::{
    EguiContexts,
    egui::{self, Align2, Ui},
};

use super::{
    Panels, details,
    fields::{self, FieldValues},
    log::EventLog,
    timeline::Timeline,
    tree::{NodeTree, TreeContext},
    variants,
    view_tab::ViewTab,
    widgets::{Card, MARGIN, SMALL_SIZE, TITLE_SIZE, counted, faint, sanitized, short_location, truncated_label},
};
use crate::{
    desktop::{
        Status,
        editing::{Editor, SetProperty},
    },
    player::{
        ClickRay, FrameSystems, RunAction, SceneEvent,
        instance::{SceneInstance, SceneSpawned},
        physics::PhysicsControls,
        picking::{Picker, mouse::Mouse},
        property::Properties,
        timeline::{Seek, Tracks},
    },
    scene::{Action, Bounds, Counts, Diagnostic, NodeId, Scene},
    session::measuring::Tape,
    session::trace::SceneState,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Inspector>().add_observer(reset_for_new_scene);
    app.add_systems(Update, (select_clicked_node, log_events).in_set(FrameSystems::Output));
}

const WIDTH: f32 = 340.0;
const PADDING: i8 = 12;
pub(super) const OUTER_WIDTH: f32 = WIDTH + 2.0 * PADDING as f32;
const FOOTER_HEIGHT: f32 = 64.0;
/// The part of the Scene tab's height that the tree keeps while a node's details are below it.
const TREE_HEIGHT_FRACTION: f32 = 0.45;
const MAX_PROBLEMS: usize = 300;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Tab {
    #[default]
    Scene,
    Play,
    View,
    Log,
    Problems,
}

/// The tree, the timeline, the counts and the bounds are built when they are first shown.
#[derive(Resource, Default)]
pub(super) struct Inspector {
    pub(super) tab: Tab,
    tree: Option<NodeTree>,
    timeline: Option<Timeline>,
    counts: Option<Counts>,
    bounds: Option<Option<Bounds>>,
    /// The selected node's id in its file, by which it is found again after a reload.
    selected_id: Option<String>,
    log: EventLog,
    /// A moving average, in seconds. Zero until a frame has been measured.
    frame_time: f32,
}

/// Keeps the tab, and across a reload the selection.
fn reset_for_new_scene(
    spawned: On<SceneSpawned>,
    instances: Query<&SceneInstance>,
    mut inspector: ResMut<Inspector>,
    mut panels: ResMut<Panels>,
) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    let scene = instance.scene();

    let keeps_selection = scene.reloaded && panels.selected.is_some();
    let selected_id = if keeps_selection { inspector.selected_id.take() } else { None };
    panels.selected = selected_id.as_ref().and_then(|id| scene.find(id));
    *inspector = Inspector { tab: inspector.tab, selected_id, ..default() };
}

/// While the inspector is open or the scene is being edited, a click in the scene also selects, unless it measures.
fn select_clicked_node(
    mut clicks: MessageReader<ClickRay>,
    picker: Picker,
    editor: Res<Editor>,
    tape: Res<Tape>,
    mut panels: ResMut<Panels>,
) {
    let Some(click) = clicks.read().last() else { return };
    if (panels.inspector || editor.is_on) && !tape.is_on {
        let hit = picker.cast_filtered(click.ray, f32::MAX, |_| true);
        panels.selected = hit.and_then(|hit| picker.node_of(hit));
    }
}

fn log_events(mut events: MessageReader<SceneEvent>, mut inspector: ResMut<Inspector>) {
    for event in events.read() {
        inspector.log.record(event);
    }
}

/// The scene as it now is, and the ways to change it.
#[derive(SystemParam)]
pub(super) struct LiveScene<'w, 's> {
    /// `Properties` has mutable access to what the others read.
    state: ParamSet<'w, 's, (Properties<'w, 's>, Tracks<'w, 's>, SceneState<'w, 's>, Query<'w, 's, FieldValues>)>,
    editor: Res<'w, Editor>,
    actions: MessageWriter<'w, RunAction>,
    edits: MessageWriter<'w, SetProperty>,
}

impl LiveScene<'_, '_> {
    fn show_selection(&mut self, ui: &mut Ui, instance: &SceneInstance, element: NodeId) {
        let node = &instance.scene()[element];
        ui.spacing_mut().item_spacing.y = 3.0;
        truncated_label(ui, sanitized(node.display_name()).size(TITLE_SIZE));

        // Each element has fields of its own, so that what is being typed never goes to the next.
        egui::Grid::new(("properties", element)).num_columns(2).min_col_width(64.0).show(ui, |ui| {
            if !self.editor.is_on {
                details::show_values(ui, instance, element, &mut self.state.p0());
            } else if let Ok(values) = self.state.p3().get(instance.node_entity(element)) {
                let changes = fields::show(ui, node, &values).into_iter();
                self.edits.write_batch(changes.map(|property| SetProperty { element, property }));
            }
        });
        variants::show(ui, instance, Some(element), &self.state.p2(), &mut self.actions);
        details::show_triggers(ui, instance.scene(), element);
    }
}

pub(super) fn draw(
    mut contexts: EguiContexts,
    mut inspector: ResMut<Inspector>,
    mut panels: ResMut<Panels>,
    mut mouse: ResMut<Mouse>,
    mut physics: ResMut<PhysicsControls>,
    instance: Single<&SceneInstance>,
    status: Res<Status>,
    time: Res<Time<Real>>,
    mut live: LiveScene,
    mut view_tab: ViewTab,
    mut seeks: MessageWriter<Seek>,
    mut redraws: MessageReader<RequestRedraw>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    if !panels.inspector {
        return;
    }

    // A frame that the last one did not request follows an idle period, which is not frame time.
    if redraws.read().count() > 0 {
        inspector.measure_frame(time.delta_secs());
    }

    let scene = instance.scene();
    let height = context.content_rect().height() - 2.0 * (MARGIN + f32::from(PADDING));
    Card::new("inspector", Align2::RIGHT_TOP, WIDTH).with_padding(PADDING).show(context, &mut mouse, |ui| {
        ui.set_min_size(egui::vec2(ui.available_width(), height));
        ui.set_max_height(height);
        ui.horizontal(|ui| inspector.show_tab_bar(ui, status.warnings.len()));

        let body_size = egui::vec2(ui.available_width(), (ui.available_height() - FOOTER_HEIGHT).max(40.0));
        ui.allocate_ui(body_size, |ui| {
            ui.set_min_size(body_size);
            match inspector.tab {
                Tab::Scene => inspector.show_scene_tab(ui, &instance, &mut panels.selected, &mut live),
                Tab::Play => {
                    let timeline = inspector.timeline.get_or_insert_with(|| Timeline::new(&instance));
                    timeline.show(ui, &instance, &live.state.p1(), &mut seeks);
                }
                Tab::View => {
                    let bounds = inspector.bounds.get_or_insert_with(|| scene.bounds());
                    view_tab.show(ui, scene, bounds.as_ref().map(Bounds::size));
                }
                Tab::Log => inspector.log.show(ui, &live.state.p2().variables(&instance)),
                Tab::Problems => show_problems(ui, &status.warnings),
            }
        });

        ui.separator();
        ui.horizontal(|ui| {
            ui.checkbox(&mut panels.grid, "Grid");
            ui.checkbox(&mut panels.ranges, "Ranges");
            ui.checkbox(&mut panels.lights, "Lights");
            ui.checkbox(&mut physics.outlined, "Colliders");
        });
        inspector.show_statistics(ui, scene);
    });

    inspector.selected_id = panels.selected.map(|node| scene[node].id.to_string());
}

impl Inspector {
    fn measure_frame(&mut self, seconds: f32) {
        let weight = if self.frame_time == 0.0 { 1.0 } else { 0.1 };
        self.frame_time = self.frame_time.lerp(seconds, weight);
    }

    fn show_tab_bar(&mut self, ui: &mut Ui, problem_count: usize) {
        let problems = if problem_count == 0 { "Problems".to_owned() } else { format!("Problems ({problem_count})") };
        ui.spacing_mut().item_spacing.x = 0.0;
        ui.selectable_value(&mut self.tab, Tab::Scene, "Scene");
        ui.selectable_value(&mut self.tab, Tab::Play, "Play");
        ui.selectable_value(&mut self.tab, Tab::Log, "Log");
        ui.selectable_value(&mut self.tab, Tab::View, "View");
        ui.selectable_value(&mut self.tab, Tab::Problems, problems);
    }

    fn show_scene_tab(
        &mut self,
        ui: &mut Ui,
        instance: &SceneInstance,
        selected: &mut Option<NodeId>,
        live: &mut LiveScene,
    ) {
        variants::show(ui, instance, None, &live.state.p2(), &mut live.actions);

        let height = ui.available_height();
        let tree_height = if selected.is_some() { height * TREE_HEIGHT_FRACTION } else { height };
        let tree = self.tree.get_or_insert_with(|| NodeTree::new(instance.scene()));
        let mut context = TreeContext { instance, properties: &mut live.state.p0(), selected, toggled: None };
        tree.show(ui, tree_height, &mut context);

        if let Some(node) = context.toggled {
            live.actions.write(RunAction::new(Action::ToggleVisibility).on(instance.scene()[node].id.as_str()));
        }
        if let Some(node) = *selected {
            ui.separator();
            let details = egui::ScrollArea::vertical().id_salt("details").auto_shrink(false);
            details.show(ui, |ui| live.show_selection(ui, instance, node));
        }
    }

    fn show_statistics(&mut self, ui: &mut Ui, scene: &Scene) {
        let counts = self.counts.get_or_insert_with(|| scene.counts());
        let nodes = counted(counts.nodes, "node");
        let geometry = if counts.points > counts.triangles {
            counted(counts.points, "point")
        } else {
            counted(counts.triangles, "triangle")
        };
        let text = format!("{:.1} ms a frame · {nodes} · {geometry}", self.frame_time * 1e3);
        truncated_label(ui, faint(&text).size(SMALL_SIZE));
    }
}

fn show_problems(ui: &mut Ui, warnings: &[Diagnostic]) {
    if warnings.is_empty() {
        ui.label(faint("None. `oxplay check` looks further."));
    }
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        for warning in warnings.iter().take(MAX_PROBLEMS) {
            truncated_label(ui, short_location(warning));
            ui.add_space(-4.0);
            ui.label(sanitized(&warning.message));
            ui.add_space(4.0);
        }
    });
}
