//! The scene's list of assets. Each that is used is loaded once, in parallel, as what its elements need it to be.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

use rayon::prelude::*;

use super::Reader;
use crate::{
    formats::{
        Context,
        json::{Field, Value},
        report::Report,
    },
    image, media,
    scene::{Code, Image, ImageId, ImageSource, MediaData, MediaFile, MeshId, ModelId, Scene, did_you_mean, quoted},
    source::{Location, Source, Unreadable, bundle::Bundle, is_data, threads::contained},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum AssetType {
    Model,
    Image,
    Audio,
    Video,
}

const TYPES: &[(&str, AssetType)] = &[
    ("Model", AssetType::Model),
    ("Image", AssetType::Image),
    ("Audio", AssetType::Audio),
    ("Video", AssetType::Video),
];

enum Loaded {
    Model(Arc<Scene>, Option<ModelId>),
    /// With its height over its width, and its plane once an element has needed one.
    Image(Image, f32, Option<MeshId>),
    Media(Arc<MediaFile>),
}

pub(super) struct Assets<'a> {
    entries: Vec<(Field<'a>, Option<AssetType>)>,
    by_oid: HashMap<String, usize>,
    loaded: HashMap<(usize, AssetType), Loaded>,
}

impl<'a> Assets<'a> {
    pub(super) fn list(list: Field<'a>, reader: &mut Reader<'a>) -> Self {
        let mut assets = Self { entries: Vec::new(), by_oid: HashMap::new(), loaded: HashMap::new() };
        for asset in list.items() {
            if embedded(asset).is_none() {
                asset.only(&["name", "oid", "type", "uri"]);
            }
            if let Some(oid) = reader.claim(asset.require("oid", "no element can use the asset")) {
                assets.by_oid.entry(oid).or_insert(assets.entries.len());
            }
            let declared =
                asset.require("type", "its content decides").choice("asset type", TYPES, "its content decides");
            assets.entries.push((asset, declared));
        }
        assets
    }

    /// Loads what the elements and the environment refer to.
    pub(super) fn load_used(&mut self, top: Field<'a>, source: &Source, context: &Context, report: &Report) {
        let index = |reference: Field| self.by_oid.get(&reference.text()?).copied();
        let mut used = BTreeSet::from_iter(index(top.get("environment").get("map")).map(|map| (map, AssetType::Image)));
        let mut elements: Vec<Field> = top.get("elements").items().collect();
        while let Some(element) = elements.pop() {
            elements.extend(element.get("children").items());
            let name = element.get("type").str().unwrap_or_default().trim();
            let wanted = TYPES.iter().find(|(other, _)| other.eq_ignore_ascii_case(name)).map(|(_, wanted)| *wanted);
            used.extend(index(element.get("asset")).zip(wanted));
        }
        if context.fetcher.thorough {
            used.extend(
                self.entries.iter().enumerate().filter_map(|(index, (_, declared))| Some((index, (*declared)?))),
            );
        }
        let outside = used.iter().map(|&(index, _)| self.entries[index].0).filter(|&asset| embedded(asset).is_none());
        context.fetcher.anticipate(source, outside.filter_map(|asset| asset.get("uri").plain_str()));
        let progress = &context.fetcher.progress;
        progress.expect(used.len());
        let load = |(index, wanted): (usize, AssetType)| {
            let loaded = Loading { asset: self.entries[index].0, scene: source, context, report }.load(wanted);
            progress.finish_one();
            Some(((index, wanted), loaded?))
        };
        self.loaded = used.into_par_iter().filter_map(load).collect();
    }

    /// What a reference leads to. If that is nothing, a warning has said why.
    fn get(&mut self, reference: Field<'a>, wanted: AssetType) -> Option<&mut Loaded> {
        let oid = reference.text()?;
        let Some(&index) = self.by_oid.get(&oid) else {
            let named =
                self.entries.iter().take(2000).find(|(asset, _)| asset.get("name").text().as_ref() == Some(&oid));
            let hint = match named.and_then(|(asset, _)| asset.get("oid").text()) {
                Some(meant) => format!("; the asset of that name has the oid {}", quoted(&meant)),
                None => did_you_mean(&oid, self.entries.iter().filter_map(|(asset, _)| asset.get("oid").plain_str())),
            };
            reference.warn(Code::UnknownAsset, format_args!("no asset has the oid {}{hint}", quoted(&oid)));
            return None;
        };
        let heard_only = |declared| (declared, wanted) == (AssetType::Video, AssetType::Audio);
        if let Some(declared) = self.entries[index].1.filter(|&declared| declared != wanted && !heard_only(declared)) {
            reference.warn(
                Code::AssetType,
                format_args!("this needs an asset of type {wanted:?}, but {} is of type {declared:?}", quoted(&oid)),
            );
        }
        self.loaded.get_mut(&(index, wanted))
    }

    pub(super) fn model(&mut self, reference: Field<'a>, scene: &mut Scene) -> Option<ModelId> {
        let Loaded::Model(model, id) = self.get(reference, AssetType::Model)? else { return None };
        Some(*id.get_or_insert_with(|| scene.add_model(model.clone())))
    }

    /// The plane that shows an image.
    pub(super) fn image(&mut self, reference: Field<'a>, scene: &mut Scene) -> Option<MeshId> {
        let Loaded::Image(picture, aspect, mesh) = self.get(reference, AssetType::Image)? else { return None };
        Some(*mesh.get_or_insert_with(|| scene.add_image_plane(picture.clone(), *aspect)))
    }

    pub(super) fn panorama(&mut self, reference: Field<'a>, scene: &mut Scene) -> Option<ImageId> {
        let Loaded::Image(picture, ..) = self.get(reference, AssetType::Image)? else { return None };
        Some(scene.add_image(picture.clone()))
    }

    pub(super) fn media(&mut self, reference: Field<'a>, wanted: AssetType) -> Option<Arc<MediaFile>> {
        let Loaded::Media(file) = self.get(reference, wanted)? else { return None };
        Some(file.clone())
    }
}

/// The bytes that an OXB holds for an asset: those in `data`, else those in any other field.
pub(super) fn embedded<'a>(asset: Field<'a>) -> Option<(Field<'a>, &'a bytes::Bytes)> {
    let binary = |field: Field<'a>| match field.value()? {
        Value::Binary(bytes) => Some((field, bytes)),
        _ => None,
    };
    binary(asset.get("data")).or_else(|| asset.members().find_map(|(_, member)| binary(member)))
}

/// One asset on its way from its entry to what an element can use.
struct Loading<'a> {
    asset: Field<'a>,
    scene: &'a Source,
    context: &'a Context<'a>,
    report: &'a Report,
}

impl Loading<'_> {
    fn blamed(&self) -> Field<'_> {
        embedded(self.asset).map_or(self.asset.get("uri"), |(field, _)| field)
    }

    fn missing<T>(&self, result: Result<T, Unreadable>) -> Option<T> {
        result.map_err(|error| self.blamed().warn(Code::MissingAsset, error)).ok()
    }

    fn bytes(&self) -> Option<Source> {
        let uri = self.asset.get("uri").plain_str().filter(|uri| !is_data(uri));
        if let Some((_, bytes)) = embedded(self.asset) {
            let location =
                uri.and_then(|uri| self.scene.location.join(uri).ok()).unwrap_or_else(|| self.scene.location.clone());
            let name = format!("{} (embedded in {})", uri.unwrap_or("an asset"), self.scene.name);
            let (source, files) = (Source { name, location, bytes: bytes.clone() }, self.asset.get("files"));
            let file = |file: Field| Some((file.get("uri").text()?, embedded(file)?.1.clone()));
            let is_bundle = matches!(files.value(), Some(Value::Array(_)))
                && files.items().all(|file| file.is_object() && embedded(file).is_some());
            return Some(if is_bundle {
                Bundle::around(source, files.items().filter_map(file).collect())
            } else {
                source
            });
        }
        let uri = self.asset.require("uri", "the asset has no content").str()?;
        self.missing(self.context.fetcher.follow(self.scene, uri))
    }

    fn load(&self, wanted: AssetType) -> Option<Loaded> {
        let (name, loaded) = match wanted {
            AssetType::Model => {
                let source = self.bytes()?;
                let model = self.context.read(&source).map_err(|error| {
                    self.blamed().warn(Code::BadAsset, format_args!("cannot use the model {}", error.cause()))
                });
                return model.ok().map(|model| self.model(model));
            }
            AssetType::Image => {
                let Source { name, bytes, .. } = self.bytes()?;
                let aspect = contained(|| image::aspect(&bytes).map_err(|error| error.to_string()))
                    .map_err(str::to_owned)
                    .flatten();
                let pixels = ImageSource::File { name: name.clone(), bytes, upright: true };
                (
                    name,
                    aspect.map(|aspect| {
                        Loaded::Image(Image { source: pixels, location: self.blamed().place() }, aspect, None)
                    }),
                )
            }
            AssetType::Audio | AssetType::Video => return self.media(wanted),
        };
        loaded.map_err(|cause| self.blamed().warn(Code::BadAsset, format_args!("cannot use {name}: {cause}"))).ok()
    }

    fn model(&self, mut model: Scene) -> Loaded {
        self.report.extend(std::mem::take(&mut model.diagnostics));
        if let Some(parts) = model.parts_lost_as_model() {
            self.blamed()
                .warn(Code::Unsupported, format_args!("a scene that serves as a model plays without its {parts}"));
        }
        Loaded::Model(Arc::new(model), None)
    }

    fn media(&self, wanted: AssetType) -> Option<Loaded> {
        let uri = self.asset.get("uri").plain_str().filter(|uri| !is_data(uri) && embedded(self.asset).is_none());
        let (name, data) = match uri.map(|uri| self.scene.location.join(uri)) {
            Some(Ok(Location::File(path))) => {
                self.missing(self.context.fetcher.confirm(&path))?;
                (path.display().to_string(), MediaData::File(path))
            }
            _ => self.bytes().map(|source| (source.name, MediaData::Bytes(source.bytes)))?,
        };
        let probe = || media::probe(name.clone(), data, wanted == AssetType::Video, self.blamed().place());
        match contained(probe) {
            Ok(Ok(file)) => return Some(Loaded::Media(Arc::new(file))),
            Ok(Err(error @ media::MediaError::NoFfmpeg)) => {
                self.report.first(Code::NoFfmpeg.as_str(), || self.blamed().place().warning(Code::NoFfmpeg, error))
            }
            Ok(Err(cause)) => self.blamed().warn(Code::BadAsset, format_args!("cannot play {name}: {cause}")),
            Err(bug) => self.blamed().warn(Code::BadAsset, format_args!("cannot play {name}: {bug}")),
        }
        None
    }
}
