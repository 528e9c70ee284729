//! Moving, turning and scaling elements, at once or over time.

use std::{
    collections::{BTreeMap, HashMap},
    time::Duration,
};

use bevy::prelude::*;

use super::{
    SceneTick, TickSystems,
    behaviour::Perform,
    stage::{Stage, Staged},
};
use crate::scene::{Action, NodeId};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(|staged: On<Staged>, mut commands: Commands| {
        _ = commands.entity(staged.entity).insert(Moves::default())
    });
    app.add_observer(perform).add_systems(SceneTick, advance.in_set(TickSystems::Advance));
}

#[derive(Component, Default)]
pub(super) struct Moves {
    running: BTreeMap<(NodeId, Part), Move>,
    /// The angles that each node was last turned to. They can count whole turns, which a rotation cannot.
    angles: HashMap<NodeId, Vec3>,
    /// The nodes that actions have posed, until the physics has taken note.
    pub(super) posed: Vec<NodeId>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Position,
    Angles,
    Scale,
}

struct Move {
    from: Vec3,
    to: Vec3,
    start: Duration,
    time: Duration,
}

fn rotation(angles: Vec3) -> Quat {
    Quat::from_euler(EulerRot::XYZ, angles.x, angles.y, angles.z)
}

impl Moves {
    pub(super) fn is_busy(&self) -> bool {
        !self.running.is_empty()
    }

    fn get(&self, stage: &Stage, node: NodeId, part: Part, transform: &Transform) -> Vec3 {
        match part {
            Part::Position => transform.translation,
            Part::Scale => transform.scale,
            Part::Angles => {
                let remembered = self.angles.get(&node).copied().or(stage.scene()[node].euler_xyz);
                let still_true = remembered.filter(|&angles| rotation(angles).dot(transform.rotation).abs() > 0.999_99);
                still_true.unwrap_or_else(|| transform.rotation.to_euler(EulerRot::XYZ).into())
            }
        }
    }

    fn set(&mut self, node: NodeId, part: Part, value: Vec3, transform: &mut Transform) {
        match part {
            Part::Position => transform.translation = value,
            Part::Scale => transform.scale = value,
            Part::Angles => {
                transform.rotation = rotation(value);
                self.angles.insert(node, value);
            }
        }
        if part != Part::Scale {
            self.posed.push(node);
        }
    }
}

fn perform(perform: On<Perform>, mut stages: Query<(&Stage, &mut Moves)>, mut transforms: Query<&mut Transform>) {
    let Ok((stage, mut moves)) = stages.get_mut(perform.entity) else { return };
    let (node, part, to) = match (&perform.action, perform.node) {
        (&Action::SetPosition(to), Some(node)) => (node, Part::Position, to),
        (&Action::SetRotation(to), Some(node)) => (node, Part::Angles, to),
        (&Action::SetScale(to), Some(node)) => (node, Part::Scale, to),
        (Action::ResetScene, _) => {
            *moves = Moves::default();
            for node in stage.scene().node_ids() {
                if let Ok(mut transform) = transforms.get_mut(stage.entity(node)) {
                    transform.set_if_neq(stage.scene()[node].transform.into());
                }
            }
            return;
        }
        _ => return,
    };
    let Ok(mut transform) = transforms.get_mut(stage.entity(node)) else { return };
    if perform.time.is_zero() {
        moves.running.remove(&(node, part));
        moves.set(node, part, to, &mut transform);
    } else {
        let from = moves.get(stage, node, part, &transform);
        moves.running.insert((node, part), Move { from, to, start: stage.clock, time: perform.time });
    }
}

pub(super) fn advance(mut stages: Query<(&Stage, &mut Moves)>, mut transforms: Query<&mut Transform>) {
    for (stage, mut moves) in &mut stages {
        moves.posed.clear();
        let mut running = std::mem::take(&mut moves.running);
        running.retain(|&(node, part), run| {
            let share = (stage.clock - run.start).div_duration_f32(run.time).min(1.0);
            if let Ok(mut transform) = transforms.get_mut(stage.entity(node)) {
                moves.set(node, part, run.from.lerp(run.to, share), &mut transform);
            }
            share < 1.0
        });
        moves.running = running;
    }
}
