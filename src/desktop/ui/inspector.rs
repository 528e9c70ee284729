//! The inspector: its tabs, the selection, the list of problems and the log.

use std::collections::VecDeque;

use bevy::{ecs::system::SystemParam, prelude::*};
use bevy_egui::{
    EguiContexts,
    egui::{self, Align2, RichText, Ui},
};

use super::{ACCENT, Cards, MARGIN, Panels, details, faint, safe, short_place, timeline::Timeline, tree::Tree};
use crate::{
    desktop::Status,
    player::{
        ClickRay, FrameSystems, RunAction, SceneEvent,
        instance::{SceneInstance, SceneSpawned},
        physics::PhysicsControls,
        picking::Picker,
        picking::mouse::Mouse,
        timeline::{Seek, Tracks},
    },
    scene::Counts,
    session::trace,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Inspector>()
        .add_observer(start_over)
        .add_systems(Update, (select, keep_log).in_set(FrameSystems::Output));
}

const WIDTH: f32 = 340.0;
const LOG_LINES: usize = 2000;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Tab {
    #[default]
    Scene,
    Play,
    Log,
    Problems,
}

#[derive(Resource, Default)]
pub(super) struct Inspector {
    pub(super) tab: Tab,
    /// These are made when they are first shown.
    tree: Option<Tree>,
    timeline: Option<Timeline>,
    counts: Option<Counts>,
    /// The selection's id, by which it is found again after a reload.
    selected: Option<String>,
    /// The time, whether it is an event, its name and its node.
    log: VecDeque<(f32, bool, &'static str, String)>,
    /// In seconds, smoothed.
    frame_time: f32,
}

fn start_over(
    spawned: On<SceneSpawned>,
    instances: Query<&SceneInstance>,
    mut inspector: ResMut<Inspector>,
    mut panels: ResMut<Panels>,
) {
    let Ok(scene) = instances.get(spawned.entity).map(SceneInstance::scene) else { return };
    let selected = inspector.selected.take().filter(|_| scene.reloaded && panels.selected.is_some());
    panels.selected = selected.as_ref().and_then(|id| scene.find(id));
    *inspector = Inspector { tab: inspector.tab, selected, ..default() };
}

/// While the inspector is open, a click also selects.
fn select(mut clicks: MessageReader<ClickRay>, picker: Picker, mut panels: ResMut<Panels>) {
    if let Some(click) = clicks.read().last().filter(|_| panels.inspector) {
        panels.selected = picker.cast_filtered(click.ray, f32::MAX, |_| true).and_then(|hit| picker.node_of(hit));
    }
}

fn keep_log(mut events: MessageReader<SceneEvent>, mut inspector: ResMut<Inspector>) {
    for (event, traced) in events.read().filter_map(|event| Some((event, trace::TraceName::of(&event.kind)?))) {
        let (trace::TraceName::Event(name) | trace::TraceName::Action(name)) = traced;
        if inspector.log.len() == LOG_LINES {
            inspector.log.pop_front();
        }
        inspector.log.push_back((
            event.time.as_secs_f32(),
            matches!(traced, trace::TraceName::Event(_)),
            name,
            event.element.clone().unwrap_or_default(),
        ));
    }
}

/// What the tabs read from the player, and say to it.
#[derive(SystemParam)]
pub(super) struct Player<'w, 's> {
    pub(super) nodes: Query<'w, 's, (&'static Transform, &'static Visibility)>,
    pub(super) transport: Tracks<'w, 's>,
    pub(super) actions: MessageWriter<'w, RunAction>,
    pub(super) seeks: MessageWriter<'w, Seek>,
}

pub(super) fn draw(
    mut contexts: EguiContexts,
    (mut inspector, mut panels, mut mouse, mut physics): (
        ResMut<Inspector>,
        ResMut<Panels>,
        ResMut<Mouse>,
        ResMut<PhysicsControls>,
    ),
    (instance, status, time): (Single<&SceneInstance>, Res<Status>, Res<Time<Real>>),
    (mut player, mut redraws): (Player, MessageReader<bevy::window::RequestRedraw>),
) {
    let Some(context) = contexts.ctx_mut().ok().filter(|_| panels.inspector) else { return };
    let (inspector, scene, height) =
        (&mut *inspector, instance.scene(), context.content_rect().height() - 2.0 * MARGIN - 24.0);
    // Unless the last frame asked for this one, there was a rest between them.
    if redraws.read().count() > 0 {
        inspector.frame_time =
            inspector.frame_time.lerp(time.delta_secs(), if inspector.frame_time == 0.0 { 1.0 } else { 0.1 });
    }
    Cards { context, mouse: &mut mouse }.add_at(
        "inspector",
        Align2::RIGHT_TOP,
        egui::vec2(-MARGIN, MARGIN),
        (WIDTH, 12),
        |ui| {
            ui.set_min_size(egui::vec2(ui.available_width(), height));
            ui.set_max_height(height);
            ui.horizontal(|ui| {
                let problems = if status.warnings.is_empty() {
                    "Problems".into()
                } else {
                    format!("Problems ({})", status.warnings.len())
                };
                for (tab, name) in
                    [(Tab::Scene, "Scene"), (Tab::Play, "Play"), (Tab::Log, "Log"), (Tab::Problems, &problems)]
                {
                    ui.selectable_value(&mut inspector.tab, tab, name);
                }
            });
            let body = egui::vec2(ui.available_width(), (ui.available_height() - 64.0).max(40.0));
            ui.allocate_ui(body, |ui| {
                ui.set_min_size(body);
                match inspector.tab {
                    Tab::Scene => {
                        let share = if panels.selected.is_some() { 0.45 } else { 1.0 };
                        inspector.tree.get_or_insert_with(|| Tree::new(scene)).show(
                            ui,
                            &instance,
                            body.y * share,
                            &mut panels.selected,
                            &mut player,
                        );
                        panels.selected.into_iter().for_each(|node| details::show(ui, &instance, node, &player));
                    }
                    Tab::Play => inspector.timeline.get_or_insert_with(|| Timeline::new(&instance)).show(
                        ui,
                        &instance,
                        &mut player,
                    ),
                    Tab::Log => log(ui, &inspector.log),
                    Tab::Problems => problems(ui, &status),
                }
            });
            ui.separator();
            ui.horizontal(|ui| {
                let panels = &mut *panels;
                for (shown, name) in [
                    (&mut panels.grid, "Grid"),
                    (&mut panels.ranges, "Ranges"),
                    (&mut panels.lights, "Lights"),
                    (&mut physics.outlined, "Colliders"),
                ] {
                    ui.checkbox(shown, name);
                }
            });
            let Counts { nodes, triangles, points, .. } = *inspector.counts.get_or_insert_with(|| scene.counts());
            let (count, what) = if points > triangles { (points, "point") } else { (triangles, "triangle") };
            let [nodes, count] = [(nodes, "node"), (count, what)].map(|(count, what)| {
                format!("{} {what}{}", indicatif::HumanCount(count as u64), if count == 1 { "" } else { "s" })
            });
            ui.add(
                egui::Label::new(
                    faint(&format!("{:.1} ms a frame · {nodes} · {count}", inspector.frame_time * 1e3)).size(12.5),
                )
                .truncate(),
            );
        },
    );
    inspector.selected = panels.selected.map(|node| scene[node].id.clone());
}

fn log(ui: &mut Ui, lines: &VecDeque<(f32, bool, &'static str, String)>) {
    if lines.is_empty() {
        ui.label(faint("Events and their actions appear here as they happen."));
    }
    egui::ScrollArea::vertical().auto_shrink(false).stick_to_bottom(true).show_rows(
        ui,
        ui.spacing().interact_size.y,
        lines.len(),
        |ui, rows| {
            for (time, is_event, name, node) in lines.range(rows) {
                ui.horizontal(|ui| {
                    ui.label(faint(&format!("{time:7.2}")).monospace());
                    ui.label(if *is_event { RichText::new(*name).color(ACCENT) } else { format!("   {name}").into() });
                    ui.add(egui::Label::new(faint(node)).truncate());
                });
            }
        },
    );
}

fn problems(ui: &mut Ui, status: &Status) {
    if status.warnings.is_empty() {
        ui.label(faint("None. `oxplay check` looks further."));
    }
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        for warning in status.warnings.iter().take(300) {
            ui.add(egui::Label::new(short_place(warning)).truncate());
            ui.add_space(-4.0);
            ui.label(safe(&warning.message));
            ui.add_space(4.0);
        }
    });
}
