//! Chooses each node's level of detail by its distance from the viewer.

use bevy::prelude::*;

use super::DrawSystems;
use crate::{
    player::{
        Viewer,
        elements::{Flags, NodeMesh},
    },
    scene::MeshId,
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(start_at_full_detail).add_systems(Update, choose_levels.in_set(DrawSystems::ChooseDetail));
}

/// On a node that has levels of detail: the mesh that is drawn, if any. Picking keeps to the full [`NodeMesh`].
#[derive(Component, Clone, Copy, PartialEq)]
pub(super) struct DrawnLevel(pub(super) Option<MeshId>);

fn start_at_full_detail(added: On<Add, NodeMesh>, mut commands: Commands, nodes: Query<(&NodeMesh, &Flags)>) {
    if let Ok((mesh, flags)) = nodes.get(added.entity)
        && !flags.lod_levels.is_empty()
    {
        commands.entity(added.entity).try_insert(DrawnLevel(Some(mesh.mesh)));
    }
}

fn choose_levels(
    mut nodes: Query<(&NodeMesh, &Flags, &GlobalTransform, &mut DrawnLevel)>,
    viewers: Query<Entity, With<Viewer>>,
    transforms: TransformHelper,
) {
    let Some(viewer) = Viewer::find(&viewers, &transforms) else {
        return;
    };
    for (mesh, flags, transform, mut drawn) in &mut nodes {
        let center = mesh.prepared.mesh_bounds(mesh.mesh).map_or(Vec3::ZERO, |bounds| bounds.center());
        let distance = transform.transform_point(center).distance(viewer.translation());
        // The levels belong to the file's mesh, and not to one that the app has put in its place.
        let level =
            flags.lod_levels.iter().rfind(|level| distance > level.distance).filter(|_| mesh.model_root.is_some());
        drawn.set_if_neq(DrawnLevel(level.map_or(Some(mesh.mesh), |level| level.mesh)));
    }
}
