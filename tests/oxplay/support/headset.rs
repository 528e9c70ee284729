//! Monado's simulated head and controllers, moved through its remote driver.

use std::{
    cell::RefCell,
    io::{Read, Write},
    net::TcpStream,
    process::Command,
    sync::{Arc, Mutex},
};

use glam::{Quat, Vec3};

use super::{
    busy,
    live::{Live, eventually},
    screen::Screen,
};

/// The layout of the driver's packet in Monado 25. A pose is a quaternion and then a position.
const PACKET: usize = 376;
const POSITION: usize = 16;
const CURLS: usize = 52;
const TRIGGER: usize = 72;
const SQUEEZE: usize = 76;
const STICK: usize = 84;
const HAND_TRACKED: usize = 104;
const CONNECTED: usize = 105;
const B_CLICK: usize = 110;
const TRIGGER_CLICK: usize = 112;

#[derive(Clone, Copy)]
pub enum Device {
    Head = 104,
    Left = 136,
    Right = 256,
}

pub struct Headset {
    link: TcpStream,
    packet: Vec<u8>,
    pub screen: Screen,
    /// What each player has printed besides its trace, which is where the validation layers report.
    outputs: RefCell<Vec<Arc<Mutex<Vec<String>>>>>,
}

/// Version 1.4.309 of the Vulkan layer takes a buffer's padded rows for part of the image that they are copied to.
/// That is its issue 9537.
const LAYERS_OWN_FAULT: &str = "VUID-vkCmdCopyBufferToImage-pRegions-00173";

/// Runs a test with a fresh runtime: the test binary starts itself again inside `scripts/with-headset`.
pub fn with_headset<Test: FnOnce(&mut Headset)>(test: Test) {
    if std::env::var_os("MONADO_PID").is_some() {
        let mut headset = Headset::connect();
        test(&mut headset);
        return headset.assert_no_reports();
    }
    let name = std::any::type_name::<Test>().trim_start_matches("oxplay::").trim_end_matches("::{{closure}}");
    let (_busy, mut command) = (busy(), Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/with-headset")));
    let target = std::path::Path::new(env!("CARGO_BIN_EXE_oxplay")).ancestors().nth(2).unwrap();
    let output = command
        .env("CARGO_TARGET_DIR", target)
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", name])
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    // The inner run's own summary would be counted as another run's.
    assert!(output.status.success() && said.contains("1 passed"), "{}", said.replace("test result", "inner result"));
}

impl Headset {
    /// The head is at 0,1.6,0 and faces -Z. The controllers point at the sky.
    fn connect() -> Self {
        let mut link = eventually("the remote driver", || TcpStream::connect("127.0.0.1:4242").ok());
        // The driver greets with its state at rest and then its state now.
        let mut greeting = [0; 2 * PACKET];
        link.read_exact(&mut greeting).unwrap();
        let mut headset =
            Self { link, packet: greeting[PACKET..].to_vec(), screen: Screen::existing(), outputs: RefCell::default() };
        headset.place(Device::Head, [0.0, 1.6, 0.0]).aim(Device::Head, [0.0, 1.6, -1.0]);
        headset.place(Device::Left, [-0.2, 1.3, -0.3]).aim(Device::Left, [-0.2, 9.0, 0.0]);
        headset.place(Device::Right, [0.2, 1.3, -0.3]).aim(Device::Right, [0.2, 9.0, 0.0]);
        headset
    }

    /// Starts a player under the Vulkan and the OpenXR validation layer.
    pub fn play(&self, mut command: Command) -> Live {
        command.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation");
        command.env("XR_ENABLE_API_LAYERS", "XR_APILAYER_LUNARG_core_validation");
        let player = Live::start(command);
        self.outputs.borrow_mut().push(player.stray_lines.clone());
        player
    }

    /// A loader passes over a layer that it cannot find.
    pub fn assert_validated(&self, player: &Live) {
        let mapped = std::fs::read_to_string(format!("/proc/{}/maps", player.process.0.id())).unwrap();
        for library in ["VkLayer_khronos_validation", "XrApiLayer_core_validation"] {
            assert!(mapped.contains(library), "{library} is not loaded");
        }
    }

    fn assert_no_reports(&self) {
        let is_report = |line: &String| ["Validation Error", "VALID_ERROR"].iter().any(|mark| line.contains(mark));
        for output in self.outputs.borrow().iter() {
            let lines = output.lock().unwrap();
            let is_ours = |line: &String| is_report(line) && !line.contains(LAYERS_OWN_FAULT);
            if let Some(first) = lines.iter().position(is_ours) {
                panic!("{}", lines[first..].join("\n"));
            }
        }
    }

    fn bytes(&mut self, device: Device, at: usize, bytes: &[u8]) -> &mut Self {
        self.packet[device as usize + at..][..bytes.len()].copy_from_slice(bytes);
        self.link.write_all(&self.packet).unwrap();
        self
    }

    fn floats(&mut self, device: Device, at: usize, numbers: &[f32]) -> &mut Self {
        self.bytes(device, at, bytemuck::cast_slice(numbers))
    }

    /// In the room, as are all places here.
    pub fn place(&mut self, device: Device, position: [f32; 3]) -> &mut Self {
        self.floats(device, POSITION, &position)
    }

    pub fn aim(&mut self, device: Device, target: [f32; 3]) -> &mut Self {
        let from: [f32; 3] = bytemuck::pod_read_unaligned(&self.packet[device as usize + POSITION..][..12]);
        self.turn(device, Quat::look_at_rh(from.into(), target.into(), Vec3::Y).inverse())
    }

    pub fn turn(&mut self, device: Device, rotation: Quat) -> &mut Self {
        self.floats(device, 0, &rotation.to_array())
    }

    pub fn trigger(&mut self, hand: Device, down: bool) -> &mut Self {
        self.bytes(hand, TRIGGER_CLICK, &[down.into()]).floats(hand, TRIGGER, &[down.into()])
    }

    pub fn squeeze(&mut self, hand: Device, down: bool) -> &mut Self {
        self.floats(hand, SQUEEZE, &[down.into(); 2])
    }

    pub fn stick(&mut self, hand: Device, push: [f32; 2]) -> &mut Self {
        self.floats(hand, STICK, &push)
    }

    pub fn menu(&mut self, hand: Device, down: bool) -> &mut Self {
        self.bytes(hand, B_CLICK, &[down.into()])
    }

    pub fn switch(&mut self, hand: Device, on: bool) -> &mut Self {
        self.bytes(hand, HAND_TRACKED, &[0]).bytes(hand, CONNECTED, &[on.into()])
    }

    /// Shows the hand itself, with its fingers curled from the little one to the thumb.
    pub fn fingers(&mut self, hand: Device, curls: [f32; 5]) -> &mut Self {
        self.floats(hand, CURLS, &curls).bytes(hand, HAND_TRACKED, &[1])
    }

    pub fn kill_runtime(&self) {
        let kill = format!("kill -9 {}", std::env::var("MONADO_PID").unwrap());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }
}
