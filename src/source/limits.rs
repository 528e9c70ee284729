//! The most that a file may ask for. The manual's table of limits follows this file.

use std::{ops::RangeInclusive, time::Duration};

/// Bytes in one file that is read into memory.
pub(crate) const FILE_BYTES: u64 = 4 << 30;
/// Levels of nodes inside nodes.
pub(crate) const NODE_DEPTH: usize = 500;
/// Levels of brackets or tags in a document. A level of OXF elements takes two.
pub(crate) const DOCUMENT_DEPTH: usize = 1024;
/// Values in a JSON or BSON document. A long list of vertex data counts as one.
pub(crate) const DOCUMENT_VALUES: usize = 64_000_000;
/// Files that one VDF includes.
pub(crate) const INCLUDES: usize = 4096;
/// Bytes of files that one VDF includes more than once.
pub(crate) const INCLUDED_AGAIN: usize = 16 << 20;
/// Levels of files that refer to files.
pub(crate) const FILE_DEPTH: usize = 16;
/// Nodes and mesh parts in a scene, with every instance of every model counted.
pub(crate) const PARTS: usize = 4_000_000;
/// Pixels along one side of an image file.
pub(crate) const IMAGE_SIDE: u32 = 32_768;
/// Pixels in an image file.
pub(crate) const IMAGE_PIXELS: u64 = 16_384 * 16_384;
/// Pixels along one side of an animated image.
pub(crate) const ANIMATION_SIDE: u32 = 4096;
/// Characters in a label.
pub(crate) const LABEL_CHARACTERS: usize = 20_000;
/// Bytes of geometry and animation that any scene may unpack to: its base budget.
pub(crate) const UNPACKED_BYTES: u64 = 1 << 30;
/// Bytes that the budget grows by for each byte read.
pub(crate) const UNPACKED_PER_BYTE: u64 = 64;
/// Diagnostics with the same code that one file reports in full.
pub(crate) const DIAGNOSTICS_PER_CODE: usize = 200;
/// Bytes that parsing a scene or model costs of the budget, however small the file is.
pub(crate) const FILE_COST: usize = 1 << 16;
/// Bytes that parsing the same file again costs, on top of a multiple of its length.
pub(crate) const REPEAT_COST: usize = 1 << 20;
/// Directional lights that the renderer draws at once.
pub(crate) const DIRECTIONAL_LIGHTS: usize = 10;
/// Rectangular lights that the renderer draws at once.
pub(crate) const RECT_LIGHTS: usize = 8;
/// Morph targets of one mesh.
pub(crate) const MORPH_TARGETS: usize = 256;
/// Steps that triangulating a concave polygon may take, for each of its corners.
pub(crate) const TRIANGULATION_STEPS: usize = 10_000;
/// Files that one model names and that are searched for in vain. Any more are looked for only where it says.
pub(crate) const FAILED_SEARCHES: usize = 200;
/// Material libraries that one OBJ file names.
pub(crate) const MATERIAL_LIBRARIES: usize = 1024;
/// Elements, properties and textures in a PLY header.
pub(crate) const PLY_DECLARATIONS: usize = 1024;
/// Bytes that ufbx may allocate for any FBX file, on top of [`UNPACKED_PER_BYTE`] for each byte of it.
pub(crate) const FBX_BYTES: u64 = 256 << 20;
/// Bytes that a node costs of the budget, where a format's instances multiply its nodes.
pub(crate) const NODE_COST: usize = 2048;
/// Images that are made of the layered textures of one 3MF model part.
pub(crate) const LAYERED_TEXTURES: usize = 64;
/// Prims in a USD stage, with every instance counted.
pub(crate) const USD_PRIMS: usize = 200_000;
/// Composition arcs of one USD prim, with those of the prims that they lead to.
pub(crate) const USD_ARCS: usize = 2000;
/// Entries in a ZIP archive.
pub(crate) const ARCHIVE_ENTRIES: usize = 100_000;
/// Bytes that any ZIP archive may expand to, and how many more for each of its own, up to [`FILE_BYTES`].
pub(crate) const ARCHIVE_BYTES: u64 = 256 << 20;
pub(crate) const ARCHIVE_PER_BYTE: u64 = 64;
/// Archives inside an archive that are searched for its scene.
pub(crate) const INNER_ARCHIVES: usize = 4;
/// Attributes of one XML element.
pub(crate) const XML_ATTRIBUTES: usize = 256;
/// Bytes that the entities of an XML document could expand to.
pub(crate) const ENTITY_BYTES: usize = 64 << 20;
/// Bodies, geoms and joints in one rig.
pub(crate) const RIG_PARTS: usize = 20_000;
/// The magnitude of any number in a rig.
pub(crate) const RIG_NUMBER: f64 = 1e12;
/// The least radius or length of a rig's shape.
pub(crate) const RIG_SMALLEST_SIZE: f64 = 1e-6;
/// The mass of a body.
pub(crate) const RIG_MASS: RangeInclusive<f64> = 1e-9..=1e15;
/// Entries in a rig's PyBrain comment, times the bytes of the names that they are compared with.
pub(crate) const RIG_NAME_MATCHES: usize = 20_000_000;
/// Per-mesh lights, as in .babylon files, that light one mesh at once.
pub(crate) const LIGHTS_PER_MESH: usize = 8;
/// Particles that are alive at once, in all of a scene's emitters.
pub(crate) const PARTICLES: usize = 200_000;
/// Reflection probes and mirrors in a scene. Each draws it six more times.
pub(crate) const PROBES: usize = 4;
/// Steps that a behaviour graph takes for one tick or other input. Running one node is one step.
pub(crate) const GRAPH_STEPS: usize = 10_000_000;
/// The same for a graph that has once run out, so that a loop in every tick leaves time to draw.
pub(crate) const GRAPH_STEPS_AFTER_OVERRUN: usize = 250_000;
/// Delays that are pending in one behaviour graph.
pub(crate) const GRAPH_DELAYS: usize = 65_536;
/// The value nodes that each of a graph's flow nodes depends on, summed over all flow nodes.
pub(crate) const GRAPH_DEPENDENCIES: usize = 30_000_000;
/// Bytes in one download.
pub(crate) const DOWNLOAD_BYTES: u64 = 2 << 30;
/// How long a server may send nothing.
pub(crate) const SILENCE: Duration = Duration::from_secs(20);
/// How long one download may take.
pub(crate) const DOWNLOAD_TIME: Duration = Duration::from_secs(3600);
/// Redirects on the way to one file.
pub(crate) const REDIRECTS: usize = 10;
/// Times that a request is repeated after a dropped connection, a 429 or a 503.
pub(crate) const RETRIES: u32 = 3;
/// The longest `Retry-After` that is waited for.
pub(crate) const RETRY_WAIT: Duration = Duration::from_secs(30);
/// Connections to one host.
pub(crate) const HOST_CONNECTIONS: usize = 8;
/// Bytes of downloads that are kept on disk.
pub(crate) const CACHE_BYTES: u64 = 2 << 30;
/// Actions that run in one tick, and that wait for their delay.
pub(crate) const ACTIONS: usize = 100_000;
/// A scene's events times their actions.
pub(crate) const EVENT_ACTIONS: usize = 4_000_000;
/// Characters in an expression.
pub(crate) const EXPRESSION_CHARACTERS: usize = 2000;
/// Levels of brackets, calls, signs and `?:` in an expression.
pub(crate) const EXPRESSION_DEPTH: usize = 32;
/// Rounds of `change` events in one tick, each caused by the round before.
pub(crate) const CHANGE_ROUNDS: usize = 100;
/// Actions that are written to a GLB's graph, each times the nodes that it changes.
pub(crate) const EXPORTED_ACTIONS: usize = 100_000;
/// The cases that a text with variables is worked out for in a GLB.
pub(crate) const EXPORTED_TEXTS: usize = 128;
/// The same where there are more cases than that, so that only the first few are worth their planes.
pub(crate) const EXPORTED_TEXTS_OF_UNBOUNDED: usize = 32;
/// The planes of one label in a GLB: its texts times its backgrounds.
pub(crate) const EXPORTED_PLANES: usize = 256;
pub(crate) const EXPORTED_PLANES_OF_SCENE: usize = 4096;
