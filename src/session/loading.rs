//! Reads a scene in the background, while the engine starts or the last scene plays on.

use std::{
    path::Path,
    sync::{Arc, Weak, mpsc},
    thread::JoinHandle,
    time::{Duration, Instant},
};

use crate::{
    Diagnostic, Scene, formats,
    scene::{Code, SourceLocation},
    session::{demo, drops, options::CommonOptions, progress},
    source::{Fetcher, Location, threads},
};

pub(crate) struct SceneLoad {
    pub(crate) name: String,
    pub(crate) location: Location,
    pub(crate) fetcher: Arc<Fetcher>,
    work: JoinHandle<Result<Scene, Diagnostic>>,
}

impl SceneLoad {
    /// With no path, reads the demo.
    pub(crate) fn start(path: Option<&Path>, common: &CommonOptions) -> Self {
        Self::with(path, common, formats::open)
    }

    /// As `start`, but a lone picture, sound or video is a scene too.
    pub(crate) fn of_anything(path: Option<&Path>, common: &CommonOptions) -> Self {
        Self::with(path, common, |location, fetcher| match drops::scene_around(&location) {
            Some(source) => formats::read(&source, fetcher),
            None => formats::open(location, fetcher),
        })
    }

    fn with(
        path: Option<&Path>,
        common: &CommonOptions,
        read: fn(Location, &Fetcher) -> Result<Scene, Diagnostic>,
    ) -> Self {
        let (location, fetcher) = (
            path.map_or_else(demo::location, Location::from_user),
            Arc::new(Fetcher::new(common.load.clone(), Arc::default())),
        );
        let (place, shared) = (location.clone(), fetcher.clone());
        Self { name: location.stem(), location, fetcher, work: std::thread::spawn(move || read(place, &shared)) }
    }

    /// The scene with the assets that it has so far, each time that more have arrived and others still have not.
    pub(crate) fn previews(&self) -> mpsc::Receiver<Scene> {
        let ((sender, previews), location, fetcher) =
            (mpsc::channel(), self.location.clone(), Arc::downgrade(&self.fetcher));
        std::thread::spawn(move || send_previews(&location, &fetcher, &sender));
        previews
    }

    pub(crate) fn is_done(&self) -> bool {
        self.work.is_finished()
    }

    pub(crate) fn wait(self) -> Result<Scene, Diagnostic> {
        let bug = || {
            SourceLocation::file(&self.name)
                .error(Code::Internal, "reading it ran into a bug in oxplay; please report it")
        };
        progress::with_progress(&self.fetcher.progress, || self.work.join()).unwrap_or_else(|_| Err(bug()))
    }
}

fn send_previews(location: &Location, fetcher: &Weak<Fetcher>, sender: &mpsc::Sender<Scene>) -> Option<()> {
    let (mut shown, mut pause) = (None, Duration::ZERO);
    loop {
        std::thread::sleep(pause.max(Duration::from_millis(400)));
        let (fetcher, start) = (fetcher.upgrade()?.again(true), Instant::now());
        let (ended, all) = fetcher.downloads.count();
        if ended < all && shown.replace(ended) != Some(ended) {
            // The usual threads are waiting for the downloads.
            if let Ok(scene) = threads::on_own_thread(|| formats::open(location.clone(), &fetcher))? {
                sender.send(as_preview(scene)).ok()?;
            }
            pause = start.elapsed() * 3;
        }
    }
}

/// Nothing happens in a preview, since it would happen again in the next.
fn as_preview(mut scene: Scene) -> Scene {
    for node in &mut scene.nodes {
        node.media.iter_mut().for_each(|media| media.autoplay = false);
        node.mesh.take_if(|_| node.placeholder);
    }
    Scene { preview: true, triggers: Vec::new(), physics: None, diagnostics: Vec::new(), ..scene }
}
