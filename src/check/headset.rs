//! Notes what will be slow in a headset, which draws the scene twice in each of 90 frames a second.
//!
//! The budgets are rules of thumb for a mid-range desktop GPU. `docs/authoring.md` lists them.

use std::collections::HashSet;

use crate::{
    image,
    scene::{AlphaMode, Code, Diagnostic, Image, ImageSource, Light, LightKind, Mesh, Scene, Severity, SourceLocation},
};

const SHADOW_MAPS: usize = 10;
const TRIANGLES: usize = 2_000_000;
const DRAW_CALLS: usize = 2000;
const GLASS_SURFACES: usize = 8;
const BLENDED_SURFACES: usize = 200;
const TEXTURE_SIDE: u32 = 4096;
const TEXTURE_MEBIBYTES: u64 = 1024;

/// A note for each budget that the scene in this file goes beyond.
pub(super) fn notes(scene: &Scene, file: &str) -> Vec<Diagnostic> {
    let mut notes = frame_notes(&FrameCost::of(scene, scene.shadows.enabled), file);
    notes.extend(texture_notes(scene, file));
    notes
}

fn note(location: SourceLocation, message: String) -> Diagnostic {
    location.diagnostic(Severity::Note, Code::SlowInHeadset, message)
}

/// What drawing a scene takes as it starts, with all of it in view. What is hidden takes nothing.
#[derive(Default)]
struct FrameCost {
    shadow_maps: usize,
    triangles: usize,
    /// One for each primitive, since its instances are drawn together.
    draw_calls: usize,
    /// Instances of primitives: all, and those of two costly kinds.
    surfaces: usize,
    glass_surfaces: usize,
    blended_surfaces: usize,
}

impl FrameCost {
    /// The outermost scene decides whether there are shadows, also for the lights in its models.
    fn of(scene: &Scene, has_shadows: bool) -> Self {
        let meshes: Vec<Self> = scene.meshes.iter().map(|mesh| Self::of_mesh(mesh, scene)).collect();
        let models: Vec<Self> = scene.models.iter().map(|model| Self::of(model, has_shadows)).collect();
        let mut drawn_meshes = HashSet::new();
        let mut drawn_models = HashSet::new();

        let mut total = Self::default();
        // Each node's opacity, with that of its ancestors. `None` if it is hidden.
        let mut opacities: Vec<Option<f32>> = Vec::with_capacity(scene.nodes.len());
        for node in &scene.nodes {
            let inherited = node.parent.map_or(Some(1.0), |parent| opacities[parent.0]);
            let opacity = inherited.filter(|_| node.visible).map(|inherited| inherited * node.opacity);
            opacities.push(opacity);
            let Some(opacity) = opacity else { continue };

            total.shadow_maps += node.light().map_or(0, |light| shadow_maps(light, has_shadows));
            let mesh_opacity = opacity * node.flags().mesh_opacity;
            if let Some(mesh) = node.mesh.filter(|_| node.flags().mesh_visible && mesh_opacity > 0.0) {
                total.add_instance(&meshes[mesh.0], mesh_opacity, drawn_meshes.insert(mesh));
            }
            if let Some(model) = node.model.filter(|_| opacity > 0.0) {
                total.add_instance(&models[model.0], opacity, drawn_models.insert(model));
            }
        }
        total
    }

    fn of_mesh(mesh: &Mesh, scene: &Scene) -> Self {
        let mut cost = Self { draw_calls: mesh.primitives.len(), surfaces: mesh.primitives.len(), ..Self::default() };
        for primitive in &mesh.primitives {
            let material = &scene[primitive.material];
            cost.triangles += primitive.triangle_count();
            cost.glass_surfaces += usize::from(material.transmission > 0.0);
            cost.blended_surfaces += usize::from(material.alpha == AlphaMode::Blend);
        }
        cost
    }

    /// Adds one instance of a mesh or a model.
    fn add_instance(&mut self, instance: &Self, opacity: f32, is_first: bool) {
        self.shadow_maps += instance.shadow_maps;
        self.triangles = self.triangles.saturating_add(instance.triangles);
        self.draw_calls += if is_first { instance.draw_calls } else { 0 };
        self.surfaces += instance.surfaces;
        self.glass_surfaces += instance.glass_surfaces;
        self.blended_surfaces += if opacity < 1.0 { instance.surfaces } else { instance.blended_surfaces };
    }
}

/// How many times a light has the scene drawn again.
fn shadow_maps(light: Light, has_shadows: bool) -> usize {
    let casts_shadows = light.per_mesh.map_or(has_shadows, |per_mesh| per_mesh.shadow_darkness.is_some());
    match light.kind {
        _ if !casts_shadows => 0,
        // The faces of a cube map.
        LightKind::Point => 6,
        // Its cascades.
        LightKind::Directional => 2,
        LightKind::Spot { .. } => 1,
        LightKind::Rect(_) | LightKind::Hemisphere => 0,
    }
}

fn frame_notes(cost: &FrameCost, file: &str) -> Vec<Diagnostic> {
    let mut notes = Vec::new();
    let mut check = |found: usize, what: &str, budget: usize, advice: &str| {
        if found > budget {
            let message = format!("a frame draws {found} {what}, and a headset's budget is {budget}; {advice}");
            notes.push(note(SourceLocation::file(file), message));
        }
    };

    let advice = "a point light takes 6, a directional light 2 and a spot light 1, so use fewer lights, or spot lights";
    check(cost.shadow_maps, "shadow maps", SHADOW_MAPS, advice);
    check(cost.triangles, "triangles", TRIANGLES, "simplify the meshes, or hide what is not needed yet");
    let advice = "each takes a draw call, so join those that share a material, or reuse one mesh for many nodes";
    check(cost.draw_calls, "different meshes", DRAW_CALLS, advice);
    let advice = "each may copy the whole view, so join them, or use alpha blending in place of transmission";
    check(cost.glass_surfaces, "glass surfaces", GLASS_SURFACES, advice);
    let advice = "they are sorted and hide nothing behind them, so make them opaque or alpha-masked";
    check(cost.blended_surfaces, "blended surfaces", BLENDED_SURFACES, advice);
    notes
}

/// An image file that a material uses.
struct TextureFile<'a> {
    image: &'a Image,
    width: u32,
    height: u32,
}

impl TextureFile<'_> {
    /// On the GPU: four bytes a pixel, and a third more for mipmaps.
    fn bytes(&self) -> u64 {
        u64::from(self.width) * u64::from(self.height) * 16 / 3
    }
}

/// Appends the textures of a scene and its models. Hidden ones count, since they are loaded too.
fn collect_textures<'a>(scene: &'a Scene, textures: &mut Vec<TextureFile<'a>>) {
    let mut seen = HashSet::new();
    for (_, texture) in scene.materials.iter().flat_map(|material| &material.textures) {
        let image = &scene[texture.image];
        if seen.insert(texture.image)
            && let ImageSource::File { bytes, .. } = &image.source
            && let Some([width, height]) = image::dimensions(bytes)
        {
            textures.push(TextureFile { image, width, height });
        }
    }
    for model in &scene.models {
        collect_textures(model, textures);
    }
}

fn texture_notes(scene: &Scene, file: &str) -> Vec<Diagnostic> {
    let mut textures = Vec::new();
    collect_textures(scene, &mut textures);
    let mut notes = Vec::new();

    let mebibytes = textures.iter().map(TextureFile::bytes).sum::<u64>() >> 20;
    if mebibytes > TEXTURE_MEBIBYTES {
        let message = format!(
            "{} textures take {mebibytes} MiB of GPU memory, and a headset's budget is {TEXTURE_MEBIBYTES}; \
             halving a texture's sides saves three quarters of it",
            textures.len()
        );
        notes.push(note(SourceLocation::file(file), message));
    }

    textures.retain(|texture| texture.width.max(texture.height) > TEXTURE_SIDE);
    if let Some(TextureFile { image, width, height }) = textures.iter().max_by_key(|texture| texture.bytes()) {
        let name = image.source.file_name().unwrap_or_default();
        let others = match textures.len() {
            1 => String::new(),
            count => format!(" ({count} textures are too large in all)"),
        };
        let message = format!(
            "the texture {name} has {width}x{height} pixels, and a headset's budget is {TEXTURE_SIDE} a side; \
             scale it down{others}"
        );
        // An image that a reader has generated has no location.
        let location = if image.location.file.is_empty() { SourceLocation::file(file) } else { image.location.clone() };
        notes.push(note(location, message));
    }
    notes
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use ::image::{DynamicImage, GrayImage};
    use glam::Vec3;
    use serde_json::json;

    use super::*;
    use crate::{
        LoadOptions,
        scene::{Material, Node, Primitive},
    };

    /// The figure that each note starts with, and what it counts.
    fn findings(scene: &Scene) -> Vec<String> {
        let finding = |note: Diagnostic| note.message.split(',').next().unwrap().replace("a frame draws ", "");
        notes(scene, "test").into_iter().map(finding).collect()
    }

    /// Cubes that each have a mesh of their own.
    fn cubes(count: usize, material: Material) -> Scene {
        let mut scene = Scene::default();
        let material = scene.add_material(material);
        for _ in 0..count {
            let mesh = scene.add_mesh(Primitive::cuboid(Vec3::ONE, material).into());
            scene.add_node(Node { mesh: Some(mesh), ..Node::default() });
        }
        scene
    }

    /// Instances of a model, in a group that is the first node.
    fn instances(count: usize, model: Scene) -> Scene {
        let mut scene = Scene::default();
        let model = scene.add_model(Arc::new(model));
        let group = scene.add_node(Node::default());
        for _ in 0..count {
            scene.add_node(Node { parent: Some(group), model: Some(model), ..Node::default() });
        }
        scene
    }

    fn with_images(sizes: &[[u32; 2]]) -> Scene {
        let mut scene = Scene::default();
        for &[width, height] in sizes {
            let pixels = DynamicImage::from(GrayImage::new(width, height));
            scene.add_image_plane(image::from_pixels(&format!("{width}.png"), &pixels), 1.0);
        }
        scene
    }

    #[test]
    fn lights_are_noted_only_if_they_cast_shadows() {
        let folder = tempfile::tempdir().unwrap();
        let check = |subtypes: &[&str], shadows: bool| {
            let light = |(oid, subtype)| json!({ "oid": oid, "name": "Lamp", "type": "Light", "subtype": subtype });
            let elements = Vec::from_iter(subtypes.iter().enumerate().map(light));
            let scene = json!({ "oid": "s", "elements": elements, "shadows": { "enabled": shadows } });
            let path = folder.path().join("lamps.oxf");
            std::fs::write(&path, json!({ "version": "1.0", "scene": scene }).to_string()).unwrap();
            crate::check(path, &LoadOptions::default())
        };

        assert_eq!(check(&["PointLight", "DirectionalLight", "DirectionalLight"], true), []);
        assert_eq!(check(&["PointLight"; 9], false), []);
        let found = check(&["PointLight", "DirectionalLight", "DirectionalLight", "SpotLight"], true);
        let [note] = &found[..] else { panic!("there is not one note") };
        assert_eq!((note.severity, note.code), (Severity::Note, "slow-in-headset"));
        assert!(note.message.starts_with("a frame draws 11 shadow maps, and a headset's budget is 10; "), "{note}");
        assert!(note.file().ends_with("lamps.oxf"));
    }

    #[test]
    fn instances_add_triangles_but_no_draw_calls_and_hidden_ones_add_nothing() {
        assert_eq!(findings(&cubes(2000, Material::default())), [""; 0]);
        assert_eq!(findings(&instances(2, cubes(2001, Material::default()))), ["2001 different meshes"]);

        let mut crowd = instances(2000, cubes(100, Material::default()));
        assert_eq!(findings(&crowd), ["2400000 triangles"]);
        crowd.nodes[0].visible = false;
        assert_eq!(findings(&crowd), [""; 0]);
    }

    #[test]
    fn glass_blending_and_fading_count_for_each_instance() {
        let glass = Material { transmission: 1.0, ..Material::default() };
        assert_eq!(findings(&instances(3, cubes(3, glass))), ["9 glass surfaces"]);
        let blended = Material { alpha: AlphaMode::Blend, ..Material::default() };
        assert_eq!(findings(&instances(67, cubes(3, blended))), ["201 blended surfaces"]);

        let mut faded = instances(67, cubes(3, Material::default()));
        faded.nodes[0].opacity = 0.5;
        assert_eq!(findings(&faded), ["201 blended surfaces"]);
    }

    #[test]
    fn the_largest_oversized_texture_is_named() {
        assert_eq!(findings(&with_images(&[[4096, 1]])), [""; 0]);

        let found = notes(&instances(2, with_images(&[[4097, 1], [2, 5000], [4096, 8]])), "test");
        let wanted = "the texture 2.png has 2x5000 pixels, and a headset's budget is 4096 a side; \
                      scale it down (2 textures are too large in all)";
        assert_eq!((found.len(), found[0].file(), &*found[0].message), (1, "test", wanted));
    }

    #[test]
    fn textures_are_added_up_with_their_mipmaps() {
        let mut scene = with_images(&[[1024, 1024]]);
        for _ in 1..195 {
            scene.add_image_plane(scene.images[0].clone(), 1.0);
        }
        assert_eq!(findings(&scene), ["195 textures take 1039 MiB of GPU memory"]);
    }

    #[test]
    fn the_demos_and_the_templates_are_within_every_budget() {
        let templates = std::fs::read_dir("assets/templates").unwrap().map(|entry| entry.unwrap().path());
        for folder in templates.chain(["assets/demo", "assets/playground", "assets/starter"].map(Into::into)) {
            let files = std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
            let scenes = Vec::from_iter(files.filter(|path| path.extension().is_some_and(|ending| ending == "oxf")));
            assert!(!scenes.is_empty(), "{}", folder.display());
            for path in scenes {
                assert_eq!(notes(&crate::load(&path, &LoadOptions::default()).unwrap(), ""), [], "{}", path.display());
            }
        }
    }
}
