//! The scene's list of assets. Each that is used is loaded once, in parallel, as the type that its elements need.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::Arc,
};

use bytes::Bytes;
use rayon::prelude::*;

use super::{Reader, coordinates, elements::all_elements, interaction::MAX_SUGGESTIONS};
use crate::{
    formats::{
        Context,
        json::{Field, Value},
        report::Report,
        source_bytes,
    },
    image,
    media::{self, MediaError},
    scene::{
        Code, Image, ImageId, ImageSource, Media, MediaData, MediaFile, MeshId, ModelId, Node, Scene, VideoAlpha,
        did_you_mean, quoted,
    },
    source::{Location, Source, Unreadable, bundle::Bundle, content::Content, is_data, threads::contained},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum AssetType {
    Model,
    Image,
    Audio,
    Video,
}

pub(super) const TYPES: &[(&str, AssetType)] = &[
    ("Model", AssetType::Model),
    ("Image", AssetType::Image),
    ("Audio", AssetType::Audio),
    ("Video", AssetType::Video),
];

struct Entry<'a> {
    field: Field<'a>,
    declared_type: Option<AssetType>,
}

/// An asset as one type. A video may be used both as Video and as Audio.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct AssetUse {
    index: usize,
    kind: AssetType,
}

/// The ids are set once an element has needed the asset.
enum Loaded {
    Model {
        scene: Arc<Scene>,
        id: Option<ModelId>,
    },
    Image {
        image: Image,
        /// Height over width.
        aspect: f32,
        plane: Option<MeshId>,
        /// Set if the file has several frames.
        animation: Option<Box<Media>>,
    },
    Media(Arc<MediaFile>),
}

#[derive(Default)]
pub(super) struct Assets<'a> {
    entries: Vec<Entry<'a>>,
    by_oid: HashMap<String, usize>,
    loaded: HashMap<AssetUse, Loaded>,
}

impl<'a> Assets<'a> {
    /// Reads the entries, and loads nothing yet.
    pub(super) fn list(list: Field<'a>, reader: &mut Reader<'a>) -> Self {
        let mut assets = Self::default();
        for field in list.items() {
            check_fields(field);
            if let Some(oid) = reader.oids.register(field.require("oid", "no element can use the asset")) {
                assets.by_oid.entry(oid).or_insert(assets.entries.len());
            }

            let otherwise = "its content decides";
            let declared_type = field.require("type", otherwise).choice("asset type", TYPES, otherwise);
            assets.entries.push(Entry { field, declared_type });
        }
        assets
    }

    /// Loads what the elements and the environment refer to. A thorough fetcher loads the rest too.
    pub(super) fn load_used(&mut self, scene: Field<'a>, source: &Source, context: &Context, report: &Report) {
        let mut uses = self.uses(scene);
        if context.fetcher.thorough {
            for (index, entry) in self.entries.iter().enumerate() {
                uses.extend(entry.declared_type.map(|kind| AssetUse { index, kind }));
            }
        }

        let fields = uses.iter().map(|used| self.entries[used.index].field);
        let external = fields.filter(|&field| embedded(field).is_none());
        context.fetcher.anticipate(source, external.filter_map(|field| field.get("uri").plain_str()));

        let progress = &context.fetcher.progress;
        progress.expect(uses.len());
        let load = |used: AssetUse| {
            let loader = Loader { asset: self.entries[used.index].field, scene: source, context, report };
            let loaded = loader.load(used.kind);
            progress.finish_one();
            Some((used, loaded?))
        };
        self.loaded = uses.into_par_iter().filter_map(load).collect();
    }

    fn uses(&self, scene: Field) -> BTreeSet<AssetUse> {
        let index_of = |reference: Field| self.by_oid.get(&*reference.borrowed_text()?).copied();
        let mut uses = BTreeSet::new();
        if let Some(index) = index_of(scene.get("environment").get("map")) {
            uses.insert(AssetUse { index, kind: AssetType::Image });
        }

        for element in all_elements(scene) {
            let element_type = element.get("type").str().unwrap_or_default().trim();
            if let Some(index) = index_of(element.peek("asset"))
                && let Some(&(_, kind)) = TYPES.iter().find(|(name, _)| name.eq_ignore_ascii_case(element_type))
            {
                uses.insert(AssetUse { index, kind });
            }
        }
        uses
    }

    /// The loaded asset whose oid `reference` holds. If there is none, a warning has said why.
    fn get(&mut self, reference: Field<'a>, kind: AssetType) -> Option<&mut Loaded> {
        let oid = reference.borrowed_text()?;
        let Some(&index) = self.by_oid.get(&*oid) else {
            let hint = self.suggest_oid(&oid);
            reference.warn(Code::UnknownAsset, format_args!("no asset has the oid {}{hint}", quoted(&oid)));
            return None;
        };

        let declared = self.entries[index].declared_type.unwrap_or(kind);
        let is_soundtrack = declared == AssetType::Video && kind == AssetType::Audio;
        if declared != kind && !is_soundtrack {
            let message = format!("this needs an asset of type {kind:?}, but {} is of type {declared:?}", quoted(&oid));
            reference.warn(Code::AssetType, message);
        }
        self.loaded.get_mut(&AssetUse { index, kind })
    }

    /// The end of the message for an unknown oid, which is often an asset's name.
    fn suggest_oid(&self, unknown: &str) -> String {
        let fields = || self.entries.iter().map(|entry| entry.field);
        let named = fields().take(MAX_SUGGESTIONS).find(|field| field.get("name").text().as_deref() == Some(unknown));
        match named.and_then(|field| field.get("oid").text()) {
            Some(oid) => format!("; the asset of that name has the oid {}", quoted(&oid)),
            None => did_you_mean(unknown, fields().filter_map(|field| field.get("oid").plain_str())),
        }
    }

    pub(super) fn model(&mut self, reference: Field<'a>, scene: &mut Scene) -> Option<ModelId> {
        let Loaded::Model { scene: model, id } = self.get(reference, AssetType::Model)? else { return None };
        Some(*id.get_or_insert_with(|| scene.add_model(model.clone())))
    }

    /// Gives a node the plane that shows an image. An animated image plays there as a video does.
    pub(super) fn attach_image(&mut self, reference: Field<'a>, node: &mut Node, scene: &mut Scene) {
        let Some(Loaded::Image { image, aspect, plane, animation }) = self.get(reference, AssetType::Image) else {
            return;
        };
        node.set_media(animation.as_deref().cloned());
        node.mesh = match animation {
            Some(media) => scene.add_video_plane(&media.file),
            None => Some(*plane.get_or_insert_with(|| scene.add_image_plane(image.clone(), *aspect))),
        };
    }

    pub(super) fn panorama(&mut self, reference: Field<'a>, scene: &mut Scene) -> Option<ImageId> {
        let Loaded::Image { image, .. } = self.get(reference, AssetType::Image)? else { return None };
        Some(scene.add_image(image.clone()))
    }

    pub(super) fn media(&mut self, reference: Field<'a>, kind: AssetType) -> Option<Arc<MediaFile>> {
        let Loaded::Media(file) = self.get(reference, kind)? else { return None };
        Some(file.clone())
    }
}

/// A file that an OXB holds.
pub(super) struct Embedded<'a> {
    key: &'a str,
    pub(super) field: Field<'a>,
    pub(super) content: &'a Content,
}

/// An entry's embedded file: the binary field `data`, else any other binary field.
pub(super) fn embedded<'a>(entry: Field<'a>) -> Option<Embedded<'a>> {
    let as_binary = |(key, field): (&'a str, Field<'a>)| match field.value()? {
        Value::Binary(content) => Some(Embedded { key, field, content }),
        _ => None,
    };
    as_binary(("data", entry.peek("data"))).or_else(|| entry.peek_members().find_map(as_binary))
}

/// As [`Field::only`], for an entry that may also hold an embedded file under any key.
pub(super) fn only_besides_embedded(entry: Field, known: &[&str]) {
    let mut known = known.to_vec();
    if let Some(content) = embedded(entry) {
        content.field.skip();
        known.push(content.key);
    }
    entry.only(&known);
}

/// Accounts for the fields of an asset, which is only loaded if something uses it.
fn check_fields(asset: Field) {
    asset.get("uri").skip();
    coordinates::read(asset);
    let files = asset.peek("files");
    if embedded(asset).is_none() || embedded_dependencies(files).is_none() {
        only_besides_embedded(asset, &["name", "oid", "type", "uri", "up", "units"]);
        return;
    }

    only_besides_embedded(asset, &["name", "oid", "type", "uri", "up", "units", "files"]);
    for file in files.items() {
        only_besides_embedded(file, &["uri"]);
    }
}

/// An embedded model's dependencies by their paths, if `files` is a list of embedded files and nothing else.
fn embedded_dependencies(files: Field<'_>) -> Option<BTreeMap<String, &Content>> {
    let Value::Array(_) = files.value()? else { return None };
    let mut dependencies = BTreeMap::new();
    for file in files.items() {
        let embedded = if file.is_object() { embedded(file)? } else { return None };
        if let Some(path) = file.get("uri").text() {
            dependencies.insert(path, embedded.content);
        }
    }
    Some(dependencies)
}

/// Loads one asset. Each method that returns `None` has warned.
struct Loader<'a> {
    asset: Field<'a>,
    scene: &'a Source,
    context: &'a Context<'a>,
    report: &'a Report,
}

impl Loader<'_> {
    fn load(&self, kind: AssetType) -> Option<Loaded> {
        match kind {
            AssetType::Model => self.load_model(),
            AssetType::Image => self.load_image(),
            AssetType::Audio | AssetType::Video => self.load_media(kind),
        }
    }

    /// The field that warnings about the asset's content point at.
    fn content_field(&self) -> Field<'_> {
        embedded(self.asset).map_or(self.asset.get("uri"), |content| content.field)
    }

    /// The `uri`, unless it holds the data itself.
    fn file_uri(&self) -> Option<&str> {
        self.asset.get("uri").plain_str().filter(|uri| !is_data(uri))
    }

    fn warn_if_missing<T>(&self, result: Result<T, Unreadable>) -> Option<T> {
        result.inspect_err(|error| self.content_field().warn(Code::MissingAsset, error)).ok()
    }

    fn open(&self) -> Option<Source> {
        self.open_with(Content::bytes)
    }

    /// `take` gives the source its bytes, if the asset is embedded.
    fn open_with(&self, take: fn(&Content) -> Bytes) -> Option<Source> {
        let Some(file) = embedded(self.asset) else {
            let uri = self.asset.require("uri", "the asset has no content").str()?;
            return self.warn_if_missing(self.context.fetcher.follow(self.scene, uri));
        };

        let uri = self.file_uri();
        let original_location = uri.and_then(|uri| self.scene.location.join(uri).ok());
        let source = Source {
            name: format!("{} (embedded in {})", uri.unwrap_or("an asset"), self.scene.name),
            location: original_location.unwrap_or_else(|| self.scene.location.clone()),
            bytes: take(file.content),
        };
        match embedded_dependencies(self.asset.get("files")) {
            Some(files) => {
                let files = files.into_iter().map(|(path, content)| (path, content.bytes()));
                Some(Bundle::around(source, files.collect()))
            }
            None => Some(source),
        }
    }

    fn load_model(&self) -> Option<Loaded> {
        let source = self.open_with(source_bytes)?;
        let content =
            embedded(self.asset).map_or_else(|| Content::Memory(source.bytes.clone()), |file| file.content.clone());
        let mut model = match self.context.read_content(&source, content, coordinates::read(self.asset)) {
            Ok(model) => model,
            Err(error) => {
                self.content_field().warn(Code::BadAsset, format_args!("cannot use the model {}", error.cause()));
                return None;
            }
        };

        self.report.extend(std::mem::take(&mut model.diagnostics));
        if let Some(features) = model.parts_lost_as_model() {
            let message = format!("a scene that serves as a model plays without its {features}");
            self.content_field().warn(Code::Unsupported, message);
        }
        Some(Loaded::Model { scene: Arc::new(model), id: None })
    }

    fn load_image(&self) -> Option<Loaded> {
        let mut file = self.open()?;
        for omission in image::svg_links::embed(&mut file, self.context.fetcher) {
            self.content_field().warn(omission.code, omission.message);
        }

        let Source { name, bytes, .. } = file;
        let measure = || image::aspect(&bytes).map_err(|error| error.to_string());
        match contained(measure).unwrap_or_else(|bug| Err(bug.into())) {
            Ok(aspect) => {
                let animation = self.load_animation(&name, &bytes).map(Box::new);
                let source = ImageSource::File { name, bytes, upright: true };
                let image = Image { source, location: self.content_field().location() };
                Some(Loaded::Image { image, aspect, plane: None, animation })
            }
            Err(cause) => {
                self.content_field().warn(Code::BadAsset, format_args!("cannot use {name}: {cause}"));
                None
            }
        }
    }

    /// `None` for a still image too, which needs no warning.
    fn load_animation(&self, name: &str, bytes: &Bytes) -> Option<Media> {
        let field = self.content_field();
        let probe =
            || media::animated::probe_as_image(name, bytes, field.location()).map_err(|error| error.to_string());
        contained(probe).unwrap_or_else(|bug| Err(bug.into())).unwrap_or_else(|cause| {
            field.warn(Code::Approximated, format_args!("{name} is shown as a still image, since {cause}"));
            None
        })
    }

    fn load_media(&self, kind: AssetType) -> Option<Loaded> {
        let (name, data) = self.open_media()?;
        let field = self.content_field();
        match contained(|| media::probe(name.clone(), data, kind == AssetType::Video, field.location())) {
            Ok(Ok(file)) => {
                if file.video.is_some_and(|track| track.alpha == VideoAlpha::Undecodable) {
                    let message = format!("{name} is shown opaque, since its alpha needs an FFmpeg with libvpx");
                    field.warn(Code::Approximated, message);
                }
                return Some(Loaded::Media(Arc::new(file)));
            }
            Ok(Err(error @ MediaError::NoFfmpeg)) => {
                self.report.first(Code::NoFfmpeg.as_str(), || field.location().warning(Code::NoFfmpeg, error));
            }
            Ok(Err(cause)) => field.warn(Code::BadAsset, format_args!("cannot play {name}: {cause}")),
            Err(bug) => field.warn(Code::BadAsset, format_args!("cannot play {name}: {bug}")),
        }
        None
    }

    /// The name and the data of a sound or video. A local file stays on disk, since it may be hours long.
    fn open_media(&self) -> Option<(String, MediaData)> {
        if embedded(self.asset).is_none()
            && let Some(uri) = self.file_uri()
            && let Ok(Location::File(path)) = self.scene.location.join(uri)
        {
            self.warn_if_missing(self.context.fetcher.confirm(&path))?;
            self.context.fetcher.references.add(self.scene, uri);
            return Some((path.display().to_string(), MediaData::File(path)));
        }

        let source = self.open()?;
        Some((source.name, MediaData::Bytes(source.bytes)))
    }
}
