//! Textures: files, base64 text, cube maps, and the live pictures of probes and mirrors.

use glam::{Affine2, Vec2, Vec3, Vec4};

use super::{Reader, lenient::Lenient};
use crate::{
    formats::json::Field,
    image,
    scene::{
        AimTarget, Code, EnvMapping, Image, ImageId, ImageSource, ProbePosition, ReflectionProbe, Texture, UvTransform,
        Wrap,
    },
    source::{is_data, limits::PROBES, threads::contained},
};

impl<'a> Reader<'a> {
    /// A texture that is laid on by the mesh's coordinates.
    pub(super) fn texture(&mut self, field: Field<'a>) -> Option<Texture> {
        if field.member("isRenderTarget").flag() == Some(true)
            || field.member("customType").name().is_some_and(|kind| kind.contains("Procedural"))
        {
            self.once(
                field,
                Code::Unsupported,
                "procedural textures and render targets are not supported, and are left out",
            );
            return None;
        }
        let picture = self.picture(field)?;
        let number = |key: &str, usual: f32| field.get(key).number().unwrap_or(usual);
        let tiling = UvTransform {
            offset: Vec2::new(number("uOffset", 0.0), number("vOffset", 0.0)),
            scale: Vec2::new(number("uScale", 1.0), number("vScale", 1.0)),
            rotation: Vec3::new(number("uAng", 0.0), number("vAng", 0.0), number("wAng", 0.0)),
            pivot: Vec2::new(number("uRotationCenter", 0.5), number("vRotationCenter", 0.5)),
            flip_v: field.get("invertY").flag() == Some(false),
        };
        let wrap = ["wrapU", "wrapV"].map(|key| match (field.get(key).value(), number(key, 1.0) as u8) {
            (Some(crate::formats::json::Value::Bool(_)), _) | (_, 1) => Wrap::Repeat,
            (_, 0) => Wrap::Clamp,
            _ => Wrap::Mirror,
        });
        let set = number("coordinatesIndex", 0.0) as usize;
        if set > 1 {
            self.once(
                field,
                Code::Unsupported,
                "only two sets of texture coordinates are supported, so the first is used",
            );
        }
        Some(Texture {
            uv_set: usize::from(set == 1),
            image_from_uv: tiling.image_from_uv(),
            uv_transform: Some(tiling),
            wrap,
            nearest: matches!(number("samplingMode", 3.0) as u8, 1 | 4..=8),
            level: number("level", 1.0),
            ..Texture::new(picture)
        })
    }

    fn remembered(&mut self, key: String, make: impl FnOnce(&Self) -> Option<Image>) -> Option<ImageId> {
        if let Some(&known) = self.pictures.get(&key) {
            return known;
        }
        let id = make(self).map(|picture| self.scene.add_image(picture));
        *self.pictures.entry(key).or_insert(id)
    }

    /// The picture of a texture, or of a file's name.
    pub(super) fn picture(&mut self, field: Field<'a>) -> Option<ImageId> {
        let inline = field.member("base64String");
        // An embedded picture's name may start with `data:` and hold nothing.
        let is_usable = |field: &Field| field.name().is_some_and(|name| !is_data(&name) || name.contains(','));
        let names: Vec<Field> = [inline, field.member("url"), field.member("name").or(field)]
            .into_iter()
            .filter(|name| !name.is_object())
            .filter(is_usable)
            .collect();
        let key = names.first()?.name()?;
        self.remembered(key.clone(), |reader| {
            let source = match is_usable(&inline) && !is_data(&key) {
                true => reader
                    .fetcher
                    .follow(reader.source, &format!("data:;base64,{key}"))
                    .map_err(|error| inline.warn(Code::MissingAsset, error))
                    .ok()?,
                false => reader.follow(&names)?,
            };
            image::checked(source.name.clone(), source.bytes, names[0].place())
                .map_err(|cause| names[0].warn(Code::BadAsset, format_args!("cannot use {}: {cause}", source.name)))
                .ok()
        })
    }

    /// The picture of a cube texture, or of its name.
    pub(super) fn cube(&mut self, field: Field<'a>) -> Option<ImageId> {
        let reference = [field.member("name"), field.member("url"), field]
            .into_iter()
            .find(|name| !name.is_object() && name.name().is_some())?;
        let name = reference.name()?;
        self.remembered(format!("cube {name}"), |reader| {
            let listed = |key: &str| {
                Some(field.member(key).list().into_iter().filter_map(Lenient::name).collect::<Vec<_>>())
                    .filter(|names| names.len() == 6)
            };
            let endings = listed("extensions")
                .unwrap_or_else(|| ["px", "py", "pz", "nx", "ny", "nz"].map(|face| format!("_{face}.jpg")).into());
            let is_single = is_data(&name)
                || [".env", ".dds", ".hdr", ".png", ".jpg", ".ktx", ".exr"]
                    .iter()
                    .any(|ending| name.to_lowercase().ends_with(ending));
            let files = match listed("files")
                .or_else(|| (!is_single).then(|| endings.iter().map(|ending| format!("{name}{ending}")).collect()))
            {
                Some(names) => {
                    let face =
                        |face: usize| reader.fetcher.follow(reader.source, &names[face]).map(|source| source.bytes);
                    [0, 3, 1, 4, 2, 5]
                        .into_iter()
                        .map(face)
                        .collect::<Result<_, _>>()
                        .map_err(|error| reference.warn(Code::MissingAsset, error))
                        .ok()?
                }
                None => vec![reader.follow(&[reference, field.member("url")])?.bytes],
            };
            let (name, fault) = (
                crate::scene::quoted(&name),
                contained(|| image::cube::check(&files).map_err(|error| error.to_string())),
            );
            fault
                .map_err(str::to_owned)
                .flatten()
                .map_err(|cause| reference.warn(Code::BadAsset, format_args!("cannot use {name}: {cause}")))
                .ok()?;
            Some(Image { source: ImageSource::Cube { name, files }, location: reference.place() })
        })
    }

    /// A texture that is looked up by a direction.
    pub(super) fn surroundings(&mut self, field: Field<'a>) -> Option<Texture> {
        let number = |key: &str, usual: f32| field.member(key).number().unwrap_or(usual);
        let is_cube = field.member("isCube").flag() == Some(true)
            || field.member("customType").name().is_some_and(|kind| kind.contains("Cube"));
        let (mode, level) = (number("coordinatesMode", 3.0) as u8, number("level", 1.0));
        let is_live = field.member("isRenderTarget").flag() == Some(true)
            || field.member("mirrorPlane").exists()
            || field.member("isReflectionProbe").exists();
        let (picture, mapping) = match mode {
            _ if is_live => (self.probe(field)?, EnvMapping::Probe),
            _ if is_cube => {
                (self.cube(field)?, if mode == 5 { EnvMapping::Skybox } else { EnvMapping::Equirectangular })
            }
            2 => (self.picture(field)?, EnvMapping::Planar),
            4 => (self.picture(field)?, EnvMapping::Screen),
            7 => (self.picture(field)?, EnvMapping::Equirectangular),
            5 | 8 | 9 => (self.picture(field)?, EnvMapping::Skybox),
            _ => (self.picture(field)?, EnvMapping::Spherical),
        };
        let picture_from_uv = match mapping {
            EnvMapping::Equirectangular | EnvMapping::Skybox if is_cube => Affine2::from_translation(
                Vec2::X * self.space.sign() * -number("rotationY", 0.0) / std::f32::consts::TAU,
            ),
            EnvMapping::Equirectangular | EnvMapping::Skybox if (mode == 9) != self.space.mirrored => {
                Affine2::from_cols(Vec2::NEG_X, Vec2::Y, Vec2::X)
            }
            _ => Affine2::IDENTITY,
        };
        let wrap = [Wrap::Repeat, if mapping == EnvMapping::Planar { Wrap::Repeat } else { Wrap::Clamp }];
        Some(Texture { mapping, level, image_from_uv: picture_from_uv, wrap, ..Texture::new(picture) })
    }

    /// A material names a probe by holding a copy of its texture.
    fn probe(&mut self, texture: Field<'a>) -> Option<ImageId> {
        let name = texture.get("name").name();
        let field = self
            .root
            .get("reflectionProbes")
            .list()
            .into_iter()
            .find(|probe| name.is_some() && probe.get("name").name() == name)
            .unwrap_or(texture);
        let key = format!("probe {}", field.place().path.unwrap_or_default());
        if self.pictures.contains_key(&key) {
            return self.pictures[&key];
        }
        if self.scene.probes.len() >= PROBES {
            field.warn(Code::Limit, format_args!("only {PROBES} probes and mirrors are drawn"));
            return None;
        }
        let picture = self.remembered(key, |_| Some(Image { source: ImageSource::Probe, location: field.place() }))?;
        let point = AimTarget::Point(self.space.vector(field.get("position")).unwrap_or_default());
        let viewpoint = match field.get("mirrorPlane").first().map(Vec4::from) {
            Some(plane) => ProbePosition::Mirrored(
                self.space.point(plane.truncate()).extend(plane.w) / plane.truncate().length().max(1e-20),
            ),
            None => ProbePosition::At(
                self.tree.find(field.get("_attachedMesh")).map_or(point, |placed| AimTarget::Node(placed.node)),
            ),
        };
        let side = field.get("renderTargetSize").number().unwrap_or(256.0).clamp(16.0, 1024.0) as u32;
        let sees = field.get("renderList").exists().then(|| self.tree.listed(field.get("renderList")));
        self.scene.probes.push(ReflectionProbe {
            image: picture,
            position: viewpoint,
            render_list: sees,
            face_size: side,
        });
        Some(picture)
    }
}
