//! Brings a model's axes and units to the scene's: Y up, and metres.

use glam::{DMat3, DVec3, Vec3};
use rayon::prelude::*;
use serde_json::Map;

use crate::{
    scene::{ReadAs, Scene, name_in},
    source::coordinates::{Coordinates, UNITS, UP_AXES, UpAxis},
};

/// The key in a scene's metadata for the up axis and the units that neither the file nor the user has stated.
const ASSUMED: &str = "assumed";

/// The up axis and the unit of a file's coordinates.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Convention {
    pub(in crate::formats) up: UpAxis,
    pub(in crate::formats) meters_per_unit: f64,
}

impl Convention {
    /// The rotation that turns the up axis to +Y. Its entries are exact.
    fn rotation(self) -> DMat3 {
        let [x, y, z] = DVec3::AXES;
        match self.up {
            UpAxis::X => DMat3::from_cols(y, -x, z),
            UpAxis::Y => DMat3::IDENTITY,
            UpAxis::Z => DMat3::from_cols(x, -z, y),
            UpAxis::NegX => DMat3::from_cols(-y, x, z),
            UpAxis::NegY => DMat3::from_cols(x, -y, -z),
            UpAxis::NegZ => DMat3::from_cols(x, z, -y),
        }
    }

    pub(in crate::formats) fn scene_from_file(self) -> DMat3 {
        self.rotation() * self.meters_per_unit
    }

    /// The convention to read a file by: this one where the user has not chosen another. The scene keeps a record.
    pub(in crate::formats) fn assume(self, chosen: Coordinates, scene: &mut Scene) -> Self {
        let mut assumed = Map::new();
        if chosen.up.is_none() {
            assumed.insert("up".into(), name_in(UP_AXES, self.up).into());
        }
        if chosen.units.is_none() {
            assumed.insert("units".into(), name_in(UNITS, self.meters_per_unit).into());
        }
        if !assumed.is_empty() {
            scene.metadata.insert(ASSUMED.into(), assumed.into());
        }

        let up = chosen.up.unwrap_or(self.up);
        let meters_per_unit = chosen.units.unwrap_or(self.meters_per_unit);
        scene.coordinates = Some(ReadAs { up: name_in(UP_AXES, up), units: name_in(UNITS, meters_per_unit) });
        Self { up, meters_per_unit }
    }

    /// Converts a scene whose nodes have only translations.
    pub(in crate::formats) fn convert(self, scene: &mut Scene) {
        const CHUNK: usize = 1 << 16;
        let scene_from_file = self.scene_from_file();
        for node in &mut scene.nodes {
            let position = (scene_from_file * node.transform.position.as_dvec3()).as_vec3();
            node.transform.position = if position.is_finite() { position } else { Vec3::ZERO };
        }
        for position in scene.recentering.exact_positions.values_mut() {
            *position = scene_from_file * *position;
        }

        for primitive in scene.meshes.iter_mut().flat_map(|mesh| &mut mesh.primitives) {
            let turn = Self { meters_per_unit: 1.0, ..self };
            primitive.positions.par_chunks_mut(CHUNK).for_each(|positions| self.convert_vectors(positions));
            primitive.normals.par_chunks_mut(CHUNK).for_each(|normals| turn.convert_vectors(normals));
        }
    }

    /// Converts finite vectors. One that becomes too large for single precision is zero.
    pub(in crate::formats) fn convert_vectors(self, vectors: &mut [[f32; 3]]) {
        let matrix = self.scene_from_file();
        if matrix == DMat3::IDENTITY {
            return;
        }

        // Each row of the matrix has one entry that is not zero. Adding zero keeps a negated zero positive.
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let row = matrix.row(axis);
            let (source, factor) = (row.abs().max_position(), row.element_sum());
            move |vector: &[f32; 3]| (f64::from(vector[source]) * factor + 0.0) as f32
        });
        for vector in vectors.iter_mut() {
            *vector = [x(vector), y(vector), z(vector)];
        }

        if self.meters_per_unit > 1.0 {
            for vector in vectors.iter_mut().filter(|vector| !Vec3::from(**vector).is_finite()) {
                *vector = [0.0; 3];
            }
        }
    }
}

/// A point to subtract from a model's vertices before they are rounded to single precision.
///
/// It is zero unless the first vertices lie close together and far from the origin, as those of a survey do.
pub(in crate::formats) fn local_origin(vertices: impl Iterator<Item = DVec3>) -> DVec3 {
    const SAMPLES: usize = 16;
    const FAR: std::ops::Range<f64> = 1e4..1e12;

    let samples: Vec<DVec3> = vertices.take(SAMPLES).collect();
    let Some(&first) = samples.first() else { return DVec3::ZERO };
    let is_clustered = samples.iter().all(|sample| sample.distance(first) < first.length() / 100.0);
    if FAR.contains(&first.length()) && is_clustered { first.as_vec3().as_dvec3() } else { DVec3::ZERO }
}
