//! Scenes as Bevy assets.

use std::{
    io,
    sync::{Arc, mpsc},
};

use bevy::{
    asset::{AssetLoader, AssetPath, LoadContext, io::Reader},
    prelude::*,
};
use bytes::Bytes;

use crate::{
    formats,
    scene::{Code, Diagnostic, Scene, SourceLocation},
    source::{Fetcher, LoadOptions, Location, Source, Store, threads::Cores},
};

pub(super) fn plugin(app: &mut App) {
    app.init_asset::<SceneAsset>().register_asset_loader(SceneLoader);
}

/// A scene for [`PlayScene`](super::PlayScene). Load one with the `AssetServer`, or convert the result of
/// [`load`](crate::load).
///
/// The loader's settings are [`LoadOptions`]. Their paths are relative to the root of the scene's asset source.
///
/// ```no_run
/// # use bevy::prelude::*;
/// # use oxplay::{LoadOptions, player::SceneAsset};
/// # fn load(assets: Res<AssetServer>) {
/// let scene: Handle<SceneAsset> =
///     assets.load_builder().with_settings(|options: &mut LoadOptions| options.offline = true).load("scene.oxf");
/// # }
/// ```
#[derive(Asset, TypePath, Clone, Debug)]
#[non_exhaustive]
pub struct SceneAsset(pub(crate) Arc<Scene>);

impl SceneAsset {
    /// The scene as it was read.
    pub fn scene(&self) -> &Scene {
        &self.0
    }
}

impl From<Scene> for SceneAsset {
    fn from(scene: Scene) -> Self {
        Self(Arc::new(scene))
    }
}

#[derive(TypePath)]
struct SceneLoader;

/// From the reader's thread to the loader's task. Readers block, so they cannot run on the task itself.
enum ReaderMessage {
    ReadFile { path: String, reply: mpsc::Sender<io::Result<Bytes>> },
    Done(Box<Result<Scene, Diagnostic>>),
}

/// Reads files by asking the loader's task, so that they come from the asset source and count as dependencies.
struct AssetStore(async_channel::Sender<ReaderMessage>);

impl Store for AssetStore {
    fn read(&self, path: &str) -> io::Result<Bytes> {
        let (reply, answer) = mpsc::channel();
        let request = ReaderMessage::ReadFile { path: path.to_owned(), reply };
        self.0.send_blocking(request).map_err(|_| io::Error::other("the load was cancelled"))?;
        answer.recv().map_err(io::Error::other)?
    }
}

impl AssetLoader for SceneLoader {
    type Asset = SceneAsset;
    type Settings = LoadOptions;
    type Error = Diagnostic;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        options: &LoadOptions,
        context: &mut LoadContext<'_>,
    ) -> Result<SceneAsset, Diagnostic> {
        let name = context.path().path().to_string_lossy().replace('\\', "/");
        let unreadable = |cause: &dyn std::fmt::Display| SourceLocation::file(&name).error(Code::Unreadable, cause);
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await.map_err(|error| unreadable(&error))?;

        let (sender, messages) = async_channel::unbounded();
        let store = Arc::new(AssetStore(sender.clone()));
        let fetcher = Fetcher::in_store(options.clone(), store.clone());
        let source =
            Source { name: name.clone(), location: Location::Stored(store, name.clone()), bytes: bytes.into() };
        std::thread::spawn(move || {
            let scene = Cores::Spare.run(|| formats::read(&source, &fetcher));
            sender.send_blocking(ReaderMessage::Done(Box::new(scene))).ok();
        });

        loop {
            match messages.recv().await.map_err(|error| unreadable(&error))? {
                ReaderMessage::Done(scene) => return scene.map(SceneAsset::from),
                ReaderMessage::ReadFile { path, reply } => {
                    reply.send(read_dependency(context, path).await).ok();
                }
            }
        }
    }

    /// Only oxplay's own formats. Any other is chosen by asking for a `SceneAsset`.
    fn extensions(&self) -> &[&str] {
        &["oxf", "oxb"]
    }
}

async fn read_dependency(context: &mut LoadContext<'_>, path: String) -> io::Result<Bytes> {
    let path = AssetPath::from_path_buf(path.into()).with_source(context.path().source().clone_owned());
    if path.is_unapproved() {
        return Err(io::Error::other("it lies outside the asset folder"));
    }
    context.read_asset_bytes(path).await.map(Bytes::from).map_err(io::Error::other)
}
