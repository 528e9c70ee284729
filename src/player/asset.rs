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
    Diagnostic, LoadOptions, formats,
    scene::{Code, Scene, SourceLocation},
    source::{Fetcher, Location, Source, Store},
};

pub(super) fn plugin(app: &mut App) {
    app.init_asset::<SceneAsset>().register_asset_loader(SceneLoader);
}

/// A scene for [`PlayScene`](super::PlayScene). Load one with the `AssetServer`, or convert the result of
/// [`load`](crate::load).
#[derive(Asset, TypePath, Clone, Debug)]
#[non_exhaustive]
pub struct SceneAsset(pub(crate) Arc<Scene>);

impl From<Scene> for SceneAsset {
    fn from(scene: Scene) -> Self {
        Self(Arc::new(scene))
    }
}

#[derive(TypePath)]
struct SceneLoader;

/// The readers are not asynchronous, so they run on a thread of their own and send for the files that they need.
enum Request {
    Read(String, mpsc::Sender<io::Result<Bytes>>),
    Done(Box<Result<Scene, Diagnostic>>),
}

struct Courier(mpsc::Sender<Request>);

impl Store for Courier {
    fn read(&self, path: &str) -> io::Result<Bytes> {
        let (reply, answer) = mpsc::channel();
        self.0.send(Request::Read(path.to_owned(), reply)).ok();
        answer.recv().map_err(io::Error::other)?
    }
}

impl AssetLoader for SceneLoader {
    type Asset = SceneAsset;
    type Settings = ();
    type Error = Diagnostic;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        (): &(),
        context: &mut LoadContext<'_>,
    ) -> Result<SceneAsset, Diagnostic> {
        let name = context.path().path().to_string_lossy().replace('\\', "/");
        let unreadable = |cause: &dyn std::fmt::Display| SourceLocation::file(&name).error(Code::Unreadable, cause);
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await.map_err(|error| unreadable(&error))?;

        let (sender, requests) = mpsc::channel();
        let location = Location::Stored(Arc::new(Courier(sender.clone())), name.clone());
        let source = Source { name: name.clone(), location, bytes: bytes.into() };
        std::thread::spawn(move || {
            let scene = formats::read(&source, &Fetcher::new(LoadOptions::default(), Arc::default()));
            sender.send(Request::Done(Box::new(scene))).ok();
        });
        loop {
            match requests.recv().map_err(|error| unreadable(&error))? {
                Request::Done(scene) => return scene.map(SceneAsset::from),
                Request::Read(path, reply) => {
                    let path = AssetPath::from_path_buf(path.into()).with_source(context.path().source().clone_owned());
                    let bytes = match path.is_unapproved() {
                        true => Err(io::Error::other("it lies outside the asset folder")),
                        false => context.read_asset_bytes(path).await.map(Bytes::from).map_err(io::Error::other),
                    };
                    reply.send(bytes).ok();
                }
            }
        }
    }

    /// Only the formats that are oxplay's own. Any other is chosen by asking for a `SceneAsset`.
    fn extensions(&self) -> &[&str] {
        &["oxf", "oxb"]
    }
}
