//! A second eye that shares the first's culling and shadow maps.

#[path = "../../src/xr/stereo.rs"]
mod sharing;

use bevy::{camera::RenderTarget, prelude::*, render::render_resource::TextureFormat};
use oxplay::player::Viewer;

use crate::support::{
    self, Build, Folder, Gltf, Oxf,
    host::{Host, SIDE},
    json, light,
    picture::{BLACK, is_like},
    scene::xyz,
    showing,
};

#[test]
fn the_second_eye_sees_what_it_would_alone_even_where_the_first_does_not() {
    let _busy = support::busy();
    let folder = Folder::new();
    folder.write("white.gltf", Gltf::square([255; 3]).text()).write("red.gltf", Gltf::square([255, 0, 0]).text());
    let scene = Oxf::new([
        showing("Wall", "white.gltf").sized(8.0),
        showing("Middle", "red.gltf").at(-0.5, 0.6, 0.5).sized(0.6),
        // Out of the first eye's view.
        showing("Right", "red.gltf").at(1.2, -0.6, 0.5).sized(0.5),
        light("DirectionalLight", json!({ "direction": xyz(-1.0, 1.0, 1.0) })),
    ]);
    folder.write("scene.oxf", scene.ambient(0.0).with("shadows", json!({ "enabled": true })).text());

    let mut host = Host::rendering(&folder, |app| {
        app.add_plugins(sharing::plugin);
    });
    host.play("scene.oxf", default());
    let world = host.world_mut();
    let second = world.query_filtered::<Entity, With<Viewer>>().single(world).unwrap();
    world.entity_mut(second).insert(Projection::default());
    let is_shadow = |color| is_like(color, BLACK, 60);
    let alone = host.sees("shadows", |picture| {
        picture.patch(is_shadow).is_some_and(|shadows| (200..1000).contains(&shadows.count))
    });
    assert!(alone.patch(is_shadow).unwrap().middle()[0] > SIDE / 2);

    // Parallel, and turned outwards as in a headset with canted displays.
    for yaw in [0.0, 0.2] {
        let world = host.world_mut();
        let image = Image::new_target_texture(SIDE, SIDE, TextureFormat::Rgba8UnormSrgb, None);
        let target = RenderTarget::from(world.resource_mut::<Assets<Image>>().add(image));
        let pose = Transform::from_xyz(-1.5, 0.0, 5.0).with_rotation(Quat::from_rotation_y(yaw));
        let first = world.spawn((Camera3d::default(), Camera { order: -1, ..default() }, target, pose)).id();
        world.entity_mut(second).insert(sharing::SecondEye { first });

        let shared = host.frames(5).next_frame();
        assert!(shared.differences(&alone) < 40, "{yaw}: {}", shared.differences(&alone));
        host.world_mut().entity_mut(second).remove::<sharing::SecondEye>();
        host.world_mut().despawn(first);
    }
}
