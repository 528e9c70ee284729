//! Where the scenes' meshes are drawn, whether by surfaces or by batches.

use bevy::{
    camera::{
        primitives::{Aabb, Frustum},
        visibility::NoFrustumCulling,
    },
    ecs::system::SystemParam,
    math::Affine3A,
    prelude::*,
};

use super::{instancing::Instanced, surfaces::Surface};
use crate::player::elements::NodeMesh;

pub(crate) struct DrawnBox {
    pub(crate) is_visible: bool,
    /// None for a mesh that may move out of its bounding box.
    bounds: Option<Aabb>,
    world_from_box: Affine3A,
}

impl DrawnBox {
    pub(crate) fn is_in_view(&self, frustum: &Frustum) -> bool {
        self.is_visible
            && self.bounds.is_none_or(|aabb| frustum.intersects_obb(&aabb, &self.world_from_box, true, false))
    }
}

#[derive(SystemParam)]
pub(crate) struct DrawnBoxes<'w, 's> {
    surfaces: Query<'w, 's, (Placement, &'static Aabb, Has<NoFrustumCulling>), With<Surface>>,
    instanced: Query<'w, 's, (Placement, &'static NodeMesh), With<Instanced>>,
}

type Placement = (&'static InheritedVisibility, &'static GlobalTransform);

impl DrawnBoxes<'_, '_> {
    pub(crate) fn iter(&self) -> impl Iterator<Item = DrawnBox> {
        let surfaces =
            self.surfaces.iter().map(|(placement, &aabb, is_unbounded)| (placement, (!is_unbounded).then_some(aabb)));
        let instanced = self.instanced.iter().map(|(placement, mesh)| {
            let bounds = mesh.prepared.mesh_bounds(mesh.mesh);
            (placement, bounds.map(|bounds| Aabb::from_min_max(bounds.min, bounds.max)))
        });
        surfaces.chain(instanced).map(|((visibility, transform), bounds)| DrawnBox {
            is_visible: visibility.get(),
            bounds,
            world_from_box: transform.affine(),
        })
    }
}
