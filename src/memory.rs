//! The command's allocator on Linux: the system's, with huge pages for large blocks.
//!
//! Most of the time that loading a large file takes would otherwise go to the faults of its small pages.
#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

struct HugePages;

const HUGE_PAGE: usize = 2 << 20;

#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= 2 * HUGE_PAGE && !block.is_null() {
        // SAFETY: this advice changes neither the content of memory nor access to it, and may fail.
        unsafe {
            let before = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(block.wrapping_sub(before).cast(), before + size, libc::MADV_HUGEPAGE);
        }
    }
    block
}

// SAFETY: each call goes to the system's allocator unchanged, and gives its answer.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// Has each large block go back to the system when it is freed. Left alone, glibc raises that size as the program
/// runs, and the holes that scenes leave add up.
pub(crate) fn return_large_blocks() {
    #[cfg(target_env = "gnu")]
    // SAFETY: this only sets a number, under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}

/// Starts the program again with glibc told to use huge pages for all that it allocates, a software GPU's memory too.
/// That can be said only before a program starts, and saves a fifth of the time that one picture takes.
pub(crate) fn restart_with_huge_pages() {
    use std::os::unix::process::CommandExt;

    const TUNABLES: &str = "GLIBC_TUNABLES";
    // A program that runs with raised rights never sees the variable, and would start again for ever.
    // SAFETY: this only reads a number that the kernel gave the process.
    let is_raised = unsafe { libc::getauxval(libc::AT_SECURE) } != 0;
    let is_wanted = cfg!(target_env = "gnu") && !is_raised && std::env::var_os(TUNABLES).is_none();
    // Where the loader was run by name, the process's file is the loader's.
    let mut arguments = std::env::args_os();
    let name = std::path::PathBuf::from(arguments.next().unwrap_or_default());
    if let Some(program) =
        std::env::current_exe().ok().filter(|program| is_wanted && program.file_name() == name.file_name())
    {
        let settings = "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=16777216";
        // If that fails, this process goes on as it is.
        _ = std::process::Command::new(program).arg0(name).args(arguments).env(TUNABLES, settings).exec();
    }
}
