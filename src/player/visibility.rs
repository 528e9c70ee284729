//! Showing, hiding and fading.

use std::{collections::BTreeMap, time::Duration};

use bevy::prelude::*;

use super::{
    SceneTick, TickSystems,
    behaviour::Perform,
    stage::{Stage, Staged},
};
use crate::scene::{Action, NodeId};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(|staged: On<Staged>, mut commands: Commands| {
        _ = commands.entity(staged.entity).insert(Fades::default())
    });
    app.add_observer(perform).add_systems(SceneTick, fade.in_set(TickSystems::Advance));
}

/// The nodes that are on their way in or out. Such a node is visible until it has gone altogether.
#[derive(Component, Default)]
pub(super) struct Fades(BTreeMap<NodeId, Fade>);

struct Fade {
    /// The factor on the node's opacity.
    level: f32,
    from: f32,
    appearing: bool,
    start: Duration,
    time: Duration,
}

impl Fades {
    pub(super) fn is_busy(&self) -> bool {
        !self.0.is_empty()
    }

    /// The opacity of each of the scene's own nodes, with its ancestors' multiplied in.
    pub(super) fn opacities(&self, stage: &Stage) -> Vec<f32> {
        let mut opacities: Vec<f32> = Vec::with_capacity(stage.scene().nodes.len());
        for (id, node) in stage.scene().node_ids().zip(&stage.scene().nodes) {
            let inherited = node.parent.map_or(1.0, |parent| opacities[parent.0]);
            opacities.push(inherited * node.opacity * self.0.get(&id).map_or(1.0, |fade| fade.level));
        }
        opacities
    }
}

fn visibility(shown: bool) -> Visibility {
    if shown { Visibility::Inherited } else { Visibility::Hidden }
}

/// Whether an entity and all of its ancestors are shown. Bevy works that out only once a frame, and only if it draws.
pub(super) fn is_shown(entity: Entity, tree: &Query<(&Visibility, Option<&ChildOf>)>) -> bool {
    let lineage = std::iter::successors(tree.get(entity).ok(), |(_, parent)| tree.get(parent.as_ref()?.parent()).ok());
    lineage.map(|(visibility, _)| *visibility).find(|&visibility| visibility != Visibility::Inherited)
        != Some(Visibility::Hidden)
}

fn perform(perform: On<Perform>, mut stages: Query<(&Stage, &mut Fades)>, mut visibilities: Query<&mut Visibility>) {
    let Ok((stage, mut fades)) = stages.get_mut(perform.entity) else { return };
    let scene = stage.scene();
    let mut set = |node: NodeId, wanted: &dyn Fn(bool) -> bool, time: Duration| {
        let Ok(mut current) = visibilities.get_mut(stage.entity(node)) else { return };
        let shown = *current != Visibility::Hidden;
        let (level, appearing) =
            fades.0.remove(&node).map_or((f32::from(shown), shown), |fade| (fade.level, fade.appearing));
        let appearing = wanted(appearing);
        let fading = !time.is_zero() && level != f32::from(appearing);
        if fading {
            fades.0.insert(node, Fade { level, from: level, appearing, start: stage.clock, time });
        }
        current.set_if_neq(visibility(appearing || fading));
    };
    match (&perform.action, perform.node) {
        (Action::EnableVisibility, Some(node)) => set(node, &|_| true, perform.time),
        (Action::DisableVisibility, Some(node)) => set(node, &|_| false, perform.time),
        (Action::ToggleVisibility, Some(node)) => set(node, &|shown| !shown, perform.time),
        (Action::EnableAll, _) => scene.node_ids().for_each(|node| set(node, &|_| true, perform.time)),
        (Action::DisableAll, _) => scene.node_ids().for_each(|node| set(node, &|_| false, perform.time)),
        (Action::ResetScene, _) => {
            scene.node_ids().for_each(|node| set(node, &|_| scene[node].visible, Duration::ZERO))
        }
        _ => {}
    }
}

fn fade(mut stages: Query<(&Stage, &mut Fades)>, mut visibilities: Query<&mut Visibility>) {
    for (stage, mut fades) in stages.iter_mut().filter(|(_, fades)| !fades.0.is_empty()) {
        fades.0.retain(|&node, fade| {
            let share = (stage.clock - fade.start).div_duration_f32(fade.time).min(1.0);
            fade.level = fade.from.lerp(f32::from(fade.appearing), share);
            if let Ok(mut current) = visibilities.get_mut(stage.entity(node)) {
                current.set_if_neq(visibility(fade.appearing || share < 1.0));
            }
            share < 1.0
        });
    }
}
