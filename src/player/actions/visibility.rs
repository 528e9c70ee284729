//! The actions that show and hide elements, at once or by fading.

use std::time::Duration;

use bevy::{ecs::system::SystemParam, prelude::*};

use super::{ActionEvent, SceneReset};
use crate::{
    player::{
        SceneTick, TickSystems,
        elements::{Elements, SceneMember},
        instance::SceneInstance,
        property::{EntityPath, Properties},
    },
    scene::{Action, Easing, Property},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(set_visibility).add_observer(cancel_fades);
    app.add_systems(SceneTick, advance_fades.in_set(TickSystems::Tween));
}

/// On an element that is fading in or out. It stays visible until it has faded out altogether.
#[derive(Component)]
#[component(storage = "SparseSet")]
pub(in crate::player) struct Fade {
    /// Multiplies the element's opacity.
    pub(in crate::player) alpha: f32,
    start_alpha: f32,
    fades_in: bool,
    /// On the scene's clock.
    start: Duration,
    duration: Duration,
    easing: Easing,
}

/// Finds the nodes that a recursive action reaches.
#[derive(SystemParam)]
struct Relatives<'w, 's> {
    children: Query<'w, 's, &'static Children>,
    parents: Query<'w, 's, &'static ChildOf>,
    members: Query<'w, 's, &'static SceneMember>,
}

impl Relatives<'_, '_> {
    /// Elements under an element, and parts under a part. What a model's file hides stays hidden with the former.
    fn descendants(&self, target: Entity) -> impl Iterator<Item = Entity> {
        let is_element = |entity| self.members.get(entity).ok().map(|member| member.element == entity);
        self.children.iter_descendants(target).filter(move |&entity| is_element(entity) == is_element(target))
    }

    fn ancestors(&self, target: Entity) -> impl Iterator<Item = Entity> {
        self.parents.iter_ancestors(target).take_while(|&ancestor| self.members.contains(ancestor))
    }
}

fn set_visibility(
    event: On<ActionEvent>,
    mut commands: Commands,
    instances: Query<&SceneInstance>,
    elements: Elements,
    relatives: Relatives,
    fades: Query<&Fade>,
    mut properties: Properties,
) {
    let mut is_shown = |target: Entity| match fades.get(target) {
        Ok(fade) => fade.fades_in,
        Err(_) => properties.is_true(EntityPath::of(target, Property::Visible)),
    };
    let fades_in = match (&event.action, event.target) {
        (Action::EnableVisibility | Action::EnableAll, _) => true,
        (Action::DisableVisibility | Action::DisableAll, _) => false,
        (Action::ToggleVisibility, Some(target)) => !is_shown(target),
        _ => return,
    };
    let Ok(instance) = instances.get(event.entity) else { return };

    let mut targets = match event.target {
        Some(target) => vec![target],
        None => elements.of(instance).map(|(entity, _)| entity).collect(),
    };
    if let Some(target) = event.target.filter(|_| event.modifiers.recursive) {
        targets.extend(relatives.descendants(target));
        targets.extend(relatives.ancestors(target).filter(|_| fades_in));
    }

    for target in targets {
        let path = EntityPath::of(target, Property::Visible);
        let fade = fades.get(target).ok();
        let alpha = fade.map_or_else(|| f32::from(properties.is_true(path)), |fade| fade.alpha);

        let needs_fade = !event.duration.is_zero() && alpha != f32::from(fades_in);
        if needs_fade {
            let fade = Fade {
                alpha,
                start_alpha: alpha,
                fades_in,
                start: instance.clock,
                duration: event.duration,
                easing: event.modifiers.easing,
            };
            commands.entity(target).try_insert(fade);
        } else if fade.is_some() {
            commands.entity(target).try_remove::<Fade>();
        }
        properties.set(path, fades_in || needs_fade);
    }
}

fn advance_fades(
    mut commands: Commands,
    mut fades: Query<(Entity, &SceneMember, &mut Fade)>,
    instances: Query<&SceneInstance>,
    mut properties: Properties,
) {
    for (entity, member, mut fade) in &mut fades {
        // An element that the app added outlives a reload, whose clock starts again.
        let elapsed = instances.get(member.instance).ok().and_then(|instance| instance.clock.checked_sub(fade.start));
        let progress = elapsed.map_or(1.0, |elapsed| elapsed.div_duration_f32(fade.duration).min(1.0));
        fade.alpha = fade.start_alpha.lerp(f32::from(fade.fades_in), fade.easing.apply(progress));

        if progress == 1.0 {
            properties.set(EntityPath::of(entity, Property::Visible), fade.fades_in);
            commands.entity(entity).remove::<Fade>();
        }
    }
}

fn cancel_fades(reset: On<SceneReset>, mut commands: Commands, fades: Query<(Entity, &SceneMember), With<Fade>>) {
    for (entity, member) in &fades {
        if member.instance == reset.entity {
            commands.entity(entity).remove::<Fade>();
        }
    }
}
