//! A player that runs in real time, followed by its trace.

use std::{
    io::{BufRead, BufReader, Read},
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex, mpsc},
    time::{Duration, Instant},
};

use super::{Value, happening};

/// Only a fault takes this long; it keeps one from hanging the tests.
pub const PATIENCE: Duration = Duration::from_secs(45);

/// Polls until there is an answer.
#[track_caller]
pub fn eventually<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(30));
    }
}

/// A process that ends with the test.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

/// Gathers all that comes from a pipe.
pub fn gather(mut pipe: impl Read + Send + 'static) -> Arc<Mutex<Vec<u8>>> {
    let gathered = Arc::<Mutex<Vec<u8>>>::default();
    let (shared, mut buffer) = (gathered.clone(), [0; 4096]);
    std::thread::spawn(move || {
        while let Ok(count @ 1..) = pipe.read(&mut buffer) {
            shared.lock().unwrap().extend(&buffer[..count]);
        }
    });
    gathered
}

pub struct Live {
    pub process: Running,
    lines: mpsc::Receiver<Value>,
    errors: Arc<Mutex<Vec<u8>>>,
    /// The lines of its output that are not the trace's.
    pub stray_lines: Arc<Mutex<Vec<String>>>,
}

impl Live {
    pub fn start(mut command: Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let ((sender, lines), out) = (mpsc::channel(), BufReader::new(child.stdout.take().unwrap()));
        let stray_lines = Arc::<Mutex<Vec<String>>>::default();
        let strays = stray_lines.clone();
        std::thread::spawn(move || {
            for line in out.lines().map_while(Result::ok) {
                match serde_json::from_str(&line) {
                    Ok(value) => _ = sender.send(value),
                    Err(_) => strays.lock().unwrap().push(line),
                }
            }
        });
        Self { errors: gather(child.stderr.take().unwrap()), process: Running(child), lines, stray_lines }
    }

    pub fn errors(&self) -> String {
        String::from_utf8_lossy(&self.errors.lock().unwrap()).into_owned()
    }

    #[track_caller]
    pub fn await_error(&self, words: &str) {
        eventually(words, || self.errors().contains(words).then_some(()));
    }

    #[track_caller]
    pub fn line(&self) -> Value {
        match self.lines.recv_timeout(PATIENCE) {
            Ok(line) => line,
            Err(error) => panic!("no more trace ({error}): {}", self.errors()),
        }
    }

    /// Waits for the state that is printed when a scene starts, and gives its nodes' names.
    #[track_caller]
    pub fn scene(&self) -> Vec<String> {
        loop {
            if let Some(nodes) = self.line()["nodes"].as_array() {
                return nodes.iter().map(|node| node["name"].as_str().unwrap().to_owned()).collect();
            }
        }
    }

    /// The events and actions up to and including this one.
    #[track_caller]
    pub fn until(&self, last: &str) -> Vec<String> {
        let mut seen = Vec::new();
        while seen.last().is_none_or(|seen| seen != last) {
            seen.extend(happening(&self.line()));
        }
        seen
    }

    /// Waits for one of the headset's own lines.
    #[track_caller]
    pub fn xr(&self, what: &str) -> Value {
        loop {
            let line = self.line();
            if line["xr"] == what {
                return line;
            }
        }
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        eventually("the player to end", || self.process.0.try_wait().unwrap()).code()
    }

    /// The processes that the player has started and that still exist.
    pub fn children(&self) -> Vec<String> {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.process.0.id())).unwrap().flatten();
        let lists = threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok());
        lists.flat_map(|list| list.split_whitespace().map(str::to_owned).collect::<Vec<_>>()).collect()
    }
}
