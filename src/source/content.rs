//! A file that is read a window at a time, so that it need not be in memory beside all that is made of it.
//!
//! It is not mapped, since another program could then crash this one by truncating it.

use std::{
    collections::BTreeMap,
    fs::File,
    io,
    ops::Range,
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use rayon::prelude::*;

use super::{SourceError, lock};

/// About how many bytes a thread should take at a time. They stay in the processor's cache while it reads them.
///
/// A fuzzer's inputs are small, and are to have several windows too.
pub(crate) const WINDOW_BYTES: usize = if cfg!(fuzzing) { 256 } else { 1 << 17 };

/// Readers may take this many times a file's length from the disk. After that, it is kept in memory as a whole.
const MAX_READINGS: usize = 4;
/// A shorter read counts as this many bytes, since it takes about as long.
const LEAST_READ_COST: usize = 4096;
/// A longer run of bytes is read by several threads.
const PARALLEL_BYTES: usize = 4 << 20;

/// The bytes of a file, or of a part of one. Those on disk may differ from one reading to the next, but their number
/// never does.
#[derive(Clone)]
pub(crate) enum Content {
    Memory(Bytes),
    Disk(Arc<OpenFile>, Range<usize>),
}

pub(crate) struct OpenFile {
    file: File,
    /// When it was opened.
    length: usize,
    failure: Mutex<Option<io::Error>>,
    /// Of the budget for reads, in bytes.
    spent: AtomicUsize,
    whole: OnceLock<Bytes>,
}

impl OpenFile {
    /// What cannot be read is zero, and [`Content::check`] then fails.
    fn fill_from_disk(&self, buffer: &mut [u8], offset: usize) {
        if let Err(error) = read_exact_at(&self.file, buffer, offset as u64) {
            buffer.fill(0);
            lock(&self.failure).get_or_insert(error);
        }
    }

    fn read_from_disk(&self, range: Range<usize>) -> Bytes {
        let mut bytes = vec![0; range.len()];
        self.fill_from_disk(&mut bytes, range.start);
        bytes.into()
    }

    /// Counts a read against the file's budget. Once that is spent, it gives the whole file.
    ///
    /// Many parts of a file may refer to the same bytes, or be tiny, and going to the disk for each would take minutes.
    fn whole_if_over_budget(&self, length: usize) -> Option<&Bytes> {
        let spent = self.spent.fetch_add(length.max(LEAST_READ_COST), Relaxed);
        let is_over = self.whole.get().is_some() || spent / MAX_READINGS >= self.length;
        is_over.then(|| self.whole.get_or_init(|| self.read_from_disk(0..self.length)))
    }

    /// A long read is free here, since a reader makes only a few passes of those.
    fn fill(&self, buffer: &mut [u8], offset: usize) {
        let whole = if buffer.len() < LEAST_READ_COST { self.whole_if_over_budget(buffer.len()) } else { None };
        match whole {
            Some(whole) => buffer.copy_from_slice(&whole[offset..][..buffer.len()]),
            None => self.fill_from_disk(buffer, offset),
        }
    }

    fn bytes(&self, range: Range<usize>) -> Bytes {
        match self.whole_if_over_budget(range.len()) {
            Some(whole) => whole.slice(range),
            None => self.read_from_disk(range),
        }
    }
}

#[cfg(unix)]
fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(not(unix))]
fn read_exact_at(mut file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    static CURSOR: Mutex<()> = Mutex::new(());
    let _cursor = lock(&CURSOR);
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    io::Read::read_exact(&mut file, buffer)
}

/// Splits a range into windows that each hold whole records of this size, which must not be zero.
pub(crate) fn windows(range: Range<usize>, record_size: usize) -> Vec<Range<usize>> {
    let size = (WINDOW_BYTES / record_size).max(1) * record_size;
    range.clone().step_by(size).map(|start| start..range.end.min(start.saturating_add(size))).collect()
}

impl Content {
    pub(crate) fn on_disk(file: File, length: usize) -> Self {
        let file = OpenFile { file, length, failure: Mutex::default(), spent: 0.into(), whole: OnceLock::new() };
        Self::Disk(Arc::new(file), 0..length)
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Memory(bytes) => bytes.len(),
            Self::Disk(_, own) => own.len(),
        }
    }

    /// Fails if any window could not be read, so that what was made of the file is not to be used.
    pub(crate) fn check(&self) -> Result<(), SourceError> {
        let Self::Disk(file, _) = self else { return Ok(()) };
        match lock(&file.failure).take() {
            None => Ok(()),
            Some(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(SourceError::Shrunk),
            Some(error) => Err(error.into()),
        }
    }

    fn clamp(&self, range: Range<usize>) -> Range<usize> {
        range.start.min(self.len())..range.end.min(self.len())
    }

    /// The part of a range that lies within the file. Nothing is read yet.
    pub(crate) fn part(&self, range: Range<usize>) -> Self {
        let range = self.clamp(range);
        match self {
            Self::Memory(bytes) => Self::Memory(bytes.slice(range)),
            Self::Disk(file, own) => Self::Disk(file.clone(), own.start + range.start..own.start + range.end),
        }
    }

    /// The part of a range that lies within the file. `buffer` is for use with one window after another.
    pub(crate) fn window<'a>(&'a self, range: Range<usize>, buffer: &'a mut Vec<u8>) -> &'a [u8] {
        let range = self.clamp(range);
        match self {
            Self::Memory(bytes) => &bytes[range],
            Self::Disk(file, own) => {
                if buffer.len() < range.len() {
                    // The room to spare is for the next windows, which may be a few lines longer.
                    *buffer = vec![0; range.len() + range.len() / 16];
                }
                let window = &mut buffer[..range.len()];
                file.fill(window, own.start + range.start);
                window
            }
        }
    }

    /// As [`Content::window`], for bytes that are kept.
    pub(crate) fn slice(&self, range: Range<usize>) -> Bytes {
        self.part(range).bytes()
    }

    /// All of it, in memory.
    pub(crate) fn bytes(&self) -> Bytes {
        match self {
            Self::Memory(bytes) => bytes.clone(),
            Self::Disk(file, own) => file.bytes(own.clone()),
        }
    }

    /// Copies the bytes from an offset on, which must be enough, straight to where they are wanted.
    pub(crate) fn copy_to(&self, offset: usize, target: &mut [u8]) {
        match self {
            Self::Memory(bytes) => target.copy_from_slice(&bytes[offset..][..target.len()]),
            Self::Disk(file, own) if target.len() <= PARALLEL_BYTES => file.fill(target, own.start + offset),
            Self::Disk(file, own) => {
                let chunks = target.par_chunks_mut(PARALLEL_BYTES).enumerate();
                chunks.for_each(|(number, chunk)| file.fill(chunk, own.start + offset + number * PARALLEL_BYTES));
            }
        }
    }

    /// Whether all bytes from an offset to the end pass a test.
    pub(crate) fn ends_in(&self, offset: usize, test: impl Fn(u8) -> bool) -> bool {
        let mut buffer = Vec::new();
        let mut start = offset;
        // The windows start small, since mostly one of the first bytes fails.
        let mut size = 64;
        while start < self.len() {
            if !self.window(start..start + size, &mut buffer).iter().all(|&byte| test(byte)) {
                return false;
            }
            start += size;
            size = WINDOW_BYTES.min(size * 2);
        }
        true
    }

    /// Turns each window into a value, in parallel.
    pub(crate) fn map_windows<T: Send>(&self, ranges: &[Range<usize>], map: impl Fn(&[u8]) -> T + Sync) -> Vec<T> {
        ranges.par_iter().map_init(Vec::new, |buffer, range| map(self.window(range.clone(), buffer))).collect()
    }

    /// Reads windows into a `T` each, in parallel, and gives those to `append` in their order. Both get the window's
    /// number.
    ///
    /// A `T` is used again as `append` leaves it, so that only the final result takes new memory.
    pub(crate) fn read_in_order<T: Default + Send>(
        &self,
        ranges: &[Range<usize>],
        read: impl Fn(usize, &[u8], &mut T) + Sync,
        append: impl FnMut(usize, &mut T) + Send,
    ) {
        let next_to_read = AtomicUsize::new(0);
        let queue = Mutex::new(Queue { next: 0, ready: BTreeMap::new(), spare: Vec::new(), append: Some(append) });

        let workers = rayon::current_num_threads().min(ranges.len());
        (0..workers).into_par_iter().for_each(|_| {
            let mut buffer = Vec::new();
            loop {
                let number = next_to_read.fetch_add(1, Relaxed);
                let Some(range) = ranges.get(number) else { break };
                let mut part = lock(&queue).spare.pop().unwrap_or_default();
                read(number, self.window(range.clone(), &mut buffer), &mut part);
                Queue::deliver(&queue, number, part);
            }
        });
    }
}

/// The windows that have been read, and wait for their turn.
struct Queue<T, F> {
    /// The number of the window that is to be appended next.
    next: usize,
    ready: BTreeMap<usize, T>,
    spare: Vec<T>,
    /// `None` while a thread is appending.
    append: Option<F>,
}

impl<T, F: FnMut(usize, &mut T)> Queue<T, F> {
    /// Appends all that is due, unless another thread is doing so. No thread waits for `append`, which may therefore
    /// use the pool itself.
    fn deliver(shared: &Mutex<Self>, number: usize, part: T) {
        let mut queue = lock(shared);
        queue.ready.insert(number, part);
        let Some(mut append) = queue.append.take() else { return };

        let mut next = queue.next;
        while let Some(mut part) = queue.ready.remove(&next) {
            drop(queue);
            append(next, &mut part);
            next += 1;

            queue = lock(shared);
            queue.spare.push(part);
        }
        queue.next = next;
        queue.append = Some(append);
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::source::threads;

    fn on_disk(bytes: &[u8]) -> (File, Content) {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(bytes).unwrap();
        (file.try_clone().unwrap(), Content::on_disk(file, bytes.len()))
    }

    #[test]
    fn windows_are_appended_in_order_on_any_number_of_threads() {
        let bytes = Vec::from_iter((0..=u16::MAX).flat_map(u16::to_le_bytes));
        let ranges = Vec::from_iter((0..bytes.len()).step_by(100).map(|start| start..start + 100));

        for content in [on_disk(&bytes).1, Content::Memory(bytes.clone().into())] {
            let mut joined = Vec::new();
            let read = |_, window: &[u8], part: &mut Vec<u8>| part.extend(window);
            threads::pool("test", 5)
                .unwrap()
                .install(|| content.read_in_order(&ranges, read, |_, part| joined.append(part)));
            assert!(joined == bytes && content.check().is_ok());
        }
    }

    #[test]
    fn a_part_of_a_part_has_the_same_bytes_on_disk_as_in_memory() {
        let bytes = Vec::from_iter((0..3 * PARALLEL_BYTES as u32 / 4).flat_map(u32::to_le_bytes));
        for content in [on_disk(&bytes).1, Content::Memory(bytes.clone().into())] {
            let part = content.part(3..usize::MAX).part(4..bytes.len() - 9);
            let mut copy = vec![0; part.len() - 1];
            part.copy_to(1, &mut copy);
            assert!(part.bytes() == bytes[7..bytes.len() - 6] && copy == bytes[8..bytes.len() - 6]);
        }
    }

    #[test]
    fn bytes_that_are_asked_for_again_and_again_are_shared() {
        let content = on_disk(b"abcdef").1;
        let copies = Vec::from_iter((0..MAX_READINGS + 2).map(|_| content.bytes()));
        assert!(copies.iter().all(|copy| copy == "abcdef"));
        assert_eq!(copies[MAX_READINGS].as_ptr(), copies[MAX_READINGS + 1].as_ptr());
    }

    #[test]
    fn a_file_that_is_read_in_tiny_steps_is_soon_read_from_memory() {
        let bytes = Vec::from_iter((0..=u16::MAX).flat_map(u16::to_le_bytes));
        let (file, content) = on_disk(&bytes);
        for (step, wanted) in bytes.chunks(8).enumerate() {
            if step == 1000 {
                file.set_len(0).unwrap();
            }
            let mut found = [0; 8];
            content.copy_to(step * 8, &mut found);
            assert_eq!(found, wanted);
        }
        assert!(content.check().is_ok());
    }

    #[test]
    fn a_file_that_has_shrunk_reads_as_zeros_and_fails_the_check() {
        let (file, content) = on_disk(b"abcdef");
        file.set_len(4).unwrap();
        assert_eq!(content.window(2..9, &mut Vec::new()), [0; 4]);
        assert!(matches!(content.check(), Err(SourceError::Shrunk)));
    }
}
