//! The actions that show and hide elements, at once or by fading.

use std::time::Duration;

use bevy::prelude::*;

use super::{ActionEvent, SceneReset};
use crate::{
    player::{
        SceneTick, TickSystems,
        elements::{Elements, SceneMember},
        instance::SceneInstance,
        property::{EntityPath, Properties},
    },
    scene::{Action, Property},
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
}

fn set_visibility(
    event: On<ActionEvent>,
    mut commands: Commands,
    instances: Query<&SceneInstance>,
    elements: Elements,
    fades: Query<&Fade>,
    mut properties: Properties,
) {
    // None toggles.
    let wanted = match event.action {
        Action::EnableVisibility | Action::EnableAll => Some(true),
        Action::DisableVisibility | Action::DisableAll => Some(false),
        Action::ToggleVisibility => None,
        _ => return,
    };
    let Ok(instance) = instances.get(event.entity) else { return };
    let targets = match event.target {
        Some(target) => vec![target],
        None => elements.of(instance).map(|(entity, _)| entity).collect(),
    };

    for target in targets {
        let path = EntityPath::of(target, Property::Visible);
        let fade = fades.get(target).ok();
        let is_shown = fade.map_or_else(|| properties.is_true(path), |fade| fade.fades_in);
        let alpha = fade.map_or(f32::from(is_shown), |fade| fade.alpha);
        let fades_in = wanted.unwrap_or(!is_shown);

        let needs_fade = !event.duration.is_zero() && alpha != f32::from(fades_in);
        if needs_fade {
            let fade = Fade { alpha, start_alpha: alpha, fades_in, start: instance.clock, duration: event.duration };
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
        fade.alpha = fade.start_alpha.lerp(f32::from(fade.fades_in), progress);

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
