//! Particles and lens flares, as squares that a shader turns to the viewer.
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

use super::material::{Finish, Programs};
use crate::{
    player::{
        FrameSystems, SceneTick, TickSystems, Viewer,
        picking::Picker,
        stage::{Stage, Staged},
        visibility::is_shown,
    },
    scene::{MaterialId, NodeId, ParticleEmitter},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(spawn).add_systems(SceneTick, emit.in_set(TickSystems::Sense));
    app.add_systems(Update, (draw_particles, block_flares).in_set(FrameSystems::Output));
}

/// The particles of the scene's emitter with this number.
#[derive(Component)]
struct Swarm {
    emitter: usize,
    alive: Vec<Particle>,
    /// How many have been due, whether or not there was room for them.
    due: u64,
}

/// A flare of this node.
#[derive(Component)]
struct Glare(Entity, NodeId);

/// As it was at its birth, in the scene's space.
struct Particle {
    born: f64,
    life: f32,
    position: Vec3,
    velocity: Vec3,
    size: f32,
    spin: f32,
    color: Vec4,
}

impl Particle {
    fn new(emitter: &ParticleEmitter, mut seed: u64, born: f64, scene_from_node: Affine3A) -> Self {
        // SplitMix64.
        let mut random = || {
            seed = seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
            let mixed = (seed ^ seed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 40) as f32 / (1 << 24) as f32
        };
        let [place, way, [life, size, spin], [speed, shade, _]] = [(); 4].map(|()| [random(), random(), random()]);
        let within = |[low, high]: [Vec3; 2], shares: [f32; 3]| low + (high - low) * Vec3::from(shares);
        let between = |[low, high]: [f32; 2], share: f32| low + (high - low) * share;
        let outward = (Vec3::from(way) - 0.5).normalize_or(Vec3::Y);
        let (start, direction) = emitter.direction.map_or((outward * emitter.start[1] * place[0], outward), |range| {
            (within(emitter.start, place), within(range, way))
        });
        Self {
            born,
            life: between(emitter.life, life),
            position: scene_from_node.transform_point3(start),
            velocity: scene_from_node.transform_vector3(direction) * between(emitter.speed, speed),
            size: between(emitter.size, size),
            spin: between(emitter.spin, spin),
            color: emitter.color[0].lerp(emitter.color[1], shade),
        }
    }
}

/// Four corners for each middle, shape and colour. See `sprites.wgsl`.
fn squares(sprites: &[(Vec3, Vec3, Vec4)]) -> Mesh {
    let corners = || sprites.iter().flat_map(|sprite| [sprite; 4]);
    Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners().map(|sprite| sprite.0).collect::<Vec<_>>())
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, corners().map(|sprite| sprite.1).collect::<Vec<_>>())
        .with_inserted_attribute(
            Mesh::ATTRIBUTE_UV_0,
            [[0.0_f32, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0]].repeat(sprites.len()),
        )
        .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, corners().map(|sprite| sprite.2).collect::<Vec<_>>())
        .with_inserted_indices(Indices::U32(
            (0..sprites.len() as u32).flat_map(|sprite| [0, 1, 2, 0, 2, 3].map(|corner| sprite * 4 + corner)).collect(),
        ))
}

fn spawn(
    staged: On<Staged>,
    mut commands: Commands,
    stages: Query<&Stage>,
    (mut meshes, mut finishes, programs): (ResMut<Assets<Mesh>>, ResMut<Assets<Finish>>, Res<Programs>),
) {
    let Some((stage, looks)) =
        stages.get(staged.entity).ok().and_then(|stage| Some((stage, stage.instances[0].kit.looks.as_ref()?)))
    else {
        return;
    };
    let mut sprite = |material: MaterialId, on_top: bool, first: (Vec3, Vec3, Vec4)| {
        let mut finish = looks.finish(material).clone();
        (finish.variant.program, finish.variant.on_top) = (Some(programs.sprites.clone()), on_top);
        (Mesh3d(meshes.add(squares(&[first]))), MeshMaterial3d(finishes.add(finish)), NoFrustumCulling, NotShadowCaster)
    };
    for (number, emitter) in stage.scene().emitters.iter().enumerate() {
        commands.spawn((
            sprite(emitter.material, false, default()),
            Swarm { emitter: number, alive: Vec::new(), due: 0 },
            ChildOf(staged.entity),
        ));
    }
    for (flares, flare) in
        stage.scene().lens_flares.iter().flat_map(|flares| flares.flares.iter().map(move |flare| (flares, flare)))
    {
        let square = (Vec3::ZERO, Vec3::new(flare.size, flare.position, flares.border), flare.color.extend(1.0));
        commands.spawn((
            sprite(flare.material, true, square),
            Glare(staged.entity, flares.node),
            ChildOf(stage.entity(flares.node)),
        ));
    }
}

fn emit(
    mut swarms: Query<(&mut Swarm, &ChildOf)>,
    stages: Query<&Stage>,
    (places, tree): (TransformHelper, Query<(&Visibility, Option<&ChildOf>)>),
) {
    for (mut swarm, stage) in
        swarms.iter_mut().filter_map(|(swarm, parent)| Some((swarm, stages.get(parent.parent()).ok()?)))
    {
        let (emitter, now) = (&stage.scene().emitters[swarm.emitter], stage.clock.as_secs_f64());
        swarm.alive.retain(|particle| now - particle.born < particle.life.into());
        let due = (emitter.duration.map_or(now, |end| now.min(end.into())) * f64::from(emitter.rate)) as u64;
        let (first, entity) = (std::mem::replace(&mut swarm.due, due), stage.entity(emitter.node));
        let [scene, node] =
            [stage.own, entity].map(|entity| places.compute_global_transform(entity).unwrap_or_default().affine());
        let room = if is_shown(entity, &tree) { emitter.capacity - swarm.alive.len() } else { 0 };
        let salt = (swarm.emitter as u64) << 40;
        let particle = |number: u64| {
            Particle::new(
                emitter,
                (salt ^ number).wrapping_mul(0x2545_f491_4f6c_dd1d),
                (number + 1) as f64 / f64::from(emitter.rate),
                scene.inverse() * node,
            )
        };
        swarm.alive.extend((first..due).take(room).map(particle));
    }
}

fn draw_particles(
    mut swarms: Query<(&Swarm, &Mesh3d, &ChildOf, &mut Transform), Changed<Swarm>>,
    stages: Query<&Stage>,
    mut meshes: ResMut<Assets<Mesh>>,
) {
    for (swarm, mesh, parent, mut transform) in &mut swarms {
        let (Ok(stage), Some(mut mesh)) = (stages.get(parent.parent()), meshes.get_mut(mesh)) else { continue };
        let emitter = &stage.scene().emitters[swarm.emitter];
        // See-through things are sorted by where their entities are.
        transform.translation = swarm
            .alive
            .last()
            .map(|youngest| youngest.position)
            .filter(|position| position.is_finite())
            .unwrap_or_default();
        let sprite = |particle: &Particle| {
            let age = (stage.clock.as_secs_f64() - particle.born) as f32;
            let position =
                particle.position + (particle.velocity + emitter.gravity * age / 2.0) * age - transform.translation;
            let color = particle.color.lerp(emitter.last_color, age / particle.life);
            (position.is_finite() && color.is_finite()).then_some((
                position,
                Vec3::new(particle.size, particle.spin * age, 0.0),
                color,
            ))
        };
        // A mesh may not be empty, so it starts with a square of no size.
        *mesh = squares(&[default()].into_iter().chain(swarm.alive.iter().filter_map(sprite)).collect::<Vec<_>>());
    }
}

fn block_flares(
    flares: Query<(Entity, &Glare)>,
    mut commands: Commands,
    (stages, viewers): (Query<&Stage>, Query<&GlobalTransform, With<Viewer>>),
    (places, picker): (Query<&GlobalTransform>, Picker),
) {
    let Some(head) = viewers.iter().next().map(GlobalTransform::translation) else { return };
    for (entity, &Glare(stage, node)) in &flares {
        let Some(source) = stages.get(stage).ok().and_then(|stage| places.get(stage.entity(node)).ok()) else {
            continue;
        };
        let way = Dir3::new_and_length(source.translation() - head).ok();
        let blocker = way.and_then(|(way, length)| {
            picker.cast_on_some(Ray3d::new(head, way), length, |traits| traits.occludes_flares)
        });
        commands.entity(entity).try_insert(if blocker.is_some_and(|hit| hit.node != node) {
            Visibility::Hidden
        } else {
            Visibility::Inherited
        });
    }
}
