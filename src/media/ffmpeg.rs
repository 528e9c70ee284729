//! Runs FFmpeg's programs on exactly one local file, and makes sure that none outlives its use.

use std::{
    ffi::OsString,
    io::{self, BufRead, BufReader, Write},
    process::{Child, ChildStdout, Command, Stdio},
    sync::{Arc, Mutex, PoisonError, Weak},
    thread::JoinHandle,
};

use bytes::Bytes;

use super::MediaError;
use crate::scene::{MediaData, MediaFile};

/// Embedded bytes as a file, since MP4 cannot be read from a pipe.
///
/// On Unix the file has no name and is handed over as standard input, so not even a kill leaves it behind.
struct Spill {
    bytes: Bytes,
    #[cfg(target_os = "linux")]
    file: std::fs::File,
    #[cfg(not(target_os = "linux"))]
    file: tempfile::NamedTempFile,
}

impl Spill {
    /// The file that holds these bytes. Decoders that run at the same time share one.
    fn of(bytes: &Bytes) -> io::Result<Arc<Self>> {
        static OPEN: Mutex<Vec<Weak<Spill>>> = Mutex::new(Vec::new());
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|spill| spill.strong_count() > 0);
        if let Some(spill) =
            open.iter().filter_map(Weak::upgrade).find(|spill| std::ptr::eq(&spill.bytes[..], &bytes[..]))
        {
            return Ok(spill);
        }
        #[cfg(target_os = "linux")]
        let mut file = tempfile::tempfile()?;
        #[cfg(not(target_os = "linux"))]
        let mut file = tempfile::NamedTempFile::new()?;
        file.write_all(bytes)?;
        let spill = Arc::new(Self { bytes: bytes.clone(), file });
        open.push(Arc::downgrade(&spill));
        Ok(spill)
    }

    /// The path by which the command can open the file, each time with a position of its own.
    #[cfg(target_os = "linux")]
    fn lend(&self, command: &mut Command) -> io::Result<OsString> {
        command.stdin(self.file.try_clone()?);
        Ok("/dev/stdin".into())
    }

    #[cfg(not(target_os = "linux"))]
    fn lend(&self, _: &mut Command) -> io::Result<OsString> {
        Ok(self.file.path().into())
    }
}

/// A running `ffmpeg` or `ffprobe`. Dropping it ends the process.
///
/// If the player is killed, the process ends too: all that it writes goes to pipes that have then closed.
pub(super) struct Process {
    child: Child,
    pub(super) output: ChildStdout,
    /// Reads the log, and ends with its last error.
    log: Option<JoinHandle<String>>,
    _spill: Option<Arc<Spill>>,
}

impl Process {
    /// Starts `program` with options before and after the input. Each line of its log goes to `on_line`.
    pub(super) fn start(
        program: &str,
        file: &MediaFile,
        before: &[&str],
        after: &[&str],
        mut on_line: impl FnMut(&str) + Send + 'static,
    ) -> Result<Self, MediaError> {
        let mut command = Command::new(program);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command.env_remove("FFREPORT").env("AV_LOG_FORCE_NOCOLOR", "1");
        let (path, spill) = match &file.data {
            MediaData::File(path) => (std::path::absolute(path)?.into_os_string(), None),
            MediaData::Bytes(bytes) => {
                let spill = Spill::of(bytes)?;
                (spill.lend(&mut command)?, Some(spill))
            }
        };
        // The prefix keeps any name from being taken for an option or for another protocol.
        let input = OsString::from_iter(["file:".into(), path]);
        let format = file.container.ok_or(MediaError::Lacks("container"))?;
        command
            .arg("-hide_banner")
            .args(before)
            .args(["-protocol_whitelist", "file", "-f", format, "-i"])
            .arg(&input)
            .args(after);
        let mut child = command.spawn().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => MediaError::NoFfmpeg,
            _ => error.into(),
        })?;
        let (Some(output), Some(log)) = (child.stdout.take(), child.stderr.take()) else {
            return Err(MediaError::Died("it has no output".into()));
        };
        let own_name = format!("{}: ", input.to_string_lossy());
        let log = std::thread::spawn(move || {
            let mut last_error = String::new();
            for line in BufReader::new(log).split(b'\n').map_while(Result::ok) {
                let line = String::from_utf8_lossy(&line);
                on_line(&line);
                if let Some((_, error)) = line.split_once("[error] ").or_else(|| line.split_once("[fatal] ")) {
                    last_error = error.trim().replace(&own_name, "");
                }
            }
            last_error
        });
        Ok(Self { child, output, log: Some(log), _spill: spill })
    }

    /// Waits for the process, whose output has ended. Gives the last error that it logged and carried on from.
    pub(super) fn finish(&mut self) -> Result<Option<String>, MediaError> {
        let status = self.child.wait()?;
        let error = self.log.take().and_then(|log| log.join().ok()).filter(|error| !error.is_empty());
        match error {
            _ if status.success() => Ok(error),
            Some(error) if status.code().is_some() => Err(MediaError::Damaged(error)),
            _ => Err(MediaError::Died(status.to_string())),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Either fails only if the process has already ended.
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
