//! The selected node's properties, its events with their actions, and the actions that others run on it.

use bevy::prelude::*;
use bevy_egui::egui::{self, RichText, Ui};

use super::{ACCENT, faint, inspector::Player, safe};
use crate::{
    Action, Scene,
    player::instance::SceneInstance,
    scene::{ActionStep, NodeId, Trigger, TriggerKind},
};

/// Of triggers, and of the actions of each.
const MOST: usize = 30;

fn numbers(vector: Vec3) -> String {
    vector.to_array().map(|part| ((part * 1000.0).round() / 1000.0 + 0.0).to_string()).join(",  ")
}

fn properties(scene: &Scene, id: NodeId, pose: Transform) -> Vec<(&'static str, String)> {
    let (node, angles) = (&scene[id], Vec3::from(pose.rotation.to_euler(EulerRot::XYZ)));
    let mut rows = vec![
        ("Id", node.id.clone()),
        ("Position", numbers(pose.translation)),
        ("Rotation", numbers(angles) + "  rad"),
        ("Scale", numbers(pose.scale)),
    ];
    rows.extend((node.opacity < 1.0).then(|| ("Opacity", node.opacity.to_string())));
    rows.extend(node.placeholder.then(|| ("Asset", "not loaded; see Problems".into())));
    for parts in node.mesh.map(|mesh| &scene[mesh].primitives).into_iter().filter(|_| !node.placeholder) {
        rows.push(("Triangles", parts.iter().map(|part| part.triangle_count()).sum::<usize>().to_string()));
        rows.extend(
            parts
                .iter()
                .map(|part| scene[part.material].name.clone())
                .filter(|name| !name.is_empty())
                .take(4)
                .map(|name| ("Material", name)),
        );
    }
    rows.extend(node.model.map(|model| ("Model", format!("{} ({})", scene[model].name, scene[model].format))));
    rows.extend(
        node.light
            .iter()
            .flat_map(|light| [("Intensity", light.intensity.to_string()), ("Colour", numbers(light.color))]),
    );
    rows.extend(node.media.iter().flat_map(|media| {
        [
            ("Length", format!("{:.1} s{}", media.file.duration, if media.looping { ", looped" } else { "" })),
            ("Volume", media.volume.to_string()),
        ]
    }));
    let body = scene.physics.as_ref().and_then(|physics| Some(&physics.bodies[physics.body_of(id)?.0]));
    rows.extend(body.map(|body| ("Body", format!("{}, {} kg", body.name, body.mass.total as f32))));
    rows
}

fn event(scene: &Scene, trigger: &Trigger, selected: NodeId) -> String {
    let range = if let TriggerKind::ProximityEnter(distance) | TriggerKind::ProximityExit(distance) = trigger.kind {
        format!(" at {distance} m")
    } else {
        String::new()
    };
    let owner = trigger.owner.map_or("the scene", |owner| scene[owner].display_name());
    format!(
        "{}{range}{}",
        trigger.kind.name(),
        if trigger.owner == Some(selected) { String::new() } else { format!(" on {owner}") }
    )
}

fn action(scene: &Scene, step: &ActionStep) -> String {
    let mut words = vec![step.action.name().to_owned()];
    words.extend(step.target.map(|target| scene[target].display_name().to_owned()));
    words.extend(match &step.action {
        &Action::SetPosition(vector)
        | &Action::SetRotation(vector)
        | &Action::SetScale(vector)
        | &Action::ApplyImpulse(vector) => Some(format!("({})", numbers(vector))),
        Action::LaunchUrl(url) => Some(url.clone()),
        Action::SetMotor(motor) => Some(format!("{} to {}", motor.joint, motor.velocity)),
        _ => None,
    });
    words.extend(
        [("after", step.delay), ("over", step.duration)]
            .into_iter()
            .filter(|(_, time)| *time > 0.0)
            .map(|(word, time)| format!("{word} {time} s")),
    );
    format!("   {}", words.join(" "))
}

pub(super) fn show(ui: &mut Ui, instance: &SceneInstance, node: NodeId, player: &Player) {
    let (scene, pose) =
        (instance.scene(), player.nodes.get(instance.node_entity(node)).map(|(pose, _)| *pose).unwrap_or_default());
    ui.separator();
    egui::ScrollArea::vertical().id_salt("details").auto_shrink(false).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 3.0;
        ui.add(egui::Label::new(safe(scene[node].display_name()).size(17.0)).truncate());
        egui::Grid::new("properties").num_columns(2).min_col_width(64.0).show(ui, |ui| {
            for (name, value) in properties(scene, node, pose) {
                ui.label(faint(name));
                ui.add(egui::Label::new(safe(&value)).truncate());
                ui.end_row();
            }
        });
        for trigger in scene
            .triggers
            .iter()
            .filter_map(|trigger| {
                let steps = trigger
                    .lists
                    .iter()
                    .flat_map(|link| link.steps.iter())
                    .filter(|step| trigger.owner == Some(node) || step.target == Some(node));
                Some((trigger, steps.take(MOST).collect::<Vec<_>>()))
                    .filter(|(_, steps)| trigger.owner == Some(node) || !steps.is_empty())
            })
            .take(MOST)
        {
            ui.add_space(4.0);
            ui.label(RichText::color(safe(&event(scene, trigger.0, node)), ACCENT));
            trigger.1.into_iter().for_each(|step| _ = ui.label(safe(&action(scene, step))));
        }
    });
}
