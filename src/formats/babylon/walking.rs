//! Babylon's camera collisions, which say how large the viewer is and what they cannot walk through.

use glam::Vec3;

use super::{Reader, lenient::Lenient, nodes::NodeClass};
use crate::{formats::json::Field, scene::Walker};

/// The radii of a camera's collision ellipsoid.
const DEFAULT_ELLIPSOID: Vec3 = Vec3::new(0.5, 1.0, 0.5);

impl Reader<'_> {
    /// `camera` is the active one, and may be absent.
    pub(super) fn read_collisions(&mut self, camera: Field) {
        if !self.root.flag_or("collisionsEnabled", true) {
            return;
        }
        if camera.flag_or("checkCollisions", false) {
            self.scene.environment.walker = read_walker(camera);
        }

        let mut obstacles = Vec::new();
        for mesh in self.tree.filter(NodeClass::is_mesh_or_instance) {
            obstacles.push((mesh.node, mesh.field.flag_or("checkCollisions", false)));
        }
        // Exporters write false by default, so that counts only in a file that marks some mesh as solid.
        if obstacles.iter().any(|&(_, is_solid)| is_solid) {
            for (node, is_solid) in obstacles {
                self.scene[node].flags_mut().blocks_walking = Some(is_solid);
            }
        }
    }
}

/// The ellipsoid hangs from the eye, and is then moved by `ellipsoidOffset`.
fn read_walker(camera: Field) -> Option<Walker> {
    let radii = camera.get("ellipsoid").vector().unwrap_or(DEFAULT_ELLIPSOID).abs();
    let offset = camera.get("ellipsoidOffset").vector().unwrap_or_default();
    let walker = Walker {
        eye_height: 2.0 * radii.y - offset.y,
        radius: radii.x.max(radii.z),
        has_gravity: camera.flag_or("applyGravity", false),
    };
    (walker.eye_height > 0.0 && walker.radius > 0.0).then_some(walker)
}
