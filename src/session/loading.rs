//! Loads a scene on a background thread, while the engine starts or the previous scene plays on.

use std::{
    path::Path,
    sync::{Arc, Weak, mpsc},
    thread::JoinHandle,
    time::{Duration, Instant},
};

use bytes::Bytes;

use super::{demo, drops, options::CommonOptions, progress};
use crate::{
    formats,
    scene::{Code, Diagnostic, Scene, SourceLocation},
    source::{
        Fetcher, Location, Source,
        threads::{self, Cores},
    },
};

const MIN_PREVIEW_INTERVAL: Duration = Duration::from_millis(400);

/// A scene that is being loaded.
pub(crate) struct SceneLoad {
    /// The file's name without its extension.
    pub(crate) name: String,
    pub(crate) location: Location,
    pub(crate) fetcher: Arc<Fetcher>,
    thread: JoinHandle<Result<Scene, Diagnostic>>,
}

impl SceneLoad {
    /// With no path, loads the demo.
    pub(crate) fn start(path: Option<&Path>, common: &CommonOptions) -> Self {
        Self::spawn(path, common, Cores::All, formats::open)
    }

    /// Like [`Self::start`], but also accepts an image, a sound or a video, and makes a scene around it.
    pub(crate) fn of_anything(path: Option<&Path>, common: &CommonOptions, cores: Cores) -> Self {
        Self::spawn(path, common, cores, |location, fetcher| match drops::scene_around(&location) {
            Some(source) => formats::read(&source, fetcher),
            None => formats::open(location, fetcher),
        })
    }

    /// Reads `bytes` as if they were the content of a local file.
    pub(crate) fn of_bytes(path: &Path, bytes: Bytes, common: &CommonOptions, cores: Cores) -> Self {
        Self::spawn(Some(path), common, cores, |location, fetcher| {
            formats::read(&Source { name: location.to_string(), location, bytes }, fetcher)
        })
    }

    fn spawn(
        path: Option<&Path>,
        common: &CommonOptions,
        cores: Cores,
        load: impl FnOnce(Location, &Fetcher) -> Result<Scene, Diagnostic> + Send + 'static,
    ) -> Self {
        let location = path.map_or_else(demo::location, Location::from_user);
        let fetcher = Arc::new(Fetcher::new(common.load.clone(), Arc::default()));
        let thread = std::thread::spawn({
            let location = location.clone();
            let fetcher = fetcher.clone();
            move || cores.run(|| load(location, &fetcher))
        });
        Self { name: location.stem(), location, fetcher, thread }
    }

    /// Receives the scene with the assets that it has so far, whenever some downloads have finished but not all.
    pub(crate) fn previews(&self) -> mpsc::Receiver<Scene> {
        let (sender, receiver) = mpsc::channel();
        let location = self.location.clone();
        let fetcher = Arc::downgrade(&self.fetcher);
        std::thread::spawn(move || send_previews(&location, &fetcher, &sender));
        receiver
    }

    pub(crate) fn is_done(&self) -> bool {
        self.thread.is_finished()
    }

    /// Blocks until the scene has loaded, and shows the progress of downloads meanwhile.
    pub(crate) fn wait(self) -> Result<Scene, Diagnostic> {
        let joined = progress::with_progress(&self.fetcher.progress, || self.thread.join());
        joined.unwrap_or_else(|_panic| {
            let message = "reading it ran into a bug in oxplay; please report it";
            Err(SourceLocation::file(&self.name).error(Code::Internal, message))
        })
    }
}

/// Runs until the load's fetcher or the receiver has been dropped.
fn send_previews(location: &Location, load_fetcher: &Weak<Fetcher>, sender: &mpsc::Sender<Scene>) {
    let mut finished_at_last_preview = None;
    let mut interval = MIN_PREVIEW_INTERVAL;
    loop {
        std::thread::sleep(interval);
        let Some(fetcher) = load_fetcher.upgrade().map(|fetcher| fetcher.again(true)) else { return };
        let (finished, total) = fetcher.downloads.count();
        if finished >= total || finished_at_last_preview == Some(finished) {
            continue;
        }
        finished_at_last_preview = Some(finished);

        // The shared thread pool is blocked on the downloads.
        let start = Instant::now();
        let loaded = threads::on_own_thread(|| formats::open(location.clone(), &fetcher));
        if let Ok(scene) = loaded
            && sender.send(into_preview(scene)).is_err()
        {
            return;
        }

        // Spend at most a quarter of the time on previews.
        interval = MIN_PREVIEW_INTERVAL.max(start.elapsed() * 3);
    }
}

/// Removes placeholders, and puts the scene to rest, since what plays would restart with each preview.
fn into_preview(mut scene: Scene) -> Scene {
    for node in scene.nodes.iter_mut().filter(|node| node.placeholder) {
        node.mesh = None;
    }
    put_to_rest(&mut scene);
    Scene { preview: true, diagnostics: Vec::new(), ..scene }
}

/// Makes a scene stay as its file has it: with no physics, no listeners and nothing that starts by itself.
pub(crate) fn put_to_rest(scene: &mut Scene) {
    scene.autoplay.clear();
    scene.physics = None;
    scene.followed_body = None;
    scene.resting = true;
}
