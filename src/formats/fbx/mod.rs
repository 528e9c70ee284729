//! FBX, as text or binary, through ufbx.
//!
//! ufbx converts axes and units, and adds helper nodes for the pivots, geometric transforms and ways of inheriting
//! scale that a plain hierarchy cannot hold.

mod animation;
mod deformers;
mod materials;
mod meshes;
mod nodes;
mod repair;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use glam::{DAffine3, Mat4, Vec3};
use ufbx::{AllocatorOpts, CoordinateAxes, ErrorType, LoadOpts, WarningType};

use super::{
    Context,
    import::{Importer, finite},
};
use crate::{
    scene::{Code, Diagnostic, ImageId, MaterialId, MeshId, NodeId, Scene, SourceLocation},
    source::{Source, limits, text::opening},
};

const BINARY_SIGNATURE: &[u8] = b"Kaydara FBX Binary";

pub(super) fn recognises(bytes: &[u8]) -> bool {
    if bytes.starts_with(BINARY_SIGNATURE) {
        return true;
    }
    let start = opening(bytes, 4096);
    let first_line = start.split(['\n', '\r']).map(str::trim).find(|line| !line.is_empty() && !line.starts_with(';'));
    start.starts_with("; FBX") || first_line.is_some_and(|line| line.starts_with("FBXHeaderExtension:"))
}

/// The maps are by ufbx's `element_id`.
struct Reader<'a> {
    importer: Importer<'a>,
    fbx: &'a ufbx::Scene,
    nodes: HashMap<u32, NodeId>,
    /// A mesh's instances may differ in their materials.
    meshes: HashMap<(u32, Vec<MaterialId>), MeshId>,
    materials: HashMap<u32, MaterialId>,
    /// By the name of the file that they were embedded from.
    embedded_images: HashMap<String, Option<ImageId>>,
}

pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let fbx = load(source)?;
    let mut reader = Reader {
        importer: Importer::new(source, context.fetcher),
        fbx: &fbx,
        nodes: HashMap::new(),
        meshes: HashMap::new(),
        materials: HashMap::new(),
        embedded_images: HashMap::new(),
    };
    reader.importer.spend(fbx.metadata.result_memory_used)?;

    reader.report_warnings();
    reader.add_nodes();
    reader.add_geometry()?;
    reader.add_clips()?;
    Ok(reader.importer.finish())
}

/// Keeps one of ufbx's allocators within what a file of this size may unpack to.
fn allocator(source: &Source) -> AllocatorOpts {
    let limit = limits::FBX_BYTES + limits::UNPACKED_PER_BYTE * source.bytes.len() as u64;
    AllocatorOpts { memory_limit: usize::try_from(limit).unwrap_or(usize::MAX), ..AllocatorOpts::default() }
}

fn load(source: &Source) -> Result<ufbx::SceneRoot, Diagnostic> {
    let is_binary = source.bytes.starts_with(BINARY_SIGNATURE);
    let bytes = if is_binary { source.bytes.clone() } else { repair::plain_text(source) };

    ufbx::load_memory(&bytes, load_options(source)).or_else(|error| {
        let repaired =
            (is_binary && error.type_ == ErrorType::Unknown).then(|| repair::with_end_records(&bytes)).flatten();
        let second_try = repaired.and_then(|bytes| ufbx::load_memory(&bytes, load_options(source)).ok());

        let (code, message) = explain(&error);
        second_try.ok_or_else(|| SourceLocation::file(&source.name).error(code, message))
    })
}

fn load_options(source: &Source) -> LoadOpts<'static> {
    LoadOpts {
        temp_allocator: allocator(source),
        result_allocator: allocator(source),
        file_format: ufbx::FileFormat::Fbx,
        node_depth_limit: limits::NODE_DEPTH as u32,
        target_axes: CoordinateAxes::right_handed_y_up(),
        target_camera_axes: CoordinateAxes::right_handed_y_up(),
        target_light_axes: CoordinateAxes::right_handed_y_up(),
        target_unit_meters: 1.0,
        space_conversion: ufbx::SpaceConversion::ModifyGeometry,
        handedness_conversion_axis: ufbx::MirrorAxis::Z,
        geometry_transform_handling: ufbx::GeometryTransformHandling::HelperNodes,
        // ufbx stops recognising a keyword of FBX, such as `Geometry`, that is given as a helper's name.
        geometry_transform_helper_name: "(geometry)".into(),
        inherit_mode_handling: ufbx::InheritModeHandling::HelperNodes,
        scale_helper_name: "(scale)".into(),
        clean_skin_weights: true,
        use_blender_pbr_material: true,
        ..LoadOpts::default()
    }
}

fn explain(error: &ufbx::Error) -> (Code, String) {
    match error.type_ {
        ErrorType::TruncatedFile => (Code::CutOff, "the file is cut off".into()),
        ErrorType::MemoryLimit | ErrorType::AllocationLimit | ErrorType::OutOfMemory => {
            (Code::Limit, "the file unpacks to far more than it holds".into())
        }
        ErrorType::NodeDepthLimit => (Code::Limit, format!("nodes are nested more than {} deep", limits::NODE_DEPTH)),
        ErrorType::UnsupportedVersion => (Code::Version, format!("FBX version {} cannot be read", error.info())),
        ErrorType::Unknown => (Code::Syntax, "the FBX data is damaged or cut off".into()),
        _ => (Code::Syntax, format!("the FBX data is damaged or cut off ({})", error.description)),
    }
}

impl Reader<'_> {
    /// Where a message about an element points. ufbx keeps no lines or offsets, so that is the element's name.
    fn location(&self, element: &ufbx::Element) -> SourceLocation {
        SourceLocation { path: Some(element.name.chars().take(100).collect()), ..self.importer.file() }
    }

    fn warn(&self, element: &ufbx::Element, code: Code, message: impl std::fmt::Display) {
        self.importer.warn(self.location(element), code, message);
    }

    fn report_warnings(&self) {
        for warning in &self.fbx.metadata.warnings {
            let code = match warning.type_ {
                // Programs keep binary settings of their own in strings, which then count as bad Unicode.
                WarningType::BadUnicode | WarningType::DuplicateConnection | WarningType::EmptyFaceRemoved => continue,
                WarningType::UnsupportedVersion => Code::Version,
                WarningType::IndexClamped => Code::BadReference,
                WarningType::DuplicateObjectId => Code::DuplicateOid,
                _ => Code::BadAttribute,
            };
            let element = self.fbx.elements.get(warning.element_id as usize);
            let location = element.map_or_else(|| self.importer.file(), |element| self.location(element));
            self.importer.warn(location, code, &warning.description);
        }

        let unsupported = [
            (self.fbx.cache_deformers.len(), "geometry caches"),
            (self.fbx.constraints.len(), "constraints"),
            (self.fbx.audio_clips.len(), "sounds"),
            (self.fbx.nurbs_trim_surfaces.len(), "trimmed NURBS surfaces"),
        ];
        for (_, feature) in unsupported.into_iter().filter(|&(count, _)| count > 0) {
            self.importer.warn(
                self.importer.file(),
                Code::Unsupported,
                format_args!("{feature} are not supported, and are ignored"),
            );
        }
    }
}

/// A component that is not finite becomes 0.
fn vec3(vector: ufbx::Vec3) -> Vec3 {
    Vec3::new(finite(vector.x), finite(vector.y), finite(vector.z))
}

fn affine(m: &ufbx::Matrix) -> DAffine3 {
    DAffine3::from_cols_array(&[m.m00, m.m10, m.m20, m.m01, m.m11, m.m21, m.m02, m.m12, m.m22, m.m03, m.m13, m.m23])
}

/// The identity if it is not finite.
fn mat4(matrix: &ufbx::Matrix) -> Mat4 {
    let matrix = Mat4::from(affine(matrix).as_affine3a());
    if matrix.is_finite() { matrix } else { Mat4::IDENTITY }
}
