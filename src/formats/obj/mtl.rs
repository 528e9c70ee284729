//! MTL material libraries, with the fields that add PBR to them. Only the materials that are used are read.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use glam::Vec3;

use super::texture_options::TextureStatement;
use crate::{
    formats::import::{
        Channel, Importer, finite,
        scanner::{self, Scanner},
    },
    scene::{
        AlphaMode, Code, Material, MaterialId, SourceLocation, Texture, TextureSlot, color::to_linear, did_you_mean,
        quoted,
    },
    source::{Source, limits, sniff::describe, text::Text},
};

/// The statements that are read.
const KNOWN: &[&str] = &[
    "kd", "ks", "ke", "ns", "ni", "d", "tr", "illum", "pr", "pm", "pc", "pcr", "map_kd", "map_ks", "map_ke", "map_d",
    "map_pr", "map_pm", "map_ao", "norm", "bump",
];
/// What only an ambient light or a ray tracer would show.
const HARMLESS: &[&str] = &["ka", "map_ka", "tf", "kt", "km", "sharpness", "map_aat"];
/// Statements that are not supported, with what they stand for. They need no warning while they are 0.
const UNSUPPORTED: &[(&str, &str)] = &[
    ("ps", "sheen"),
    ("map_ps", "sheen"),
    ("aniso", "anisotropy"),
    ("anisor", "anisotropy"),
    ("map_ns", "a texture for the specular exponent"),
    ("disp", "displacement"),
    ("decal", "a decal"),
    ("refl", "a reflection map"),
];

/// The usual spelling of a keyword, in lower case.
fn canonical(keyword: &[u8]) -> String {
    let keyword = String::from_utf8_lossy(keyword).to_lowercase();
    match &*keyword {
        "map_bump" => "bump".into(),
        "map_norm" | "map_normal" | "map_kn" => "norm".into(),
        "map_opacity" => "map_d".into(),
        "map_disp" => "disp".into(),
        "map_refl" => "refl".into(),
        _ => keyword,
    }
}

/// A material's name without the differences that saving a file again may make.
fn loose_name(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

struct File {
    source: Source,
    text: Text,
}

/// Where a material's statements are.
#[derive(Clone)]
struct Definition {
    file: usize,
    range: Range<usize>,
}

/// All the libraries that an OBJ file names.
#[derive(Default)]
pub(super) struct Library {
    files: Vec<File>,
    references: HashSet<String>,
    /// Whether a library could not be read. Its materials then need no warnings of their own.
    is_incomplete: bool,
    by_name: HashMap<String, Definition>,
    by_loose_name: HashMap<String, Definition>,
    used: HashMap<String, Option<MaterialId>>,
}

impl Library {
    /// Reads what an `mtllib` statement names: several files that end in `.mtl`, or one whose name may have spaces.
    pub(super) fn load(&mut self, names: &str, location: impl Fn() -> SourceLocation, importer: &mut Importer) {
        let mut references: Vec<&str> = names.split_whitespace().map(|word| word.trim_matches('"')).collect();
        if !references.iter().all(|word| word.to_lowercase().ends_with(".mtl")) {
            references = vec![names.trim_matches('"')];
        }

        for reference in references {
            if !self.references.insert(reference.to_owned()) {
                continue;
            }
            if self.references.len() > limits::MATERIAL_LIBRARIES {
                let message = format!("only {} material libraries are read", limits::MATERIAL_LIBRARIES);
                importer.report.first("libraries", || location().warning(Code::Limit, message));
                return;
            }

            match importer.find_companion(reference, ".mtl", &location()) {
                Some(source) => self.add_file(source, &location, importer),
                None => self.is_incomplete = true,
            }
        }
    }

    fn add_file(&mut self, source: Source, location: impl Fn() -> SourceLocation, importer: &Importer) {
        if self.files.iter().any(|file| file.source.location.is_same(&source.location)) {
            return;
        }
        let text = scanner::decode(&source, &importer.report);
        let end = text.bytes().len();

        let mut starts = Vec::new();
        let mut has_statements = false;
        let mut scanner = Scanner::whole(text.bytes());
        while !scanner.is_done() {
            let line = scanner.offset;
            has_statements |= scanner.has_word();
            if scanner.word().eq_ignore_ascii_case(b"newmtl") {
                starts.push((line, scanner.rest_of_line()));
            }
            scanner.next_line();
        }

        if starts.is_empty() && has_statements {
            let message = format!("{} is {}, not a material library", source.name, describe(&source.bytes));
            importer.warn(location(), Code::BadAsset, message);
            self.is_incomplete = true;
        }
        for (number, &(start, name)) in starts.iter().enumerate() {
            let range = start..starts.get(number + 1).map_or(end, |&(next, _)| next);
            let definition = Definition { file: self.files.len(), range };
            self.by_loose_name.entry(loose_name(name)).or_insert_with(|| definition.clone());
            self.by_name.entry(name.to_owned()).or_insert(definition);
        }
        self.files.push(File { source, text });
    }

    /// The material that a `usemtl` statement names.
    pub(super) fn get(
        &mut self,
        name: &str,
        location: impl Fn() -> SourceLocation,
        importer: &mut Importer,
    ) -> Option<MaterialId> {
        if let Some(&known) = self.used.get(name) {
            return known;
        }

        let definition = self.by_name.get(name).or_else(|| self.by_loose_name.get(&loose_name(name)));
        let material = definition.map(|Definition { file, range }| {
            let material = Statements::new(&self.files[*file], range.clone(), importer).material(name);
            importer.add_material(material)
        });

        // Exporters write these names for faces that have no material.
        let means_none = ["", "(null)", "none", "default"].contains(&&*loose_name(name));
        if material.is_none() && !means_none && !self.files.is_empty() && !self.is_incomplete {
            importer.report.add(Code::BadReference, || {
                let hint = did_you_mean(name, self.by_name.keys().map(String::as_str));
                location().warning(Code::BadReference, format!("no library has the material {}{hint}", quoted(name)))
            });
        }
        self.used.insert(name.to_owned(), material);
        material
    }
}

/// The statements of one material.
struct Statements<'a, 'i> {
    file: &'a File,
    importer: &'a mut Importer<'i>,
    /// Where the arguments of each keyword start. Of two, the later counts.
    offsets: HashMap<String, usize>,
}

impl<'a, 'i> Statements<'a, 'i> {
    fn new(file: &'a File, range: Range<usize>, importer: &'a mut Importer<'i>) -> Self {
        let mut offsets = HashMap::new();
        let mut scanner = Scanner::new(file.text.bytes(), range);
        scanner.next_line();
        while !scanner.is_done() {
            if scanner.has_word() {
                let start = scanner.offset;
                let keyword = canonical(scanner.word());
                if KNOWN.contains(&&*keyword) {
                    offsets.insert(keyword, scanner.offset);
                } else if let Some((code, message)) = complaint(&keyword, scanner.rest_of_line()) {
                    importer.warn(file.text.location(start), code, message);
                }
            }
            scanner.next_line();
        }
        Self { file, importer, offsets }
    }

    fn arguments(&self, keyword: &str) -> Option<Scanner<'a>> {
        let text = self.file.text.bytes();
        let mut scanner = Scanner::new(text, *self.offsets.get(keyword)?..text.len());
        scanner.has_word().then_some(scanner)
    }

    /// A statement's three numbers, or its one number three times.
    fn color(&self, keyword: &str) -> Option<Vec3> {
        let mut scanner = self.arguments(keyword)?;
        let mut numbers = [0.0; 3];
        let count = scanner.numbers(&mut numbers);
        scanner.problems.report(&self.importer.report, |offset| self.file.text.location(offset));

        let color = Vec3::from(numbers.map(finite)).max(Vec3::ZERO);
        numbers.iter().all(|number| number.is_finite()).then(|| if count < 3 { Vec3::splat(color.x) } else { color })
    }

    fn number(&self, keyword: &str) -> Option<f32> {
        self.color(keyword).map(|numbers| numbers.x)
    }

    fn fraction(&self, keyword: &str) -> Option<f32> {
        self.number(keyword).map(|number| number.min(1.0))
    }

    fn texture_statement(&mut self, keyword: &str) -> Option<(Texture, TextureStatement<'a>)> {
        let mut scanner = self.arguments(keyword)?;
        let location = self.file.text.location(scanner.offset);
        let statement = TextureStatement::read(&mut scanner);
        scanner.problems.report(&self.importer.report, |offset| self.file.text.location(offset));

        // Exporters write a lone dot for a slot with no image.
        if matches!(statement.file, "" | ".") {
            return None;
        }
        let image = self.importer.find_image(&self.file.source, statement.file, &location)?;
        Some((statement.texture(image), statement))
    }

    fn texture(&mut self, keyword: &str) -> Option<Texture> {
        self.texture_statement(keyword).map(|(texture, _)| texture)
    }

    fn scalar_texture(&mut self, keyword: &str) -> Option<(Texture, Channel)> {
        self.texture_statement(keyword).map(|(texture, statement)| (texture, statement.channel))
    }

    fn material(mut self, name: &str) -> Material {
        let color_texture = self.texture("map_kd");
        let diffuse = match self.color("kd") {
            // Black would hide the texture that it multiplies.
            None | Some(Vec3::ZERO) if color_texture.is_some() => Vec3::ONE,
            diffuse => diffuse.unwrap_or(Vec3::splat(0.8)),
        };

        // `Tr` is 1 minus `d`, but some exporters write it as `d`, and none means to hide a surface by it.
        let from_transparency =
            || self.fraction("tr").filter(|&transparency| transparency < 1.0).map(|value| 1.0 - value);
        let alpha = self.fraction("d").or_else(from_transparency).unwrap_or(1.0);

        let illumination = self.number("illum");
        let specular = self.color("ks").filter(|_| illumination != Some(1.0)).unwrap_or(Vec3::ZERO);
        let mut material = Material {
            name: name.to_owned(),
            double_sided: true,
            unlit: illumination == Some(0.0) && color_texture.is_some(),
            emissive: self
                .color("ke")
                .unwrap_or(Vec3::ZERO)
                .map(|value| if value < 1.0 { to_linear(value) } else { value }),
            ..Material::phong(diffuse, specular, self.number("ns").unwrap_or(0.0), alpha)
        };

        material.textures.extend(color_texture.map(|texture| (TextureSlot::Color, texture)));
        if color_texture.is_some() && material.alpha == AlphaMode::Opaque {
            material.alpha = AlphaMode::FromImage;
        }
        self.read_pbr(&mut material);
        self.read_other_textures(&mut material);
        material
    }

    fn read_pbr(&mut self, material: &mut Material) {
        if ["pr", "map_pr", "pm", "map_pm"].iter().any(|&keyword| self.offsets.contains_key(keyword)) {
            material.specular = 1.0;
        }
        material.roughness = self.fraction("pr").unwrap_or(material.roughness);
        material.metallic = self.fraction("pm").unwrap_or(0.0);
        material.clearcoat = self.fraction("pc").unwrap_or(0.0);
        material.clearcoat_roughness = self.fraction("pcr").unwrap_or(0.0);
        // An index of 1 is what exporters write when they have none, and would remove all reflection.
        material.ior = self.number("ni").filter(|&ior| ior > 1.01 && ior <= 10.0).unwrap_or(material.ior);

        let metallic = self.scalar_texture("map_pm");
        let roughness = self.scalar_texture("map_pr");
        self.importer.set_metallic_roughness(material, metallic, roughness);
    }

    fn read_other_textures(&mut self, material: &mut Material) {
        for (keyword, slot) in [("map_ks", TextureSlot::SpecularColor), ("map_ao", TextureSlot::Occlusion)] {
            material.textures.extend(self.texture(keyword).map(|texture| (slot, texture)));
        }
        if let Some(texture) = self.texture("map_ke") {
            material.textures.push((TextureSlot::Emissive, texture));
            if material.emissive == Vec3::ZERO {
                material.emissive = Vec3::ONE;
            }
        }
        if let Some(texture) = self.texture("map_d") {
            self.importer.set_opacity_texture(material, texture);
        }

        if let Some((texture, statement)) = self.texture_statement("norm") {
            material.textures.push((TextureSlot::Normal, texture));
            material.normal_scale = statement.bump_scale;
        } else if let Some((texture, statement)) = self.texture_statement("bump") {
            self.importer.set_bump_texture(material, texture);
            material.normal_scale = statement.bump_scale;
        }
    }
}

/// The warning for a statement that is not read, if it needs one.
fn complaint(keyword: &str, arguments: &str) -> Option<(Code, String)> {
    let is_zero = arguments.chars().all(|c| "0., \t".contains(c));
    match UNSUPPORTED.iter().find(|(name, _)| *name == keyword) {
        _ if is_zero || HARMLESS.contains(&keyword) => None,
        Some((_, feature)) => Some((Code::Unsupported, format!("{feature} is not supported, and is ignored"))),
        None => Some((Code::UnknownField, format!("the statement {} is not known, and is ignored", quoted(keyword)))),
    }
}
