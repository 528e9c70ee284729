//! The entry points of the fuzz target, which the tests of mutated files also use.

use std::{
    io::{self, Cursor, Write},
    sync::{
        Arc, LazyLock,
        atomic::{AtomicUsize, Ordering},
    },
};

use ::image::ImageFormat;
use bytes::Bytes;
use glam::Vec3;
use rayon::ThreadPool;
use serde_json::Value;
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use crate::{
    behaviour::{
        expression,
        graph::{GraphInstance, Selection, scene_host::SceneHost},
        template,
        variables::Variables,
    },
    formats::{self, losses::Losses, oxf},
    image,
    scene::{Code, Declarations, NodeTransform, Scene},
    session::script::Script,
    source::{Fetcher, LoadOptions, Location, Source, Store, threads},
};

/// A folder that answers its first few reads with the input itself, so that references get followed.
struct EchoStore {
    input: Bytes,
    reads: AtomicUsize,
}

impl Store for EchoStore {
    fn read(&self, _path: &str) -> io::Result<Bytes> {
        const MAX_READS: usize = 3;
        if self.reads.fetch_add(1, Ordering::Relaxed) >= MAX_READS {
            return Err(io::ErrorKind::NotFound.into());
        }
        Ok(self.input.clone())
    }
}

/// Runs work on one thread with a reader's stack size, so that an input takes the same path each time.
pub fn on_readers_thread(work: impl FnOnce() + Send) {
    static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| threads::pool("fuzz", 1));
    threads::silence_expected_panics();
    threads::in_pool(POOL.as_ref(), work);
}

/// Packs a listing, in which a line `=== NAME` starts each file, as a ZIP archive. `None` for any other input.
///
/// A mutation that changes a length breaks an archive's offsets, and so would never reach the files in it.
fn zip_listing(input: &[u8]) -> Option<Vec<u8>> {
    const MARK: &[u8] = b"=== ";
    if !input.starts_with(MARK) {
        return None;
    }

    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for line in input.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_prefix(MARK) {
            Some(name) => writer.start_file(String::from_utf8_lossy(name).trim(), options).ok()?,
            None => writer.write_all(line).ok()?,
        }
    }
    Some(writer.finish().ok()?.into_inner())
}

/// Reads bytes as a scene, measures it and converts it. Panics where any of that has a bug.
pub fn scene(bytes: &[u8]) {
    let bytes = Bytes::from(zip_listing(bytes).unwrap_or_else(|| bytes.to_vec()));
    let store = EchoStore { input: bytes.clone(), reads: AtomicUsize::new(0) };
    let source = Source { name: "input".into(), location: Location::Stored(Arc::new(store), "input".into()), bytes };
    let fetcher = Fetcher::thorough(LoadOptions { offline: true, ..LoadOptions::default() });

    let scene = match formats::read(&source, &fetcher) {
        Ok(scene) => scene,
        Err(error) => return assert_ne!(error.kind(), Code::Internal),
    };
    assert_invariants(&scene);

    run_graph(&scene);

    let counts = scene.counts();
    if counts.parts < 10_000 {
        scene.first_view_boxes();
    }
    if counts.parts + counts.triangles < 10_000 && scene.images.is_empty() {
        oxf::write::document(&scene, "out", &mut Losses::default());
    }
}

/// Runs a scene's behaviour graph for a few ticks, with every kind of input.
fn run_graph(scene: &Scene) {
    const MAX_INPUTS: usize = 4;
    let Some(graph) = &scene.graph else { return };
    let mut instance = GraphInstance::new(graph.clone());
    let host = &mut SceneHost::new(scene);

    instance.tick(0.0, host);
    let listeners = graph.node_handlers.iter().filter_map(|handler| graph.objects.nodes[handler.node]);
    for node in listeners.take(MAX_INPUTS) {
        instance.hover(0, Some(node), host);
        instance.select(Selection { node, controller: 0, point: Some(Vec3::ONE), ray_origin: None }, host);
    }
    instance.hover(0, None, host);
    for id in graph.events.iter().filter_map(|event| event.id.as_deref()).take(MAX_INPUTS) {
        assert_eq!(instance.send(id, &Value::Null, host), Ok(()));
    }

    for elapsed in [1.0 / 60.0, 0.5, 100.0] {
        instance.tick(elapsed, host);
    }
    assert_eq!(instance.variables().count(), graph.variables.len());
    assert!(host.warnings.len() <= 1);
}

fn assert_invariants(scene: &Scene) {
    for diagnostic in &scene.diagnostics {
        // A panic in an asset's reader is quoted inside the warning about that asset. The fuzzer stops at the panic
        // itself, and would learn to write these words into a name.
        let quotes_bug = !cfg!(fuzzing) && diagnostic.message.contains("a bug in oxplay");
        let is_bug = diagnostic.kind() == Code::Internal || quotes_bug;
        assert!(!is_bug, "{diagnostic:?}");
    }
    for node in &scene.nodes {
        let NodeTransform { position, rotation, scale } = node.transform;
        assert!(position.is_finite() && scale.is_finite() && rotation.is_normalized(), "{node:?}");
    }
    for primitive in scene.meshes.iter().flat_map(|mesh| &mesh.primitives) {
        let count = primitive.positions.len();
        assert!(primitive.indices.iter().flatten().all(|&index| (index as usize) < count));
        assert!(primitive.positions.as_flattened().iter().all(|number| number.is_finite()));
        assert!(primitive.material.0 < scene.materials.len());
    }
}

/// Parses a text as an expression over the variables `n`, `b` and `s`, evaluates it, and expands it as a label's text.
pub fn expression(text: &str) {
    let mut declarations = Declarations::default();
    declarations.declare("n", 1.5.into());
    declarations.declare("b", true.into());
    declarations.declare("s", "{n}".into());
    let mut variables = Variables::new(Arc::new(declarations));

    template::expand(text, &variables);
    match expression::parse(text, variables.declarations()) {
        Ok(parsed) => assert_eq!(variables.evaluate(&parsed).0.value_type(), parsed.result, "{text}"),
        Err(error) => assert!(text.is_char_boundary(error.offset), "{text}: {error:?}"),
    }
}

/// Reads bytes as an image in one of the formats that oxplay decodes itself, and as a script.
pub fn image_or_script(bytes: &[u8]) {
    let is_third_party = ::image::guess_format(bytes).is_ok_and(|format| format != ImageFormat::Dds);
    // DDS, PCX, Babylon's .env, and FLI or FLC.
    let has_own_signature = matches!(bytes, [b'D' | 0x0a | 0x86, ..] | [_, _, _, _, 0x11 | 0x12, 0xaf, ..]);
    if has_own_signature && !is_third_party && image::pixel_count(bytes).is_none_or(|count| count < 1 << 16) {
        image::cube::panorama(&[Bytes::copy_from_slice(bytes)]).ok();
    }

    Script::parse("input", &String::from_utf8_lossy(bytes)).ok();
}
