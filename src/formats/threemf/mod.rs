//! 3MF: a ZIP archive of XML model parts, with the materials and the production extension, and a slicer's settings.

mod build;
mod filaments;
mod mesh;
mod objects;
mod paint;
mod project;
mod properties;
#[cfg(test)]
mod tests;
mod textures;

use std::{collections::HashMap, sync::Arc};

use filaments::Filaments;
use percent_encoding::percent_decode_str;
use project::{ProjectObject, Settings};
use roxmltree::Node;

use super::{Context, import::Importer, xml};
use crate::{
    scene::{Code, Diagnostic, MeshId, Scene, SourceLocation, quoted},
    source::{
        Source, SourceError, Unreadable,
        archive::{self, Archive},
        coordinates::parse_units,
        text::Text,
    },
};

/// Where the root model part is if the package's relationships do not say.
const USUAL_ROOT: &str = "3D/3dmodel.model";
/// What the namespaces of the supported extensions contain.
const EXTENSIONS: &[&str] = &["/core/", "/material/", "/production/"];

pub(super) fn recognises(bytes: &[u8]) -> bool {
    let is_model = |name: &[u8]| name.ends_with(b".model");
    archive::has_entry(bytes, |name| name == b"[content_types].xml") && archive::has_entry(bytes, is_model)
}

/// An object, by the path of its part in lower case and its id there.
type ObjectKey = (String, String);

/// One use of an object: a build item, or a component of another object.
struct Instance {
    object: ObjectKey,
    parent_from_object: glam::DAffine3,
    location: SourceLocation,
    /// They win over the object's own.
    settings: Settings,
}

#[derive(Default)]
struct Object {
    settings: Settings,
    mesh: Option<MeshId>,
    components: Vec<Instance>,
}

/// What a model part holds besides its objects.
struct Model {
    meters_per_unit: f64,
    items: Vec<Instance>,
    /// The other parts that its items and components name.
    other_parts: Vec<(String, SourceLocation)>,
}

struct Package<'a> {
    importer: Importer<'a>,
    archive: Arc<Archive>,
    objects: HashMap<ObjectKey, Object>,
    filaments: Filaments,
}

/// A model part that is being read.
struct Part<'a> {
    /// As in an [`ObjectKey`].
    key: String,
    text: &'a Text,
}

impl Part<'_> {
    fn location(&self, element: Node) -> SourceLocation {
        self.text.location(element.range().start)
    }
}

pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let archive = Arc::new(Archive::open(source, context.fetcher)?);
    let importer = Importer::new(source, context.fetcher);
    let mut package = Package { importer, archive, objects: HashMap::new(), filaments: Filaments::default() };
    package.filaments = Filaments::read(&package);
    project::warn_of_changes_by_height(&package);

    let root_path = package.root_path();
    let root = package.read_part(&root_path, &package.open(&root_path)?, project::read_objects(&package))?;

    // Only the root part may name objects in others.
    let mut read_parts = std::collections::HashSet::from([part_key(&root_path)]);
    for (path, location) in root.other_parts.iter().filter(|(path, _)| read_parts.insert(part_key(path))) {
        match package.open(path) {
            Ok(part) => {
                if let Err(error) = package.read_part(path, &part, HashMap::new()) {
                    package.importer.warn(
                        location.clone(),
                        Code::BadAsset,
                        format_args!("cannot use {}", error.cause()),
                    );
                }
            }
            Err(error) => package.importer.warn(location.clone(), Code::MissingAsset, error),
        }
    }

    build::add_items(&mut package, &root)?;
    package.importer.finish_with_geometry()
}

fn part_key(path: &str) -> String {
    percent_decode_str(path.trim_start_matches('/')).decode_utf8_lossy().to_lowercase()
}

/// An element's children with this name, in any namespace.
fn children<'a, 'i>(element: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    element.children().filter(move |child| child.tag_name().name() == name)
}

/// The attribute with this name, in any namespace.
fn attribute<'a>(element: Node<'a, '_>, name: &str) -> Option<&'a str> {
    element.attributes().find(|attribute| attribute.name() == name).map(|attribute| attribute.value().trim())
}

/// A finite number, which may have a decimal comma.
fn number(text: &str) -> Option<f64> {
    let number: f64 = text.parse().or_else(|_| text.replace(',', ".").parse()).ok()?;
    (number as f32).is_finite().then_some(number)
}

impl Package<'_> {
    /// Opens a part. Writers differ in whether the names in the archive are percent-encoded.
    fn open(&self, path: &str) -> Result<Source, Unreadable> {
        let open = |path: &str| self.importer.fetcher.open(self.archive.locate(path));
        open(path).or_else(|_| open(&percent_decode_str(path).decode_utf8_lossy()))
    }

    /// Opens a part that a package need not have. One that is there and cannot be read gets a warning.
    fn open_optional(&self, path: &str) -> Option<Source> {
        match self.open(path) {
            Ok(source) => return Some(source),
            Err(Unreadable { cause: SourceError::NotFound, .. }) => {}
            Err(error) => self.importer.warn(self.importer.file(), Code::BadAsset, error),
        }
        None
    }

    fn root_path(&self) -> String {
        let from_relationships = || {
            let text = xml::decode(&self.open("_rels/.rels").ok()?, &self.importer.report);
            let document = xml::parse(&text).ok()?;
            let is_model = |link: &Node| attribute(*link, "Type").is_some_and(|kind| kind.ends_with("/3dmodel"));
            let link = children(document.root_element(), "Relationship").find(is_model)?;
            attribute(link, "Target").map(str::to_owned)
        };
        from_relationships().unwrap_or_else(|| USUAL_ROOT.into())
    }

    /// Adds a part's objects to the package's. `project` has a slicer's settings for them, by id.
    fn read_part(
        &mut self,
        path: &str,
        source: &Source,
        mut project: HashMap<String, ProjectObject>,
    ) -> Result<Model, Diagnostic> {
        let text = xml::decode(source, &self.importer.report);
        let repaired;
        let (document, text) = match xml::parse(&text) {
            Ok(document) => (document, &text),
            Err(error) => {
                repaired = xml::declare_missing_prefixes(&text).ok_or_else(|| error.clone())?;
                self.importer.warn(
                    *error.location,
                    Code::Syntax,
                    format_args!("{}; it is read all the same", error.message),
                );
                (xml::parse(&repaired)?, &repaired)
            }
        };
        let part = Part { key: part_key(path), text };
        let root = document.root_element();
        self.check_extensions(&part, root);

        let mut model =
            Model { meters_per_unit: self.read_unit(&part, root), items: Vec::new(), other_parts: Vec::new() };
        let resources: Vec<Node> =
            children(root, "resources").flat_map(|list| list.children()).filter(Node::is_element).collect();
        let mut properties = properties::Properties::read(&resources, &part, self);

        for &element in resources.iter().filter(|element| element.tag_name().name() == "object") {
            let settings = attribute(element, "id").and_then(|id| project.remove(id)).unwrap_or_default();
            self.add_object(element, settings, &part, &mut properties, &mut model);
        }

        let items = children(root, "build").flat_map(|build| children(build, "item"));
        model.items = items.map(|item| self.read_instance(item, &part, &mut model)).collect();
        Ok(model)
    }

    fn check_extensions(&self, part: &Part, root: Node) {
        for prefix in attribute(root, "requiredextensions").unwrap_or_default().split_whitespace() {
            let namespace = root.lookup_namespace_uri(Some(prefix)).unwrap_or(prefix);
            if !EXTENSIONS.iter().any(|known| namespace.contains(known)) {
                let message =
                    format!("the extension {} is not supported, so the model is drawn without it", quoted(namespace));
                self.importer.warn(part.location(root), Code::Unsupported, message);
            }
        }
    }

    fn read_unit(&self, part: &Part, root: Node) -> f64 {
        let unit = attribute(root, "unit").unwrap_or("millimeter");
        parse_units(unit).unwrap_or_else(|| {
            let message = format!("{} is not a known unit, so millimetres are used", quoted(unit));
            self.importer.warn(part.location(root), Code::UnknownType, message);
            0.001
        })
    }

    fn read_instance(&self, element: Node, part: &Part, model: &mut Model) -> Instance {
        let location = part.location(element);
        let path = attribute(element, "path");
        model.other_parts.extend(path.map(|path| (path.to_owned(), location.clone())));

        let matrix = attribute(element, "transform").and_then(|text| {
            let numbers: Option<Vec<f64>> = text.split_whitespace().map(number).collect();
            let columns = numbers.and_then(|numbers| <[f64; 12]>::try_from(numbers).ok());
            if columns.is_none() {
                self.importer.warn(
                    location.clone(),
                    Code::BadTransform,
                    "the transform is not twelve numbers, and is ignored",
                );
            }
            columns.as_ref().map(glam::DAffine3::from_cols_array)
        });

        let id = attribute(element, "objectid").unwrap_or_default().to_owned();
        let object = (path.map_or_else(|| part.key.clone(), part_key), id);
        Instance { object, parent_from_object: matrix.unwrap_or_default(), location, settings: Settings::default() }
    }
}
