//! The entry points of the fuzz target, which the tests of mutated files also use.

use std::{
    io,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicUsize, Ordering},
    },
};

use ::image::ImageFormat;
use bytes::Bytes;
use rayon::ThreadPool;

use crate::{
    formats::{self, losses::Losses, oxf},
    image,
    scene::{Code, NodeTransform, Scene},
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
    static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| threads::pool(1));
    if let Some(pool) = &*POOL {
        pool.install(work);
    }
}

/// Reads bytes as a scene, measures it and converts it. Panics where any of that has a bug.
pub fn scene(bytes: &[u8]) {
    let bytes = Bytes::copy_from_slice(bytes);
    let store = EchoStore { input: bytes.clone(), reads: AtomicUsize::new(0) };
    let source = Source { name: "input".into(), location: Location::Stored(Arc::new(store), "input".into()), bytes };
    let fetcher = Fetcher::thorough(LoadOptions { offline: true, ..LoadOptions::default() });

    let scene = match formats::read(&source, &fetcher) {
        Ok(scene) => scene,
        Err(error) => return assert_ne!(error.kind(), Code::Internal),
    };
    assert_invariants(&scene);

    let counts = scene.counts();
    if counts.parts < 10_000 {
        scene.first_view_boxes();
    }
    if counts.parts + counts.triangles < 10_000 && scene.images.is_empty() {
        oxf::write::document(&scene, "out", &mut Losses::default());
    }
}

fn assert_invariants(scene: &Scene) {
    for diagnostic in &scene.diagnostics {
        // A panic in an asset's reader is quoted inside the warning about that asset.
        let is_bug = diagnostic.kind() == Code::Internal || diagnostic.message.contains("a bug in oxplay");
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
