//! What the fuzz targets and the tests of mutated files run.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::{
    formats::{self, losses::Losses},
    image,
    source::{Fetcher, LoadOptions, Location, Source, Store, threads},
};

/// A folder in which the first few files that are asked for are the input again.
struct Echo(bytes::Bytes, AtomicUsize);

impl Store for Echo {
    fn read(&self, _: &str) -> std::io::Result<bytes::Bytes> {
        if self.1.fetch_add(1, Ordering::Relaxed) < 3 {
            Ok(self.0.clone())
        } else {
            Err(std::io::ErrorKind::NotFound.into())
        }
    }
}

/// Runs work on one thread with a reader's stack, so that an input takes the same path each time.
pub fn on_readers_thread(work: impl FnOnce() + Send) {
    static POOL: std::sync::LazyLock<Option<rayon::ThreadPool>> = std::sync::LazyLock::new(|| threads::pool(1));
    if let Some(pool) = &*POOL {
        pool.install(work);
    }
}

/// Reads bytes as a scene, measures it and converts it. It panics where any of that has a bug.
pub fn scene(bytes: &[u8]) {
    let bytes = bytes::Bytes::copy_from_slice(bytes);
    let source = Source {
        name: "input".into(),
        location: Location::Stored(std::sync::Arc::new(Echo(bytes.clone(), 0.into())), "input".into()),
        bytes,
    };
    match formats::read(&source, &Fetcher::thorough(LoadOptions { offline: true, ..LoadOptions::default() })) {
        Ok(scene) => {
            assert!(
                scene
                    .diagnostics
                    .iter()
                    .all(|found| found.code != "internal" && !found.message.contains("a bug in oxplay")),
                "{:?}",
                scene.diagnostics
            );
            let is_sound = |node: &crate::scene::Node| {
                node.transform.position.is_finite()
                    && node.transform.scale.is_finite()
                    && node.transform.rotation.is_normalized()
            };
            assert!(scene.nodes.iter().all(is_sound), "{:?}", scene.nodes.iter().find(|node| !is_sound(node)));
            if scene.counts().parts + scene.counts().triangles < 10_000 && scene.images.is_empty() {
                formats::oxf::write::document(&scene, &source, "out", &mut Losses::default());
            }
        }
        Err(error) => assert_ne!(error.code, "internal"),
    }
}

/// Reads bytes as a picture in one of the formats that oxplay decodes itself, and as a script.
pub fn picture_or_script(bytes: &[u8]) {
    let is_foreign = ::image::guess_format(bytes).is_ok_and(|format| format != ::image::ImageFormat::Dds)
        || !matches!(bytes, [b'D' | 0x0a | 0x86, ..] | [_, _, _, _, 0x11 | 0x12, 0xaf, ..]);
    if !is_foreign && image::pixel_count(bytes).is_none_or(|count| count < 1 << 16) {
        image::cube::panorama(&[bytes::Bytes::copy_from_slice(bytes)]).ok();
    }
    crate::session::script::Script::parse("input", &String::from_utf8_lossy(bytes)).ok();
}
