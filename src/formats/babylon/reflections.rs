//! Textures that are sampled by a direction: cube maps, sphere maps, reflection probes and mirrors.

use std::f32::consts::TAU;

use bytes::Bytes;
use glam::{Affine2, Vec2, Vec4};

use super::{Reader, lenient::Lenient, textures::ImageKey};
use crate::{
    formats::json::Field,
    image::cube,
    scene::{
        AimTarget, Code, EnvMapping, Image, ImageId, ImageSource, ProbePosition, ReflectionProbe, Texture, Wrap, quoted,
    },
    source::{is_data, limits::PROBES, threads::contained},
};

/// Values of `coordinatesMode`.
const PLANAR_MODE: u8 = 2;
const CUBIC_MODE: u8 = 3;
const PROJECTION_MODE: u8 = 4;
pub(super) const SKYBOX_MODE: u8 = 5;
const EQUIRECTANGULAR_MODE: u8 = 7;
const FIXED_EQUIRECTANGULAR_MODE: u8 = 8;
const FIXED_EQUIRECTANGULAR_MIRRORED_MODE: u8 = 9;

/// A cube map's name with one of these extensions is a whole file. Any other name is the prefix of six.
const SINGLE_FILE_EXTENSIONS: [&str; 7] = [".env", ".dds", ".hdr", ".png", ".jpg", ".ktx", ".exr"];
const DEFAULT_FACE_SUFFIXES: [&str; 6] = ["_px.jpg", "_py.jpg", "_pz.jpg", "_nx.jpg", "_ny.jpg", "_nz.jpg"];
/// The positions of +X, -X, +Y, -Y, +Z and -Z in the file's list of faces.
const FACE_ORDER: [usize; 6] = [0, 3, 1, 4, 2, 5];

const FLIP_U: Affine2 = Affine2::from_cols(Vec2::NEG_X, Vec2::Y, Vec2::X);

impl<'a> Reader<'a> {
    /// Reads a reflection or a refraction texture.
    pub(super) fn read_reflection_texture(&mut self, field: Field<'a>) -> Option<Texture> {
        let texture = self.reflection_texture(field);
        field.skip_if_none(texture)
    }

    fn reflection_texture(&mut self, field: Field<'a>) -> Option<Texture> {
        let mode = field.member("coordinatesMode").constant().unwrap_or(CUBIC_MODE);
        let is_rendered = field.member("isRenderTarget").flag() == Some(true)
            || field.member("mirrorPlane").exists()
            || field.member("isReflectionProbe").exists();
        let is_cube = field.member("customType").name().is_some_and(|class| class.contains("Cube"))
            || field.member("isCube").flag() == Some(true);

        let mut texture = if is_rendered {
            Texture { mapping: EnvMapping::Probe, ..Texture::new(self.add_probe(field)?) }
        } else if is_cube {
            self.cube_texture(field, mode)?
        } else {
            self.projected_texture(field, mode)?
        };

        texture.level = field.member("level").number().unwrap_or(1.0);
        if texture.mapping != EnvMapping::Planar {
            texture.wrap = [Wrap::Repeat, Wrap::Clamp];
        }
        Some(texture)
    }

    /// A cube map is unwrapped to an equirectangular image, so rotating it about Y shifts U.
    fn cube_texture(&mut self, field: Field<'a>, mode: u8) -> Option<Texture> {
        let image = self.load_cube_map(field)?;
        let mapping = if mode == SKYBOX_MODE { EnvMapping::Skybox } else { EnvMapping::Equirectangular };
        let u_offset = self.space.z_sign() * -field.number_or("rotationY", 0.0) / TAU;
        Some(Texture { mapping, image_from_uv: Affine2::from_translation(Vec2::X * u_offset), ..Texture::new(image) })
    }

    /// A flat image that is sampled by a direction.
    fn projected_texture(&mut self, field: Field<'a>, mode: u8) -> Option<Texture> {
        let image = self.load_image(field)?;
        let mapping = match mode {
            PLANAR_MODE => EnvMapping::Planar,
            PROJECTION_MODE => EnvMapping::Screen,
            EQUIRECTANGULAR_MODE => EnvMapping::Equirectangular,
            SKYBOX_MODE | FIXED_EQUIRECTANGULAR_MODE | FIXED_EQUIRECTANGULAR_MIRRORED_MODE => EnvMapping::Skybox,
            _ => EnvMapping::Spherical,
        };

        // Negating Z mirrors a panorama, and so does the mirrored mode.
        let is_panorama = matches!(mapping, EnvMapping::Equirectangular | EnvMapping::Skybox);
        let is_mirrored = (mode == FIXED_EQUIRECTANGULAR_MIRRORED_MODE) != self.space.is_left_handed;
        let image_from_uv = if is_panorama && is_mirrored { FLIP_U } else { Affine2::IDENTITY };
        Some(Texture { mapping, image_from_uv, ..Texture::new(image) })
    }

    /// Loads the image of a cube texture object, or of a plain file name.
    pub(super) fn load_cube_map(&mut self, field: Field<'a>) -> Option<ImageId> {
        let candidates = [field.member("name"), field.member("url"), field];
        let reference = candidates.into_iter().find(|name| !name.is_object() && name.name().is_some())?;
        let name = reference.name()?;
        let face_paths = face_paths(field, &name);

        self.cached_image(ImageKey::Cube(name.clone()), |reader| {
            let files = match face_paths {
                Some(paths) => reader.open_faces(&paths, reference)?,
                None => vec![reader.open_first(&[reference, field.member("url")])?.bytes],
            };

            let name = quoted(&name);
            let checked = contained(|| cube::check(&files).map_err(|error| error.to_string()));
            if let Err(cause) = checked.map_err(str::to_owned).flatten() {
                reference.warn(Code::BadAsset, format_args!("cannot use {name}: {cause}"));
                return None;
            }
            Some(Image { source: ImageSource::Cube { name, files }, location: reference.location() })
        })
    }

    fn open_faces(&self, paths: &[String; 6], reference: Field) -> Option<Vec<Bytes>> {
        let mut files = Vec::new();
        for face in FACE_ORDER {
            let source = self.fetcher.follow(self.source, &paths[face]);
            files.push(source.map_err(|error| reference.warn(Code::MissingAsset, error)).ok()?.bytes);
        }
        Some(files)
    }

    /// Adds the probe or the mirror that a texture shows. A material refers to a probe by its texture's name.
    fn add_probe(&mut self, texture: Field<'a>) -> Option<ImageId> {
        let name = texture.get("name").name();
        let mut probes = self.root.get("reflectionProbes").list().into_iter();
        let probe = probes.find(|probe| name.is_some() && probe.peek("name").name() == name);
        if probe.is_some() {
            texture.skip();
        }
        let field = probe.unwrap_or(texture);

        field.skip_members(&["isReflectionProbe", "isRenderTarget"]);

        let location = field.location();
        let key = ImageKey::Probe(location.path.clone().unwrap_or_default());
        if let Some(&known) = self.images.get(&key) {
            return known;
        }
        if self.scene.probes.len() >= PROBES {
            field.warn(Code::Limit, format_args!("only {PROBES} probes and mirrors are drawn"));
            field.skip();
            return None;
        }

        let image = self.cached_image(key, |_| Some(Image { source: ImageSource::Probe, location }))?;
        let render_list = field.get("renderList");
        let probe = ReflectionProbe {
            image,
            position: self.read_probe_position(field),
            render_list: render_list.exists().then(|| self.tree.resolve_list(render_list)),
            face_size: field.number_or("renderTargetSize", 256.0).clamp(16.0, 1024.0) as u32,
        };
        self.scene.probes.push(probe);
        Some(image)
    }

    fn read_probe_position(&self, field: Field) -> ProbePosition {
        if let Some(plane) = field.get("mirrorPlane").leading().map(Vec4::from) {
            let normal = self.space.point(plane.truncate());
            return ProbePosition::Mirrored(normal.extend(plane.w) / normal.length().max(1e-20));
        }

        let position = self.space.read_vector(field.get("position")).unwrap_or_default();
        let attached_mesh = self.tree.resolve(field.get("_attachedMesh"));
        ProbePosition::At(attached_mesh.map_or(AimTarget::Point(position), |mesh| AimTarget::Node(mesh.node)))
    }
}

/// The paths of a cube map's six faces, or `None` if it is a single file.
fn face_paths(field: Field, name: &str) -> Option<[String; 6]> {
    let six_strings = |key: &str| {
        let strings: Vec<String> = field.member(key).list().into_iter().filter_map(Lenient::name).collect();
        <[String; 6]>::try_from(strings).ok()
    };
    let suffixes = six_strings("extensions").unwrap_or_else(|| DEFAULT_FACE_SUFFIXES.map(str::to_owned));
    if let Some(files) = six_strings("files") {
        return Some(files);
    }

    if is_data(name) || SINGLE_FILE_EXTENSIONS.iter().any(|extension| name.to_lowercase().ends_with(extension)) {
        return None;
    }
    Some(suffixes.map(|suffix| format!("{name}{suffix}")))
}
