//! Objects, and the volumes that a slicer divides them into. Each volume becomes a component.

use std::{collections::HashMap, ops::RangeInclusive};

use glam::DAffine3;
use roxmltree::Node;

use super::{
    Instance, Model, Object, Package, Part, attribute, children,
    mesh::{MeshReader, triangle_elements},
    project::{ProjectObject, Settings},
    properties::Properties,
};
use crate::scene::{Code, MeshId, SourceLocation};

impl Package<'_> {
    pub(super) fn add_object(
        &mut self,
        element: Node,
        project: ProjectObject,
        part: &Part,
        properties: &mut Properties,
        model: &mut Model,
    ) {
        let id = attribute(element, "id").unwrap_or_default();
        let mut object = Object { settings: project.settings, ..Object::default() };
        if object.settings.name.is_empty() {
            object.settings.name = attribute(element, "name").unwrap_or_default().to_owned();
        }

        let components = children(element, "components").flat_map(|list| children(list, "component"));
        object.components = components.map(|component| self.read_instance(component, part, model)).collect();
        assign_settings(&mut object.components, project.components);

        if let Some(mesh) = children(element, "mesh").next() {
            let (sizes, volumes) = self.divide(mesh, project.ranges, part);
            let mut reader =
                MeshReader { part, properties, filaments: &mut self.filaments, importer: &mut self.importer };
            let meshes = reader.read(element, mesh, &sizes);

            if let ([mesh], [volume]) = (&meshes[..], &volumes[..]) {
                object.mesh = Some(*mesh);
                object.settings.filament = volume.filament.or(object.settings.filament);
            } else {
                let add = |(mesh, settings)| self.add_volume(mesh, settings, part.location(element));
                object.components.extend(meshes.into_iter().zip(volumes).map(add));
            }
        }
        self.objects.entry((part.key.clone(), id.to_owned())).or_insert(object);
    }

    /// Makes an object of a volume, in a part that has no path.
    fn add_volume(&mut self, mesh: MeshId, settings: Settings, location: SourceLocation) -> Instance {
        let key = (String::new(), mesh.0.to_string());
        self.objects.insert(key.clone(), Object { mesh: Some(mesh), ..Object::default() });
        Instance { object: key, parent_from_object: DAffine3::IDENTITY, location, settings }
    }

    /// Each volume's number of triangles and its settings. There is one, unless the ranges cover the mesh in order.
    fn divide(
        &self,
        mesh: Node,
        ranges: Vec<(RangeInclusive<usize>, Settings)>,
        part: &Part,
    ) -> (Vec<usize>, Vec<Settings>) {
        let count = triangle_elements(mesh).count();
        let follow = |next: usize, (range, _): &(RangeInclusive<usize>, _)| {
            (*range.start() == next && (next..count).contains(range.end())).then(|| range.end() + 1)
        };

        if !ranges.is_empty() {
            if ranges.iter().try_fold(0, follow) == Some(count) {
                return ranges.into_iter().map(|(range, settings)| (range.count(), settings)).unzip();
            }
            let message = format!("the slicer's volumes do not match the mesh's {count} triangles, and are ignored");
            self.importer.warn(part.location(mesh), Code::Count, message);
        }
        (vec![count], vec![Settings::default()])
    }
}

/// Matches settings to components by the ids of their objects. Those with the same id are matched in order.
fn assign_settings(components: &mut [Instance], settings: Vec<(String, Settings)>) {
    let mut by_id: HashMap<String, Vec<Settings>> = HashMap::new();
    for (id, settings) in settings.into_iter().rev() {
        by_id.entry(id).or_default().push(settings);
    }
    for component in components {
        let (_, id) = &component.object;
        component.settings = by_id.get_mut(id).and_then(Vec::pop).unwrap_or_default();
    }
}
