//! Particles and lens flares, as quads that a shader turns to the viewer.
//!
//! A particle's random values follow from its number, and its path from its age, so a picture of one moment is always
//! the same.

use bevy::{
    camera::visibility::NoFrustumCulling,
    light::NotShadowCaster,
    math::Affine3A,
    mesh::{Indices, PrimitiveTopology},
    prelude::*,
};

use super::{material::SurfaceMaterial, shaders::Shaders};
use crate::{
    player::{
        FrameSystems, SceneTick, TickSystems, Viewer,
        elements::{VisibilityHelper, visibility},
        instance::{SceneInstance, SceneSpawned},
        picking::Picker,
    },
    scene::{MaterialId, ParticleEmitter},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(spawn_sprites).add_systems(SceneTick, emit_particles.in_set(TickSystems::Detect));
    app.add_systems(Update, (update_particle_meshes, hide_occluded_flares).in_set(FrameSystems::Output));
}

/// The particles of one of the scene's emitters.
#[derive(Component)]
struct ParticleSystem {
    /// An index into the scene's emitters.
    emitter: usize,
    alive: Vec<Particle>,
    /// How many have been due, whether or not there was room for them.
    emitted: u64,
}

/// A lens flare of its parent.
#[derive(Component)]
struct LensFlare;

/// As it was at its birth, in the scene's space.
struct Particle {
    /// In seconds on the scene's clock.
    born: f64,
    lifetime: f32,
    position: Vec3,
    velocity: Vec3,
    size: f32,
    spin: f32,
    color: Vec4,
}

/// The SplitMix64 generator.
struct Random(u64);

impl Random {
    /// From 0 to 1.
    fn next(&mut self) -> f32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 40) as f32 / (1 << 24) as f32
    }

    fn vector(&mut self) -> Vec3 {
        Vec3::new(self.next(), self.next(), self.next())
    }

    fn between(&mut self, [low, high]: [f32; 2]) -> f32 {
        low + (high - low) * self.next()
    }
}

impl Particle {
    fn new(emitter: &ParticleEmitter, mut random: Random, born: f64, scene_from_node: Affine3A) -> Self {
        let in_box = |[low, high]: [Vec3; 2], shares: Vec3| low + (high - low) * shares;
        let position_shares = random.vector();
        let direction_shares = random.vector();
        let (position, direction) = match emitter.direction {
            Some(range) => (in_box(emitter.start, position_shares), in_box(range, direction_shares)),
            None => {
                let outward = (direction_shares - 0.5).normalize_or(Vec3::Y);
                (outward * emitter.start[1] * position_shares.x, outward)
            }
        };

        Self {
            born,
            position: scene_from_node.transform_point3(position),
            lifetime: random.between(emitter.life),
            size: random.between(emitter.size),
            spin: random.between(emitter.spin),
            velocity: scene_from_node.transform_vector3(direction) * random.between(emitter.speed),
            color: emitter.color[0].lerp(emitter.color[1], random.next()),
        }
    }
}

/// One quad, as `sprites.wgsl` reads it.
#[derive(Clone, Copy, Default)]
struct Sprite {
    center: Vec3,
    /// The size, and then a particle's angle, or a flare's position and border.
    shape: Vec3,
    color: Vec4,
}

fn sprite_mesh(sprites: &[Sprite]) -> Mesh {
    let corners = || sprites.iter().flat_map(|sprite| [sprite; 4]);
    let uvs = [[0.0_f32, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0]].repeat(sprites.len());
    let indices = (0..sprites.len() as u32).flat_map(|sprite| [0, 1, 2, 0, 2, 3].map(|corner| sprite * 4 + corner));
    Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners().map(|sprite| sprite.center).collect::<Vec<_>>())
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, corners().map(|sprite| sprite.shape).collect::<Vec<_>>())
        .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, uvs)
        .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, corners().map(|sprite| sprite.color).collect::<Vec<_>>())
        .with_inserted_indices(Indices::U32(indices.collect()))
}

fn spawn_sprites(
    spawned: On<SceneSpawned>,
    mut commands: Commands,
    instances: Query<&SceneInstance>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<SurfaceMaterial>>,
    shaders: Res<Shaders>,
) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    let Some(render) = &instance.prepared().render else { return };
    let mut bundle = |material: MaterialId, on_top: bool, sprite: Sprite| {
        let mut material = render.material(material).clone();
        material.key.shader = Some(shaders.sprites.clone());
        material.key.on_top = on_top;
        let mesh = Mesh3d(meshes.add(sprite_mesh(&[sprite])));
        (mesh, MeshMaterial3d(materials.add(material)), NoFrustumCulling, NotShadowCaster, Pickable::IGNORE)
    };

    for (index, emitter) in instance.scene().emitters.iter().enumerate() {
        let particles = ParticleSystem { emitter: index, alive: Vec::new(), emitted: 0 };
        commands.spawn((particles, bundle(emitter.material, false, default()), ChildOf(instance.entity)));
    }
    for system in &instance.scene().lens_flares {
        for flare in &system.flares {
            let shape = Vec3::new(flare.size, flare.position, system.border);
            let sprite = Sprite { center: Vec3::ZERO, shape, color: flare.color.extend(1.0) };
            commands.spawn((
                LensFlare,
                bundle(flare.material, true, sprite),
                ChildOf(instance.node_entity(system.node)),
            ));
        }
    }
}

fn emit_particles(
    mut systems: Query<(&mut ParticleSystem, &ChildOf)>,
    instances: Query<&SceneInstance>,
    transforms: TransformHelper,
    visibility: VisibilityHelper,
) {
    for (mut system, parent) in &mut systems {
        let Ok(instance) = instances.get(parent.parent()) else { continue };
        let emitter = &instance.scene().emitters[system.emitter];
        let now = instance.clock.as_secs_f64();
        system.alive.retain(|particle| now - particle.born < particle.lifetime.into());

        let seconds_emitting = emitter.duration.map_or(now, |end| now.min(end.into()));
        let due = system.emitted..(seconds_emitting * f64::from(emitter.rate)) as u64;
        system.emitted = due.end;
        let node = instance.node_entity(emitter.node);
        if !visibility.is_visible(node) {
            continue;
        }

        let world_from = |entity| transforms.compute_global_transform(entity).unwrap_or_default().affine();
        let scene_from_node = world_from(instance.entity).inverse() * world_from(node);
        let salt = (system.emitter as u64) << 40;
        for number in due.take(emitter.capacity - system.alive.len()) {
            let random = Random((salt ^ number).wrapping_mul(0x2545_f491_4f6c_dd1d));
            let born = (number + 1) as f64 / f64::from(emitter.rate);
            system.alive.push(Particle::new(emitter, random, born, scene_from_node));
        }
    }
}

fn update_particle_meshes(
    mut systems: Query<(&ParticleSystem, &Mesh3d, &ChildOf, &mut Transform), Changed<ParticleSystem>>,
    instances: Query<&SceneInstance>,
    mut meshes: ResMut<Assets<Mesh>>,
) {
    for (system, mesh, parent, mut transform) in &mut systems {
        let Ok(instance) = instances.get(parent.parent()) else { continue };
        let Some(mut mesh) = meshes.get_mut(mesh) else { continue };
        let emitter = &instance.scene().emitters[system.emitter];

        // Transparent things are sorted by where their entities are.
        let youngest = system.alive.last().map(|particle| particle.position);
        transform.translation = youngest.filter(|position| position.is_finite()).unwrap_or_default();

        // A mesh may not be empty, so it starts with a quad of no size.
        let mut sprites = vec![Sprite::default()];
        for particle in &system.alive {
            let age = (instance.clock.as_secs_f64() - particle.born) as f32;
            let center =
                particle.position + (particle.velocity + emitter.gravity * age / 2.0) * age - transform.translation;
            let color = particle.color.lerp(emitter.last_color, age / particle.lifetime);
            if center.is_finite() && color.is_finite() {
                sprites.push(Sprite { center, shape: Vec3::new(particle.size, particle.spin * age, 0.0), color });
            }
        }
        *mesh = sprite_mesh(&sprites);
    }
}

fn hide_occluded_flares(
    mut commands: Commands,
    flares: Query<(Entity, &ChildOf), With<LensFlare>>,
    viewers: Query<&GlobalTransform, With<Viewer>>,
    transforms: Query<&GlobalTransform>,
    picker: Picker,
) {
    let Some(head) = viewers.iter().next().map(GlobalTransform::translation) else { return };
    for (flare, source) in &flares {
        let Ok(source_transform) = transforms.get(source.parent()) else { continue };
        let to_source = Dir3::new_and_length(source_transform.translation() - head).ok();
        let occluder = to_source.and_then(|(direction, distance)| {
            picker.cast_filtered(Ray3d::new(head, direction), distance, |flags| flags.occludes_flares)
        });
        commands.entity(flare).try_insert(visibility(occluder.is_none_or(|hit| hit.element == source.parent())));
    }
}
