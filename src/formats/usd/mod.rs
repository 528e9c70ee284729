//! USD, as a USDZ package or as loose layers, through the openusd crate, which composes the stage.

mod arcs;
mod crate_check;
mod geometry;
mod layers;
mod materials;
mod paths;
mod prims;
mod skeletons;
#[cfg(test)]
mod tests;
mod transforms;
mod values;

use std::{collections::HashMap, fmt::Display, sync::Arc};

use glam::DAffine3;
use layers::Layers;
use openusd::usd::{Prim, Stage};

use super::{
    Context,
    import::{Convention, Importer, Timeline},
};
use crate::{
    scene::{Channel, Clip, Code, Diagnostic, MeshId, Node, Scene, SourceLocation},
    source::{
        Fetcher, Source, UpAxis, archive::Archive, coordinates::is_usable_unit, limits, text::opening,
        threads::expecting_panic,
    },
};

/// What a stage that states no unit has.
const DEFAULT_METERS_PER_UNIT: f64 = 0.01;

/// A package is a ZIP archive whose first entry is a layer.
pub(super) fn is_package(bytes: &[u8]) -> bool {
    const NAME_OFFSET: usize = 30;
    let Some([b'P', b'K', 3, 4, .., low, high, _, _]) = bytes.first_chunk::<NAME_OFFSET>() else { return false };
    let name =
        bytes[NAME_OFFSET..].get(..u16::from_le_bytes([*low, *high]).into()).unwrap_or_default().to_ascii_lowercase();
    [&b".usd"[..], b".usda", b".usdc"].iter().any(|ending| name.ends_with(ending))
}

pub(super) fn is_layer(bytes: &[u8]) -> bool {
    bytes.starts_with(openusd::usdc::MAGIC) || opening(bytes, 64).starts_with("#usda")
}

pub(super) fn read_package(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let archive = Arc::new(Archive::open(source, context.fetcher)?);
    let root = context.fetcher.open(archive.locate(archive.first_path().unwrap_or_default()))?;
    read_layer(&root, context)
}

pub(super) fn read_layer(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    // The library indexes its tables by numbers from the file, and so panics on some damaged ones.
    let damaged = || Err(SourceLocation::file(&source.name).error(Code::Syntax, "the USD data is damaged"));
    expecting_panic(|| read_stage(source, context.fetcher)).unwrap_or_else(damaged)
}

struct Reader<'a> {
    importer: Importer<'a>,
    stage: Stage,
    time_codes_per_second: f64,
    timeline: Timeline,
    channels: Vec<Channel>,
    /// The maps are by the path of a prim.
    materials: HashMap<String, Option<materials::BoundMaterial>>,
    skeletons: HashMap<String, skeletons::Skeleton>,
    /// Instances share a mesh unless they differ in their material.
    meshes: HashMap<(String, Option<crate::scene::MaterialId>), MeshId>,
    /// Geometry is read once all nodes exist, since a skeleton may come after its meshes.
    pending_geometry: Vec<prims::Geometry>,
}

fn read_stage(source: &Source, fetcher: &Fetcher) -> Result<Scene, Diagnostic> {
    let mut importer = Importer::new(source, fetcher);
    let stage = Layers::compose(&mut importer)?;

    let time_codes_per_second =
        Some(stage.time_codes_per_second()).filter(|rate| (1e-3..1e6).contains(rate)).unwrap_or(24.0);
    let range = stage.start_time_code() / time_codes_per_second..stage.end_time_code() / time_codes_per_second;
    let mut reader = Reader {
        importer,
        stage,
        time_codes_per_second,
        timeline: Timeline::new(range, true),
        channels: Vec::new(),
        materials: HashMap::new(),
        skeletons: HashMap::new(),
        meshes: HashMap::new(),
        pending_geometry: Vec::new(),
    };

    let scene_from_stage = DAffine3::from_mat3(reader.convention().scene_from_file());
    let root = (scene_from_stage != DAffine3::IDENTITY).then(|| {
        reader.importer.add_node_at(scene_from_stage, Node { name: source.location.stem().into(), ..Node::default() })
    });
    reader.add_children(&reader.stage.prim("/"), &prims::Inherited::under(root))?;
    for geometry in std::mem::take(&mut reader.pending_geometry) {
        reader.add_geometry(&geometry)?;
    }

    let Reader { mut importer, channels, .. } = reader;
    if !channels.is_empty() {
        importer.scene.clips.push(Clip { name: "Animation".into(), channels });
        importer.scene.autoplay = vec![0];
    }
    Ok(importer.finish())
}

impl Reader<'_> {
    fn convention(&self) -> Convention {
        let metadata = |field: &str| self.stage.stage_metadata(field).ok().flatten();
        let is_z_up = metadata("upAxis").and_then(values::to_text).is_some_and(|axis| axis == "Z");
        let unit = metadata("metersPerUnit").and_then(|value| values::to_numbers(value).first().copied());
        Convention {
            up: if is_z_up { UpAxis::Z } else { UpAxis::Y },
            meters_per_unit: unit.filter(|&unit| is_usable_unit(unit)).unwrap_or(DEFAULT_METERS_PER_UNIT),
        }
    }

    /// Whether the stage has a range of time to play. Without one, it shows the first samples.
    fn is_animated(&self) -> bool {
        self.stage.end_time_code() > self.stage.start_time_code()
    }

    fn location(&self, prim: &Prim) -> SourceLocation {
        SourceLocation { path: Some(prim.path().as_str().to_owned()), ..self.importer.file() }
    }

    fn warn(&self, prim: &Prim, code: Code, message: impl Display) {
        self.importer.warn(self.location(prim), code, message);
    }

    /// Charges the budget for a node, and refuses one that is nested too deep. A prim may take two nodes.
    fn check_room(&self, prim: &Prim, depth: usize) -> Result<(), Diagnostic> {
        if depth > limits::NODE_DEPTH / 2 {
            return Err(self
                .location(prim)
                .error(Code::Limit, format!("prims are nested more than {} deep", limits::NODE_DEPTH / 2)));
        }
        self.importer.spend(limits::NODE_COST)
    }
}
