//! Binaural sound, recorded through a real sound server.

use super::*;
use crate::support::speakers::{Sound, Speakers};

/// How many frames later the left ear hears the sound than the right.
fn left_ears_delay(sound: &Sound) -> i32 {
    let frames = &sound.0;
    let likeness = |delay: i32| -> f32 {
        (50..frames.len() - 50).map(|at| frames[at.wrapping_add_signed(delay as isize)][0] * frames[at][1]).sum()
    };
    (-50..=50).max_by(|&a, &b| likeness(a).total_cmp(&likeness(b))).unwrap()
}

#[test]
fn sound_from_behind_differs_from_sound_in_front_and_the_nearer_ear_hears_it_first() {
    with_headset(|headset| {
        let (folder, speakers) = (Folder::new(), Speakers::new());
        // The low tone's period is longer than any delay between the ears. From behind, 1.2 kHz is raised and 4 kHz is shaded.
        folder.ffmpeg("-f lavfi -i aevalsrc=0.2*sin(2*PI*400*t)+0.03*sin(2*PI*1200*t)+0.03*sin(2*PI*4000*t):s=48000:d=1 chord.wav");
        let params = json!({ "positional": true, "position": xyz(0.0, 1.6, -1.0), "autoplay": true, "loop": true });
        folder.write("s.oxf", Oxf::new([showing("Chord", "chord.wav").with("params", params)]).text());
        let playing = speakers.connect(command(headset, &folder, &format!("s.oxf {AT_ORIGIN} --volume 0.5")));
        let (player, _) = enter_with(headset, playing);

        // A busy machine may drop out at any moment, so a tenth of a second is sought that is like the one before.
        let mut heard_facing = |target: [f32; 3]| {
            settle(headset.aim(Head, target), &player);
            let is_steady = |sound: &Sound| {
                let [first, second] = [&sound.0[..2400], &sound.0[2400..]];
                sound.has(400) && first.iter().zip(second).all(|(a, b)| (a[0] - b[0]).abs() < 1e-3)
            };
            let end = speakers.until(speakers.now() + 0.7, is_steady);
            speakers.between(end - 0.1, end)
        };

        let ahead = heard_facing([0.0, 1.6, -1.0]);
        let behind = heard_facing([0.0, 1.6, 1.0]);
        let on_the_right = heard_facing([-1.0, 1.6, 0.0]);

        let brightness = |sound: &Sound| sound.tone(4000)[0] / sound.tone(1200)[0];
        assert!(brightness(&ahead) > 1.5 * brightness(&behind), "{} {}", brightness(&ahead), brightness(&behind));
        assert_eq!([left_ears_delay(&ahead), left_ears_delay(&behind)], [0, 0]);
        // Sound goes round a head in 0.6 to 0.9 ms.
        assert!((29..=44).contains(&left_ears_delay(&on_the_right)), "{}", left_ears_delay(&on_the_right));
        // Half of 0.2, times the 0.7 that leaves room for the nearer ear.
        assert!((0.05..0.08).contains(&ahead.tone(400)[0]), "{:?}", ahead.tone(400));
        assert_eq!(player.errors(), "");
    });
}
