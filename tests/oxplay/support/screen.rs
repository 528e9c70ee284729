//! A real X server, with a mouse, a keyboard and a hand that drops files.

use std::{
    io::{BufRead, BufReader},
    path::Path,
    process::{Command, Stdio},
};

use x11rb::{
    CURRENT_TIME,
    connection::Connection,
    protocol::{Event, xfixes::ConnectionExt as _, xproto::*},
    rust_connection::RustConnection,
    wrapper::ConnectionExt as _,
};

use super::{
    Folder, Picture,
    live::{Live, Running, eventually},
};

pub struct Screen {
    pub display: String,
    x: RustConnection,
    _server: Option<Running>,
}

impl Screen {
    pub fn new() -> Self {
        let options = ["-displayfd", "1", "-screen", "0", "1280x720x24", "-nolisten", "tcp", "-noreset"];
        let mut server = Command::new("Xvfb")
            .args(options)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .map(Running)
            .expect("Xvfb");
        let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self::connect(format!(":{number}"), Some(server))
    }

    /// The display that the test was started on.
    pub fn existing() -> Self {
        Self::connect(std::env::var("DISPLAY").unwrap(), None)
    }

    fn connect(display: String, server: Option<Running>) -> Self {
        Self { x: RustConnection::connect(Some(&display)).unwrap().0, display, _server: server }
    }

    /// The command for a player with a small window at the top left.
    pub fn command(&self, folder: &Folder, arguments: &str) -> Command {
        let size = if arguments.contains("--size") { "" } else { "--size 400x400" };
        let mut command = folder.command(&format!("--trace {size} {arguments}"));
        command.env("DISPLAY", &self.display).env("WINIT_X11_SCALE_FACTOR", "1");
        command
    }

    pub fn play(&self, folder: &Folder, arguments: &str) -> Live {
        Live::start(self.command(folder, arguments))
    }

    pub fn xdotool(&self, arguments: &str) {
        assert!(
            Command::new("xdotool")
                .args(arguments.split_whitespace())
                .env("DISPLAY", &self.display)
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn click(&self, [x, y]: [u32; 2]) {
        self.xdotool(&format!("mousemove {x} {y} click 1"));
    }

    pub fn drag(&self, button: u8, [x, y]: [u32; 2], [to_x, to_y]: [u32; 2]) {
        self.xdotool(&format!("mousemove {x} {y} mousedown {button} mousemove {to_x} {to_y} mouseup {button}"));
    }

    pub fn key(&self, key: &str) {
        self.x.set_input_focus(InputFocus::PARENT, self.window(), CURRENT_TIME).unwrap().check().unwrap();
        // A key that is down as the focus arrives counts as held, and not as pressed.
        self.xdotool(&format!("sleep 0.3 key {key}"));
    }

    pub fn title(&self) -> String {
        let name = self.x.get_property(false, self.window(), AtomEnum::WM_NAME, AtomEnum::ANY, 0, 256).unwrap();
        String::from_utf8_lossy(&name.reply().unwrap().value).into_owned()
    }

    /// Clicks the window's close button, as a window manager reports that.
    pub fn close_window(&self) {
        let atom = |name: &str| self.x.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom;
        let window = self.window();
        let message = ClientMessageEvent::new(32, window, atom("WM_PROTOCOLS"), [atom("WM_DELETE_WINDOW"), 0, 0, 0, 0]);
        self.x.send_event(false, window, EventMask::NO_EVENT, message).unwrap().check().unwrap();
    }

    fn root(&self) -> Window {
        self.x.setup().roots[0].root
    }

    /// The player's window, or else the other one.
    fn find(&self, players: bool) -> Window {
        let is_wanted = |&window: &Window| {
            let class = self.x.get_property(false, window, AtomEnum::WM_CLASS, AtomEnum::ANY, 0, 16).unwrap().reply();
            self.x
                .get_window_attributes(window)
                .unwrap()
                .reply()
                .is_ok_and(|state| state.map_state == MapState::VIEWABLE)
                && class.is_ok_and(|class| String::from_utf8_lossy(&class.value).contains("oxplay") == players)
        };
        eventually("a window", || {
            self.x.query_tree(self.root()).unwrap().reply().unwrap().children.into_iter().find(is_wanted)
        })
    }

    fn window(&self) -> Window {
        self.find(true)
    }

    pub fn picture(&self) -> Picture {
        self.picture_of(self.window())
    }

    /// What Monado would show in the headset: both eyes, side by side.
    pub fn eyes(&self) -> Picture {
        self.picture_of(self.find(false))
    }

    fn picture_of(&self, window: Window) -> Picture {
        // The mirror and the runtime's window lie in one place.
        self.x.configure_window(window, &ConfigureWindowAux::new().stack_mode(StackMode::ABOVE)).unwrap();
        let mut size = self.x.get_geometry(window).unwrap().reply().unwrap();
        (size.width, size.height) = (size.width.min(1280), size.height.min(720));
        let image = self
            .x
            .get_image(ImageFormat::Z_PIXMAP, self.root(), size.x, size.y, size.width, size.height, !0)
            .unwrap()
            .reply()
            .unwrap();
        let pixels = image.data.chunks(4).flat_map(|pixel| [pixel[2], pixel[1], pixel[0], 255]).collect();
        Picture(image::RgbaImage::from_raw(size.width.into(), size.height.into(), pixels).unwrap())
    }

    /// One pixel of the screen, which is much quicker than a picture.
    pub fn pixel(&self, x: i16, y: i16) -> [u8; 3] {
        let image = self.x.get_image(ImageFormat::Z_PIXMAP, self.root(), x, y, 1, 1, !0).unwrap().reply().unwrap();
        [image.data[2], image.data[1], image.data[0]]
    }

    /// Waits until the window shows something.
    #[track_caller]
    pub fn sees<T>(&self, what: &str, look: impl Fn(&Picture) -> Option<T>) -> T {
        eventually(what, || look(&self.picture()))
    }

    /// The pixels of the mouse cursor.
    pub fn cursor(&self) -> Vec<u32> {
        self.x.xfixes_query_version(4, 0).unwrap().reply().unwrap();
        self.x.xfixes_get_cursor_image().unwrap().reply().unwrap().cursor_image
    }

    /// Drops a file on the window as a file manager does, by the XDND protocol.
    pub fn drop_file(&self, file: &Path) {
        let (x, target, source) = (&self.x, self.window(), self.x.generate_id().unwrap());
        let atom = |name: &str| x.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom;
        let send = |name: &str, data: [u32; 5]| {
            x.send_event(false, target, EventMask::NO_EVENT, ClientMessageEvent::new(32, target, atom(name), data))
                .unwrap()
                .check()
                .unwrap()
        };
        x.create_window(0, source, self.root(), 0, 0, 1, 1, 0, WindowClass::INPUT_ONLY, 0, &CreateWindowAux::new())
            .unwrap();
        x.set_selection_owner(source, atom("XdndSelection"), CURRENT_TIME).unwrap();
        send("XdndEnter", [source, 5 << 24, atom("text/uri-list"), 0, 0]);
        send("XdndPosition", [source, 0, 100 << 16 | 100, CURRENT_TIME, atom("XdndActionCopy")]);
        loop {
            match eventually("the window to take the drop", || x.poll_for_event().unwrap()) {
                Event::SelectionRequest(request) => {
                    let list = format!("{}\r\n", url::Url::from_file_path(file).unwrap());
                    x.change_property8(
                        PropMode::REPLACE,
                        request.requestor,
                        request.property,
                        request.target,
                        list.as_bytes(),
                    )
                    .unwrap();
                    let SelectionRequestEvent { time, requestor, selection, target, property, .. } = request;
                    let answer = SelectionNotifyEvent {
                        response_type: SELECTION_NOTIFY_EVENT,
                        sequence: 0,
                        time,
                        requestor,
                        selection,
                        target,
                        property,
                    };
                    x.send_event(false, requestor, EventMask::NO_EVENT, answer).unwrap();
                    send("XdndDrop", [source, 0, CURRENT_TIME, 0, 0]);
                }
                Event::ClientMessage(message) if message.type_ == atom("XdndFinished") => return,
                _ => {}
            }
        }
    }
}
