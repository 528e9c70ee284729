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
/// Seconds that decoding may fall behind before it jumps ahead.
const BEHIND: f64 = 0.7;

struct Reel {
    /// Their times go on growing through loops, as the clock does.
    frames: VecDeque<Frame>,
    position: f64,
    /// When the position was set, if it is running.
    running_since: Option<Instant>,
    fault: Option<String>,
    abandoned: bool,
}

impl Reel {
    /// The clock runs on between the player's frames, which may be much rarer than the video's.
    fn now(&self) -> f64 {
        self.position + self.running_since.map_or(0.0, |since| since.elapsed().as_secs_f64().min(1.0))
    }

    /// Drops the first frame if the second is due as well, and gives its memory.
    fn drop_missed(&mut self, now: f64) -> Option<Vec<u8>> {
        self.frames.get(1).filter(|second| second.time <= now)?;
        self.frames.pop_front().map(|missed| missed.pixels)
    }
}

struct Shared {
    reel: Mutex<Reel>,
    changed: Condvar,
}

impl Shared {
    fn reel(&self) -> MutexGuard<'_, Reel> {
        self.reel.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Dropping it ends the thread and its decoder.
pub(super) struct Projector(Arc<Shared>);

impl Projector {
    pub(super) fn start(media: Media, size: [u32; 2], from: f64) -> Self {
        let reel = Reel { frames: VecDeque::new(), position: from, running_since: None, fault: None, abandoned: false };
        let shared = Arc::new(Shared { reel: Mutex::new(reel), changed: Condvar::new() });
        let worker = shared.clone();
        std::thread::spawn(move || {
            if let Err(fault) = decode(&media, size, &worker) {
                worker.reel().fault = Some(fault.to_string());
            }
        });
        Self(shared)
    }

    /// Sets the clock, and gives the newest frame that has become due.
    pub(super) fn advance(&self, position: f64, running: bool) -> Option<Vec<u8>> {
        let mut reel = self.0.reel();
        (reel.position, reel.running_since) = (position, running.then(Instant::now));
        while reel.drop_missed(position).is_some() {}
        self.0.changed.notify_one();
        reel.frames.pop_front_if(|first| first.time <= position).map(|frame| frame.pixels)
    }

    /// What went wrong in the decoder, once.
    pub(super) fn take_fault(&self) -> Option<String> {
        self.0.reel().fault.take()
    }
}

impl Drop for Projector {
    fn drop(&mut self) {
        self.0.reel().abandoned = true;
        self.0.changed.notify_one();
    }
}

fn decode(media: &Media, size: [u32; 2], shared: &Shared) -> Result<(), MediaError> {
    let (duration, capacity) =
        (media.file.duration, (QUEUE_BYTES / (size[0] as usize * size[1] as usize * 4)).clamp(3, 16));
    let (mut from, mut leap, mut spare) = (shared.reel().position, 0.5, Vec::new());
    loop {
        let lap_start = if media.looping { (from / duration + 1e-9).floor() * duration } else { 0.0 };
        let mut frames = Frames::open(&media.file, size, Start::At(from - lap_start))?;
        from = loop {
            let Some(mut frame) = frames.next(std::mem::take(&mut spare))? else {
                let mut reel = shared.reel();
                reel.fault = frames.complaint.take().map(|complaint| MediaError::Damaged(complaint).to_string());
                if !media.looping || reel.abandoned || frames.count == 0 && from == lap_start {
                    return Ok(());
                }
                break (lap_start + duration).max((reel.now() / duration).floor() * duration);
            };
            frame.time += lap_start;
            let (time, mut reel) = (frame.time, shared.reel());
            reel.frames.push_back(frame);
            let behind = reel.now() - time;
            while !reel.abandoned && reel.frames.len() >= capacity {
                let now = reel.now();
                match reel.drop_missed(now) {
                    Some(pixels) => spare = pixels,
                    None => {
                        let nap = Duration::from_millis(if reel.running_since.is_some() { 10 } else { 1000 });
                        reel = shared.changed.wait_timeout(reel, nap).unwrap_or_else(PoisonError::into_inner).0;
                    }
                }
            }
            if reel.abandoned {
                return Ok(());
            }
            if behind > BEHIND {
                // Seeking takes time too. If this leap proves too short, the next is longer.
                leap = if frames.count <= 2 { f64::min(leap * 2.0, 8.0) } else { 0.5 };
                break reel.now() + leap;
            }
        };
    }
}
