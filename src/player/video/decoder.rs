//! Decodes one video on a thread of its own, a few frames ahead of its clock.

use std::{
    collections::VecDeque,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use crate::{
    media::{
        MediaError,
        frames::{Frame, Frames, Start},
    },
    scene::Media,
};

/// The memory that frames may wait in, though never fewer than three do.
const QUEUE_BYTES: usize = 40 << 20;
/// Seconds that decoding may fall behind before it seeks ahead.
const MAX_LAG: f64 = 0.7;
/// Seconds that it then seeks ahead of the clock, at first and at most.
const SEEK_AHEAD: f64 = 0.5;
const MAX_SEEK_AHEAD: f64 = 8.0;

/// What the player and the decoding thread share.
struct FrameQueue {
    /// Their times go on growing through loops, as the clock does.
    frames: VecDeque<Frame>,
    /// The playback's position in seconds.
    position: f64,
    /// When the position was set, if it is playing.
    playing_since: Option<Instant>,
    error: Option<String>,
    is_dropped: bool,
}

impl FrameQueue {
    /// The clock runs on between the player's frames, which may be much rarer than the video's.
    fn now(&self) -> f64 {
        self.position + self.playing_since.map_or(0.0, |since| since.elapsed().as_secs_f64().min(1.0))
    }

    /// Drops the first frame if the second is due as well, and returns its memory.
    fn drop_missed_frame(&mut self, now: f64) -> Option<Vec<u8>> {
        self.frames.get(1).filter(|second| second.time <= now)?;
        self.frames.pop_front().map(|missed| missed.pixels)
    }
}

struct Shared {
    queue: Mutex<FrameQueue>,
    changed: Condvar,
}

impl Shared {
    fn queue(&self) -> MutexGuard<'_, FrameQueue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Dropping it ends the thread and its decoder.
pub(super) struct VideoDecoder(Arc<Shared>);

impl VideoDecoder {
    pub(super) fn start(media: Media, size: [u32; 2], from: f64) -> Self {
        let queue =
            FrameQueue { frames: VecDeque::new(), position: from, playing_since: None, error: None, is_dropped: false };
        let shared = Arc::new(Shared { queue: Mutex::new(queue), changed: Condvar::new() });

        let mut worker = Worker { media, size, shared: shared.clone(), seek_ahead: SEEK_AHEAD, spare: Vec::new() };
        std::thread::spawn(move || {
            if let Err(error) = worker.run(from) {
                worker.shared.queue().error = Some(error.to_string());
            }
        });
        Self(shared)
    }

    /// Sets the clock, and returns the newest frame that has become due.
    pub(super) fn advance(&self, position: f64, playing: bool) -> Option<Vec<u8>> {
        let mut queue = self.0.queue();
        queue.position = position;
        queue.playing_since = playing.then(Instant::now);
        while queue.drop_missed_frame(position).is_some() {}

        self.0.changed.notify_one();
        queue.frames.pop_front_if(|first| first.time <= position).map(|frame| frame.pixels)
    }

    /// What went wrong in the decoder, once.
    pub(super) fn take_error(&self) -> Option<String> {
        self.0.queue().error.take()
    }
}

impl Drop for VideoDecoder {
    fn drop(&mut self) {
        self.0.queue().is_dropped = true;
        self.0.changed.notify_one();
    }
}

struct Worker {
    media: Media,
    size: [u32; 2],
    shared: Arc<Shared>,
    /// Seconds that the next seek goes ahead of the clock.
    seek_ahead: f64,
    /// A dropped frame's memory, to be used again.
    spare: Vec<u8>,
}

impl Worker {
    fn run(&mut self, mut from: f64) -> Result<(), MediaError> {
        while let Some(next) = self.decode_from(from)? {
            from = next;
        }
        Ok(())
    }

    /// Decodes until the end of the file, or until it has fallen behind. Returns where to go on from, if at all.
    fn decode_from(&mut self, from: f64) -> Result<Option<f64>, MediaError> {
        let duration = self.media.file.duration;
        let loop_start = if self.media.looping { (from / duration + 1e-9).floor() * duration } else { 0.0 };
        let mut frames = Frames::open(&self.media.file, self.size, Start::At(from - loop_start))?;

        while let Some(mut frame) = frames.next(std::mem::take(&mut self.spare))? {
            frame.time += loop_start;
            let Some(lag) = self.enqueue(frame) else { return Ok(None) };
            if lag > MAX_LAG {
                // Seeking takes time too. If the last seek proved too short, this one is longer.
                self.seek_ahead =
                    if frames.count <= 2 { (self.seek_ahead * 2.0).min(MAX_SEEK_AHEAD) } else { SEEK_AHEAD };
                return Ok(Some(self.shared.queue().now() + self.seek_ahead));
            }
        }

        let mut queue = self.shared.queue();
        queue.error = frames.complaint.take().map(|complaint| MediaError::Damaged(complaint).to_string());
        let is_empty = frames.count == 0 && from == loop_start;
        if !self.media.looping || queue.is_dropped || is_empty {
            return Ok(None);
        }
        let current_loop_start = (queue.now() / duration).floor() * duration;
        Ok(Some(current_loop_start.max(loop_start + duration)))
    }

    /// Queues a frame, and waits for room for the next. Returns how many seconds late it was, or none to stop.
    fn enqueue(&mut self, frame: Frame) -> Option<f64> {
        let capacity = (QUEUE_BYTES / (self.size[0] as usize * self.size[1] as usize * 4)).clamp(3, 16);
        let mut queue = self.shared.queue();
        let lag = queue.now() - frame.time;
        queue.frames.push_back(frame);

        while !queue.is_dropped && queue.frames.len() >= capacity {
            let now = queue.now();
            if let Some(pixels) = queue.drop_missed_frame(now) {
                self.spare = pixels;
                continue;
            }
            let timeout = Duration::from_millis(if queue.playing_since.is_some() { 10 } else { 1000 });
            queue = self.shared.changed.wait_timeout(queue, timeout).unwrap_or_else(PoisonError::into_inner).0;
        }
        (!queue.is_dropped).then_some(lag)
    }
}
