//! The `setCamera` action, which takes the viewer to one of the scene's cameras, at once or over time.

use std::time::Duration;

use bevy::prelude::*;

use super::{Framing, ViewState, eye_of};
use crate::{
    player::{
        actions::{ActionEvent, SceneReset},
        elements::{NodeCamera, SceneNode},
        instance::SceneInstance,
    },
    scene::{Action, CameraProjection, Easing, NodeId},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(choose_camera).add_observer(return_on_reset).add_observer(start_travel);
}

/// The scene asks to be seen from elsewhere. Each front end moves its viewer in its own way.
#[derive(EntityEvent)]
pub(crate) struct CameraChosen {
    /// The [`SceneInstance`].
    pub(crate) entity: Entity,
    /// The camera's node and its pose in the world, or none for the first view.
    pub(crate) camera: Option<(NodeId, Transform)>,
    duration: Duration,
    easing: Easing,
}

/// On a [`SceneInstance`] whose actions have moved the viewer since its start or its last reset.
#[derive(Component)]
struct HasMovedViewer;

/// On a viewer who is on the way to [`ViewState::scene_camera`].
#[derive(Component)]
pub(in crate::player) struct Travel {
    destination: NodeId,
    from: Transform,
    from_projection: CameraProjection,
    /// On the scene's clock.
    start: Duration,
    duration: Duration,
    easing: Easing,
}

impl Travel {
    /// The view on the way to the camera's own. None once the viewer has arrived, or has chosen another camera.
    pub(super) fn view_at(
        &self,
        clock: Duration,
        camera: NodeId,
        eye: Transform,
        projection: CameraProjection,
    ) -> Option<(Transform, CameraProjection)> {
        let elapsed = clock.checked_sub(self.start).filter(|&elapsed| elapsed < self.duration)?;
        if camera != self.destination {
            return None;
        }

        let progress = self.easing.apply(elapsed.div_duration_f32(self.duration));
        let position = self.from.translation.lerp(eye.translation, progress);
        let rotation = self.from.rotation.slerp(eye.rotation, progress);
        let projection = match (self.from_projection, projection) {
            (CameraProjection::Perspective(from), CameraProjection::Perspective(to)) => {
                CameraProjection::Perspective(from.lerp(to, progress))
            }
            _ => projection,
        };
        Some((Transform::from_translation(position).with_rotation(rotation), projection))
    }
}

fn choose_camera(
    event: On<ActionEvent>,
    mut commands: Commands,
    cameras: Query<(&SceneNode, &NodeCamera)>,
    transforms: TransformHelper,
) {
    let (Action::SetCamera, Some(target)) = (&event.action, event.target) else { return };
    let Ok((node, camera)) = cameras.get(target) else { return };
    let Ok(world_from_camera) = transforms.compute_global_transform(target) else { return };
    if !world_from_camera.affine().is_finite() {
        return;
    }

    commands.entity(event.entity).insert(HasMovedViewer);
    commands.trigger(CameraChosen {
        entity: event.entity,
        camera: Some((node.node, eye_of(camera.0, world_from_camera.affine()))),
        duration: event.duration,
        easing: event.modifiers.easing,
    });
}

/// A viewer who has only walked about stays where they are.
fn return_on_reset(reset: On<SceneReset>, mut commands: Commands, moved: Query<(), With<HasMovedViewer>>) {
    let entity = reset.entity;
    if moved.contains(entity) {
        commands.entity(entity).remove::<HasMovedViewer>();
        commands.trigger(CameraChosen { entity, camera: None, duration: Duration::ZERO, easing: Easing::Linear });
    }
}

fn start_travel(
    chosen: On<CameraChosen>,
    mut commands: Commands,
    instances: Query<&SceneInstance>,
    mut viewers: Query<(Entity, &Framing, &mut Transform, &mut ViewState)>,
) {
    let Ok(instance) = instances.get(chosen.entity) else { return };
    for (viewer, framing, mut transform, mut view) in &mut viewers {
        commands.entity(viewer).remove::<Travel>();
        let Some((destination, eye)) = chosen.camera else {
            (*transform, *view) = framing.first_view(instance);
            continue;
        };

        let from_projection = view.projection;
        (_, *view) = framing.without_placement().view_through(instance, Some(destination));
        if chosen.duration.is_zero() {
            *transform = eye;
            continue;
        }

        view.projection = from_projection;
        commands.entity(viewer).insert(Travel {
            destination,
            from: *transform,
            from_projection,
            start: instance.clock,
            duration: chosen.duration,
            easing: chosen.easing,
        });
    }
}
