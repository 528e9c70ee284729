//! Runs FFmpeg's programs on exactly one local file, and makes sure that none outlives its use.

use std::{
    ffi::OsString,
    io::{self, BufRead, BufReader, Write},
    path,
    process::{Child, ChildStderr, ChildStdout, Command, Stdio},
    ptr,
    sync::{Arc, LazyLock, Mutex, Weak},
    thread::{self, JoinHandle},
};

use bytes::Bytes;

use super::MediaError;
use crate::{scene::MediaData, source::lock};

/// Embedded bytes written to a temporary file, since MP4 cannot be read from a pipe.
///
/// On Linux the file has no name and is passed as standard input, so not even a kill leaves it behind.
struct TemporaryCopy {
    bytes: Bytes,
    #[cfg(target_os = "linux")]
    file: std::fs::File,
    #[cfg(not(target_os = "linux"))]
    file: tempfile::NamedTempFile,
}

impl TemporaryCopy {
    /// The copy of these bytes. Decoders that run at the same time share one.
    fn of(bytes: &Bytes) -> io::Result<Arc<Self>> {
        static COPIES: Mutex<Vec<Weak<TemporaryCopy>>> = Mutex::new(Vec::new());
        let mut copies = lock(&COPIES);
        copies.retain(|copy| copy.strong_count() > 0);
        for copy in copies.iter().filter_map(Weak::upgrade) {
            if ptr::eq(&copy.bytes[..], &bytes[..]) {
                return Ok(copy);
            }
        }

        #[cfg(target_os = "linux")]
        let mut file = tempfile::tempfile()?;
        #[cfg(not(target_os = "linux"))]
        let mut file = tempfile::NamedTempFile::new()?;
        file.write_all(bytes)?;

        let copy = Arc::new(Self { bytes: bytes.clone(), file });
        copies.push(Arc::downgrade(&copy));
        Ok(copy)
    }

    /// Gives a command access to the file, and returns the path to open. Each opening has its own file position.
    #[cfg(target_os = "linux")]
    fn pass_to(&self, command: &mut Command) -> io::Result<OsString> {
        command.stdin(self.file.try_clone()?);
        Ok("/dev/stdin".into())
    }

    #[cfg(not(target_os = "linux"))]
    fn pass_to(&self, _: &mut Command) -> io::Result<OsString> {
        Ok(self.file.path().into())
    }
}

/// The command for `ffmpeg` or `ffprobe`. On Windows, `Command` looks beside this program before it searches the path.
fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    command.env_remove("FFREPORT").env("AV_LOG_FORCE_NOCOLOR", "1");
    #[cfg(windows)]
    {
        use std::os::windows::process::CommandExt;
        const CREATE_NO_WINDOW: u32 = 0x0800_0000;
        command.creation_flags(CREATE_NO_WINDOW);
    }
    command
}

/// A running `ffmpeg` or `ffprobe`. Dropping it ends the process.
///
/// If the player is killed, the process ends too: all that it writes goes to pipes that have then closed.
pub(super) struct Process {
    child: Child,
    pub(super) output: ChildStdout,
    /// The thread that runs [`read_log`].
    log_reader: Option<JoinHandle<Option<String>>>,
    _input_copy: Option<Arc<TemporaryCopy>>,
}

impl Process {
    /// Starts `program` on a file. Each line of its log goes to `on_log_line`.
    pub(super) fn start(
        program: &str,
        data: &MediaData,
        container: &str,
        input_options: &[&str],
        output_options: &[&str],
        on_log_line: impl FnMut(&str) + Send + 'static,
    ) -> Result<Self, MediaError> {
        let mut command = command(program);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());

        // The prefix keeps any name from being taken for an option or for another protocol.
        let mut input = OsString::from("file:");
        let mut input_copy = None;
        match data {
            MediaData::File(path) => input.push(path::absolute(path)?),
            MediaData::Bytes(bytes) => {
                let copy = TemporaryCopy::of(bytes)?;
                input.push(copy.pass_to(&mut command)?);
                input_copy = Some(copy);
            }
        }
        command.arg("-hide_banner").args(input_options);
        command.args(["-protocol_whitelist", "file", "-f", container, "-i"]).arg(&input);
        command.args(output_options);

        let mut child = command.spawn().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => MediaError::NoFfmpeg,
            _ => error.into(),
        })?;
        let (Some(output), Some(log)) = (child.stdout.take(), child.stderr.take()) else {
            return Err(MediaError::Died("it has no output".into()));
        };
        let log_reader = thread::spawn(move || read_log(log, &input.to_string_lossy(), on_log_line));
        Ok(Self { child, output, log_reader: Some(log_reader), _input_copy: input_copy })
    }

    /// Waits for the process, once its output has ended. If it succeeded, returns the last error that it logged.
    pub(super) fn finish(&mut self) -> Result<Option<String>, MediaError> {
        let status = self.child.wait()?;
        let last_error = self.log_reader.take().and_then(|reader| reader.join().ok()).flatten();
        if status.success() {
            return Ok(last_error);
        }
        let was_killed = status.code().is_none();
        match last_error {
            Some(error) if !was_killed => Err(MediaError::Damaged(error)),
            _ => Err(MediaError::Died(status.to_string())),
        }
    }
}

/// FFmpeg's version, if both of its programs run.
pub(crate) fn ffmpeg_version() -> Result<String, MediaError> {
    let version_of = |program: &str| {
        let output = command(program).arg("-version").output().ok().filter(|output| output.status.success())?;
        // It begins "ffmpeg version 7.1".
        String::from_utf8_lossy(&output.stdout).split_whitespace().nth(2).map(|version| format!("version {version}"))
    };
    version_of("ffprobe").and(version_of("ffmpeg")).ok_or(MediaError::NoFfmpeg)
}

impl Drop for Process {
    fn drop(&mut self) {
        // Either call fails only if the process has already ended.
        if self.child.kill().is_ok() {
            self.child.wait().ok();
        }
    }
}

/// Whether the installed FFmpeg was built with this decoder.
pub(super) fn has_decoder(name: &str) -> bool {
    static LIST: LazyLock<String> = LazyLock::new(|| {
        let output = command("ffmpeg").args(["-hide_banner", "-decoders"]).output();
        output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()).unwrap_or_default()
    });
    LIST.lines().any(|line| line.split_whitespace().nth(1) == Some(name))
}

/// Reads a log to its end, and returns its last error without the input's name.
fn read_log(log: ChildStderr, input_name: &str, mut on_line: impl FnMut(&str)) -> Option<String> {
    let name_prefix = format!("{input_name}: ");
    let mut last_error = None;
    for line in BufReader::new(log).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        on_line(&line);
        if let Some((_, error)) = line.split_once("[error] ").or_else(|| line.split_once("[fatal] ")) {
            last_error = Some(error.trim().replace(&name_prefix, ""));
        }
    }
    last_error.filter(|error| !error.is_empty())
}
