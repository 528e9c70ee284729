//! Writes .babylon files briefly.

use super::*;

/// A square, 1 wide, that faces Babylon's -Z, and so the view of [`picture::FRONT`].
pub fn square(name: &str, more: Value) -> Value {
    let square = json!({
        "name": name, "id": name, "materialId": "M", "normals": ([0, 0, -1].repeat(4)), "uvs": [0, 0, 1, 0, 1, 1, 0, 1],
        "positions": [-0.5, -0.5, 0, 0.5, -0.5, 0, 0.5, 0.5, 0, -0.5, 0.5, 0], "indices": [0, 1, 2, 0, 2, 3],
    });
    merged(square, more)
}

pub fn merged(base: Value, more: Value) -> Value {
    more.as_object().unwrap().iter().fold(base, |base, (key, value)| base.with(key, value.clone()))
}

/// One square in a matte white material `M`, lit face-on, unless `material` and `more` say otherwise.
pub fn world(material: Value, more: Value) -> Value {
    let (material, sun) = (
        merged(json!({ "id": "M", "name": "M", "specular": [0, 0, 0] }), material),
        json!({ "id": "L", "name": "L", "type": 1, "direction": [0, 0, 1] }),
    );
    merged(json!({ "materials": [material], "lights": [sun], "meshes": [square("A", json!({}))] }), more)
}

/// A node of the Actions Builder. Its properties are written as `NAME=VALUE`, with spaces between them.
pub fn action(name: &str, properties: &str, children: impl IntoIterator<Item = Value>) -> Value {
    let property = |(name, value): (&str, &str)| json!({ "name": name, "value": value, "targetType": if value == "M" { "MaterialProperties" } else { "MeshProperties" } });
    let properties: Vec<Value> =
        properties.split_whitespace().map(|pair| property(pair.split_once('=').unwrap())).collect();
    json!({ "name": name, "properties": properties, "children": Vec::from_iter(children) })
}

pub fn actions(triggers: impl IntoIterator<Item = Value>) -> Value {
    json!({ "actions": { "type": 3, "children": Vec::from_iter(triggers) } })
}

/// An animation from one value to another over a second.
pub fn animation(property: &str, [from, to]: [&[f64]; 2]) -> Value {
    let keys = json!([{ "frame": 0, "values": from }, { "frame": 30, "values": to }]);
    json!([{ "property": property, "dataType": u8::from(from.len() == 3), "framePerSecond": 30, "loopBehavior": 1, "keys": keys }])
}

impl Folder {
    /// Draws .babylon files in one go, and expects no warning.
    pub fn render_babylon<const N: usize>(&self, worlds: [Value; N], options: &str) -> [Picture; N] {
        let names: Vec<String> = (0..N).map(|index| format!("{index}.babylon")).collect();
        names.iter().zip(&worlds).for_each(|(name, world)| _ = self.write(name, world.to_string()));
        self.oxplay(&format!("render {} -o out/ {options}", names.join(" "))).clean_or_empty();
        std::array::from_fn(|index| self.picture(&format!("out/{index}.png")))
    }

    /// As [`Folder::run`].
    pub fn run_babylon(&self, world: &Value, script: &str) -> Ran {
        self.write("s.babylon", world.to_string())
            .write("script", script.replace(';', "\n"))
            .oxplay("run s.babylon --script script")
    }
}
