//! Random edits, undos and redos on documents of many styles, compared with a plain model of the scene.

use std::path::Path;

use encoding_rs::WINDOWS_1252;
use glam::{Affine3A, Quat, Vec3};
use proptest::{prelude::*, sample::Index, test_runner::RngSeed};
use serde_json::{Value, json};

use super::Fixture;
use crate::{
    Code, Scene,
    formats::oxf::edit::{Edit, EditError, FileKind, Property, Saved},
    scene::{
        ImageSource, Label, Light, LightKind, NodeId, NodeKind, NodeTransform, TextureSlot, color::LINEAR,
        from_euler_xyz,
    },
};

fn document() -> Value {
    let light = |oid: &str, subtype: &str, params| json!({ "name": oid, "oid": oid, "type": "Light", "subtype": subtype, "params": params });
    let click = |element: &str| json!({ "element": element, "events": [{ "type": "click", "actionGroup": format!("on-{element}") }] });
    let toggles = |oid: &str, targets: &[&str]| {
        let actions: Value = targets.iter().map(|target| json!({ "type": "Toggle", "element": target })).collect();
        json!({ "oid": format!("on-{oid}"), "actions": actions })
    };
    json!({ "version": "1.0", "scene": {
        "oid": "s",
        "elements": [
            { "name": "Café", "oid": "room", "type": "Group", "transform": { "scale": 2, "position": [1, 2, 3] }, "children": [
                { "name": "Sign", "oid": "sign", "type": "Label", "params": { "text": "Entrée", "backgroundColor": "red" } },
                light("spot", "SpotLight", json!({ "position": { "y": "2" }, "rotation": { "x": -1 } })),
                { "name": "Camera", "oid": "eye", "type": "Camera" },
            ] },
            null,
            { "name": "Blank", "type": "Label", "transform": 7, "params": {}, "children": [] },
            light("sun", "DirectionalLight", json!({ "direction": { "x": 1, "y": 2 } })),
            light("panel", "RectAreaLight", Value::Null),
        ],
        "interaction": {
            "events": [click("room"), click("sign"), click("sun")],
            "actionGroups": [
                toggles("room", &["sign", "spot", "sun"]), toggles("sign", &["panel"]), toggles("sun", &["room", "sign"]),
            ],
        },
    } })
}

/// The same document, as various programs and people would write it.
fn styles() -> Vec<Vec<u8>> {
    let minified = document().to_string();
    let pretty = format!("{:#}\n", document());
    let commented = pretty.replace(",\n", ", // so, \"é\" }\n").replace("{\n", "{ /* [ */\n// above\n");
    let trailing_commas = pretty.replace("\"\n", "\",\n").replace("}\n ", "},\n ");
    vec![
        minified.replace(',', "\n, ").into(),
        minified.replace("},", "}, // one\n /* two */ ").replace("[]", "[ // none\n]").into(),
        minified.into(),
        format!("\u{feff}{}\0", trailing_commas.replace('\n', "\r\n")).into(),
        commented.replace('\n', "\r").replace("  ", "\t").into(),
        format!("\u{feff}{commented}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        pretty.chars().flat_map(|character| u32::from(character).to_be_bytes()).collect(),
        WINDOWS_1252.encode(&pretty).0.into_owned(),
        [b"\xef\xbb\xbf/* \xff \xe6\x9d */", pretty.as_bytes()].concat(),
    ]
}

/// What the model knows of an element.
#[derive(Clone, Debug, Default)]
struct Element {
    parent: Option<usize>,
    is_camera: bool,
    transform: NodeTransform,
    visible: bool,
    opacity: f32,
    label: Option<Label>,
    light: Option<Light>,
    /// The targets of the actions that a click on it runs.
    targets: Vec<usize>,
}

fn model_of(scene: &Scene) -> Vec<Element> {
    let element = |id: NodeId| {
        let node = &scene[id];
        let label = node.mesh.filter(|_| node.kind == NodeKind::Label).map(|mesh| {
            let texture = scene[scene[mesh].primitives[0].material].texture(TextureSlot::Color).unwrap();
            let ImageSource::Label(label) = &scene[texture.image].source else { panic!("no label") };
            (**label).clone()
        });
        let triggers = scene.triggers.iter().filter(|trigger| trigger.owner == Some(id));
        let steps = triggers.flat_map(|trigger| trigger.lists[0].steps.iter());
        Element {
            parent: node.parent.map(|parent| parent.0),
            is_camera: node.name.starts_with("Camera"),
            transform: node.transform,
            visible: node.visible,
            opacity: node.opacity,
            label,
            light: node.light(),
            targets: steps.map(|step| step.target.unwrap().0).collect(),
        }
    };
    scene.node_ids().map(element).collect()
}

fn world_from(model: &[Element], element: Option<usize>) -> Affine3A {
    element.map_or(Affine3A::IDENTITY, |index| world_from(model, model[index].parent) * model[index].transform.matrix())
}

/// Returns `None` if the element has no such property.
fn set(element: &mut Element, property: Property) -> Option<()> {
    let light = element.light.as_mut();
    let has_falloff = |light: &&mut Light| matches!(light.kind, LightKind::Point | LightKind::Spot { .. });
    match property {
        Property::Position(position) => element.transform.position = position,
        Property::Rotation(angles) => element.transform.rotation = from_euler_xyz(angles),
        Property::Scale(scale) => element.transform.scale = scale,
        Property::Visible(visible) => element.visible = visible,
        Property::Opacity(opacity) => element.opacity = light.is_none().then_some(opacity)?,
        Property::Text(text) => element.label.as_mut()?.text = text,
        Property::TextColor(color) => element.label.as_mut()?.foreground = color,
        Property::BackgroundColor(color) => element.label.as_mut()?.background = color,
        Property::FontSize(_) => unreachable!("it is not generated"),
        Property::LightColor(color) => light?.color = Vec3::from_slice(&color.map(|byte| LINEAR[usize::from(byte)])),
        Property::Intensity(intensity) => light?.intensity = intensity,
        Property::Distance(range) => light.filter(has_falloff)?.range = (range > 0.0).then_some(range),
        Property::Decay(decay) => light.filter(has_falloff)?.decay = decay,
        Property::Angle(_) | Property::Penumbra(_) | Property::Width(_) | Property::Height(_) => {
            match (&mut light?.kind, property) {
                (LightKind::Spot { inner, outer }, Property::Angle(angle)) => {
                    *inner *= angle / *outer;
                    *outer = angle;
                }
                (LightKind::Spot { inner, outer }, Property::Penumbra(share)) => *inner = *outer * (1.0 - share),
                (LightKind::Rect(size), Property::Width(width)) => size.x = width,
                (LightKind::Rect(size), Property::Height(height)) => size.y = height,
                _ => return None,
            }
        }
    }
    Some(())
}

/// Gives new numbers to the references in some elements. A target that gets none is dropped.
fn renumber(elements: &mut [Element], new_index: impl Fn(usize) -> Option<usize>) {
    for element in elements {
        element.parent = element.parent.and_then(&new_index);
        element.targets = element.targets.iter().copied().filter_map(&new_index).collect();
    }
}

/// The model after an edit, or `None` if the edit does not apply.
fn edited(model: &[Element], edit: Edit) -> Option<Vec<Element>> {
    let subtree = |start: usize| {
        let descendants = model[start + 1..].iter().take_while(|element| element.parent >= Some(start));
        start..start + 1 + descendants.count()
    };
    let blank = Element { visible: true, opacity: 1.0, ..Element::default() };

    let mut model = model.to_vec();
    match edit {
        Edit::Set { element, property } => set(&mut model[element], property)?,
        Edit::Add { transform, .. } => model.push(Element { transform, ..blank }),
        Edit::Duplicate(index) => {
            let range = subtree(index);
            let mut copies = model[range.clone()].to_vec();
            renumber(&mut copies, |old| Some(if old >= range.start { old + range.len() } else { old }));
            renumber(&mut model, |old| Some(if old >= range.end { old + range.len() } else { old }));
            model.splice(range.end..range.end, copies);
        }
        Edit::Delete(index) => {
            let range = subtree(index);
            model.drain(range.clone());
            let shifted = |old: usize| if old >= range.end { old - range.len() } else { old };
            renumber(&mut model, |old| (!range.contains(&old)).then(|| shifted(old)));
        }
        Edit::SetCamera { position, rotation, .. } => {
            if !model.iter().any(|element| element.is_camera) {
                model.push(Element { is_camera: true, ..blank });
            }
            let index = model.iter().position(|element| element.is_camera)?;
            let parent_from_world = world_from(&model, model[index].parent).inverse();
            let [back, up] = [Vec3::Z, Vec3::Y].map(|axis| parent_from_world.transform_vector3(rotation * axis));
            let right = up.cross(back).normalize();
            let back = back.normalize();
            model[index].transform.position = parent_from_world.transform_point3(position);
            model[index].transform.rotation = Quat::from_rotation_axes(right, back.cross(right), back);
        }
    }
    Some(model)
}

#[track_caller]
fn assert_matches(scene: &Scene, model: &[Element]) {
    let broken =
        [Code::DuplicateOid, Code::UnknownElement, Code::UnknownActionGroup, Code::UnknownAsset, Code::MissingAsset];
    assert!(!scene.diagnostics.iter().any(|found| broken.contains(&found.kind())), "{:?}", scene.diagnostics);
    assert_eq!(scene.nodes.len(), model.len());

    for (mut found, wanted) in model_of(scene).into_iter().zip(model) {
        let is_directional = wanted.light.is_some_and(|light| light.kind == LightKind::Directional);
        for axis in [Vec3::Z, if is_directional { Vec3::Z } else { Vec3::X }] {
            let direction = |element: &Element| element.transform.rotation * axis;
            assert!(direction(&found).abs_diff_eq(direction(wanted), 2e-3), "{found:?} {wanted:?}");
        }
        found.transform.rotation = wanted.transform.rotation;

        // These two are computed, and so may differ by rounding errors.
        if wanted.is_camera && found.transform.position.abs_diff_eq(wanted.transform.position, 1e-3) {
            found.transform.position = wanted.transform.position;
        }
        if let Some(Light { kind: LightKind::Spot { inner, .. }, .. }) = &mut found.light
            && let Some(Light { kind: LightKind::Spot { inner: wanted, .. }, .. }) = wanted.light
            && (*inner - wanted).abs() < 1e-5
        {
            *inner = wanted;
        }
        assert_eq!(format!("{found:?}"), format!("{wanted:?}"));
    }
}

#[derive(Clone, Debug)]
enum Step {
    Set(Index, Property),
    Add(bool, NodeTransform),
    Duplicate(Index),
    Delete(Index),
    SetCamera(NodeTransform),
    Undo,
    Redo,
    Save,
}

impl Step {
    fn edit(self, count: usize, folder: &Path) -> Option<Edit> {
        let pick = |index: Index| (count > 0).then(|| index.index(count));
        Some(match self {
            Self::Set(index, property) => Edit::Set { element: pick(index)?, property },
            Self::Add(true, transform) => Edit::Add { kind: FileKind::Image, file: folder.join("star.svg"), transform },
            Self::Add(false, transform) => {
                Edit::Add { kind: FileKind::Model, file: folder.join("empty.gltf"), transform }
            }
            Self::Duplicate(index) => Edit::Duplicate(pick(index)?),
            Self::Delete(index) => Edit::Delete(pick(index)?),
            Self::SetCamera(view) => {
                Edit::SetCamera { position: view.position, rotation: view.rotation, vertical_fov: 1.0 }
            }
            Self::Undo | Self::Redo | Self::Save => return None,
        })
    }
}

fn any_step() -> impl Strategy<Value = Step> {
    let vector = |min: f32| {
        let component = prop_oneof![Just(1.0), Just(2.0), min..3.0];
        prop::array::uniform3(component).prop_map(Vec3::from)
    };
    let numbers: [fn(f32) -> Property; 8] = {
        use Property::*;
        [Opacity, Intensity, Distance, Decay, Angle, Penumbra, Width, Height]
    };
    let colors: [fn([u8; 4]) -> Property; 3] = [Property::TextColor, Property::BackgroundColor, Property::LightColor];
    let property = prop_oneof![
        2 => vector(-3.0).prop_map(Property::Position),
        2 => vector(-3.0).prop_map(Property::Rotation),
        2 => vector(0.5).prop_map(Property::Scale),
        1 => any::<bool>().prop_map(Property::Visible),
        3 => "[a\"\\\\\n/é€ж]{0,4}".prop_map(Property::Text),
        3 => (0..3_usize, any::<[u8; 4]>()).prop_map(move |(which, color)| colors[which](color)),
        8 => (0..8_usize, 0.01..1.0_f32).prop_map(move |(which, number)| numbers[which](number)),
    ];
    let transform = || {
        (vector(-3.0), vector(-3.0), vector(0.5)).prop_map(|(position, angles, scale)| NodeTransform {
            position,
            rotation: from_euler_xyz(angles),
            scale,
        })
    };
    prop_oneof![
        16 => (any::<Index>(), property).prop_map(|(index, property)| Step::Set(index, property)),
        2 => (any::<bool>(), transform()).prop_map(|(is_image, transform)| Step::Add(is_image, transform)),
        3 => any::<Index>().prop_map(Step::Duplicate),
        3 => any::<Index>().prop_map(Step::Delete),
        1 => transform().prop_map(Step::SetCamera),
        3 => Just(Step::Undo),
        2 => Just(Step::Redo),
        1 => Just(Step::Save),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 50, ..Default::default() })]

    #[test]
    fn the_saved_file_is_the_edited_scene_and_undoing_gives_the_first_bytes(
        steps in prop::collection::vec(any_step(), 10..50),
    ) {
        for original in styles() {
            let mut fixture = Fixture::new(&original);
            let mut history = vec![model_of(&fixture.scene())];
            let mut present = 0_usize;

            for step in steps.clone() {
                let file = &mut fixture.file;
                match step {
                    Step::Undo => {
                        file.undo();
                        present = present.saturating_sub(1);
                    }
                    Step::Redo => {
                        file.redo();
                        present = (present + 1).min(history.len() - 1);
                    }
                    Step::Save => {
                        prop_assert_eq!(file.save().unwrap(), Saved::Written);
                        assert_matches(&fixture.scene(), &history[present]);
                    }
                    _ => {
                        let Some(edit) = step.edit(history[present].len(), fixture.folder.path()) else { continue };
                        let before = file.bytes().clone();
                        match (file.apply(edit.clone()), edited(&history[present], edit)) {
                            (Ok(_), Some(model)) if *file.bytes() != before => {
                                present += 1;
                                history.truncate(present);
                                history.push(model);
                            }
                            (Ok(_), Some(model)) => assert_matches(&fixture.scene(), &model),
                            (Err(EditError::NotApplicable(_)), None) => {}
                            mismatch => panic!("{mismatch:?}"),
                        }
                    }
                }
            }

            fixture.file.save().unwrap();
            assert_matches(&crate::load(fixture.file.path(), &Default::default()).unwrap(), &history[present]);
            while fixture.file.can_undo() {
                fixture.file.undo();
            }
            prop_assert_eq!(&fixture.file.bytes()[..], &original[..]);
        }
    }
}
