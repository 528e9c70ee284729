use std::time::Duration;

use bevy::prelude::*;
use serde_json::json;

use crate::{
    player::{self, Element, OxplayPlugin, Viewer},
    testing::{self, allocations::allocations_in},
};

#[test]
fn a_steady_tick_allocates_nothing_on_entities_either() {
    let color = "/materials/0/pbrMetallicRoughness/baseColorFactor";
    let selectable = "/nodes/0/extensions/KHR_node_selectability/selectable";
    let nodes = json!([
        { "op": "event/onTick", "to": { "out": 2 } },
        { "op": "math/combine3", "in": { "a": "#0.timeSinceStart", "b": 0.0, "c": 0.0 } },
        { "op": "pointer/set", "config": { "pointer": "/nodes/0/translation", "type": "float3" }, "in": { "value": "#1" }, "to": { "out": 5 } },
        { "op": "pointer/get", "config": { "pointer": color, "type": "float4" } },
        { "op": "math/neg", "in": { "a": "#3" } },
        { "op": "pointer/set", "config": { "pointer": color, "type": "float4" }, "in": { "value": "#4" }, "to": { "out": 8 } },
        { "op": "pointer/get", "config": { "pointer": selectable, "type": "bool" } },
        { "op": "math/not", "in": { "a": "#6" } },
        { "op": "pointer/set", "config": { "pointer": selectable, "type": "bool" }, "in": { "value": "#7" } },
    ]);
    let document = json!({
        "extensionsUsed": ["KHR_interactivity", "KHR_node_selectability"],
        "nodes": [{}],
        "materials": [{ "name": "A name is a string on the heap", "pbrMetallicRoughness": {} }],
        "graph": { "nodes": nodes },
    });
    let scene = testing::read(testing::graph::gltf(document).to_string()).unwrap();
    assert!(scene.graph.is_some(), "{:?}", scene.diagnostics);

    let mut app = App::new();
    app.add_plugins((MinimalPlugins, AssetPlugin::default(), OxplayPlugin { manual_clock: true }));
    app.finish();
    let world = app.world_mut();
    let root = world.spawn(Transform::IDENTITY).id();
    world.spawn(Viewer);
    player::loading::play_blocking(world, root, scene);
    for _ in 0..3 {
        player::tick(world, Duration::from_secs(1));
    }

    let mut system = IntoSystem::into_system(super::advance);
    system.initialize(world);
    system.run((), world).unwrap();
    assert_eq!(allocations_in(|| system.run((), world).unwrap()), 0);

    let mut elements = world.query::<(&Element, &Transform)>();
    let (_, transform) = elements.iter(world).find(|(element, _)| element.id == "0").unwrap();
    assert_eq!(transform.translation.x, 4.0);
}
