//! A host app's sound, recorded through a real sound server. The host is this test in a process of its own, since the
//! sound device is chosen by the environment.

use std::{
    io::Write,
    process::{Command, Stdio},
    time::Duration,
};

use bevy::{prelude::*, time::TimeUpdateStrategy};
use bevy_kira_audio::{AudioControl, AudioPlugin, DynamicAudioChannels};
use oxplay::player::*;

use crate::support::{Build, Folder, Oxf, alone, host::Host, json, showing, speakers::Speakers};

const IS_HOST: &str = "OXPLAY_TEST_IS_HOST";
const CLIP: u32 = 440;
const STREAM: u32 = 1000;

/// Plays a clip and a stream, and obeys each line of its input.
fn be_the_host() {
    let folder = Folder::new();
    folder.tone("clip.wav", CLIP, 2.0).tone("stream.wav", STREAM, 40.0);
    let sound =
        |name: &str| showing(name, &format!("{name}.wav")).with("params", json!({ "autoplay": true, "loop": true }));
    folder.write("s.oxf", Oxf::new([sound("clip"), sound("stream")]).text());

    let mut host = Host::rendering(&folder, |app| {
        app.add_plugins(AudioPlugin);
    });
    host.insert_resource(TimeUpdateStrategy::Automatic);
    let root = host.play("s.oxf", default());
    let stream = host.element(root, "stream");

    let (sender, lines) = std::sync::mpsc::channel();
    std::thread::spawn(move || std::io::stdin().lines().try_for_each(|line| sender.send(line.unwrap())));
    loop {
        match lines.recv_timeout(Duration::from_millis(20)).as_deref() {
            Ok("pause the channel") => drop(host.world().resource::<DynamicAudioChannels>().channel("oxplay").pause()),
            Ok("resume the channel") => {
                drop(host.world().resource::<DynamicAudioChannels>().channel("oxplay").resume())
            }
            Ok("toggle the stream") => host.edit::<MediaPlayback>(stream).muted ^= true,
            Ok("toggle the master") => host.world_mut().resource_mut::<MasterVolume>().muted ^= true,
            Ok("despawn") => drop(host.world_mut().despawn(root)),
            Err(std::sync::mpsc::RecvTimeoutError::Timeout) => {}
            Ok(_) | Err(_) => return,
        }
        host.frames(1);
    }
}

#[test]
fn sound_uses_the_hosts_audio_plugin_and_ends_with_its_scene() {
    if std::env::var_os(IS_HOST).is_some() {
        return be_the_host();
    }
    let _alone = alone();
    let speakers = Speakers::new();
    let mut command = speakers.connect(Command::new(std::env::current_exe().unwrap()));
    command.arg("sound_uses_the_hosts_audio_plugin").env(IS_HOST, "1").stdin(Stdio::piped()).stdout(Stdio::null());
    let mut host = command.spawn().unwrap();
    let mut input = host.stdin.take().unwrap();
    speakers.until(0.0, |sound| sound.has(CLIP) && sound.has(STREAM));

    for (order, clip, stream) in [
        ("pause the channel", false, true),
        ("resume the channel", true, true),
        ("toggle the stream", true, false),
        ("toggle the stream", true, true),
        ("toggle the master", false, false),
        ("toggle the master", true, true),
        ("despawn", false, false),
    ] {
        let now = speakers.now();
        writeln!(input, "{order}").unwrap();
        speakers.until(now, |sound| {
            if clip || stream { (sound.has(CLIP), sound.has(STREAM)) == (clip, stream) } else { sound.is_silent() }
        });
    }
    drop(input);
    assert!(host.wait().unwrap().success());
}
