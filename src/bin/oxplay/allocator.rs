//! The command's allocator on Linux: the system's, with huge pages for large blocks.
//!
//! Without them, page faults take most of the time of loading a large file.
#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

struct HugePages;

const HUGE_PAGE: usize = 2 << 20;

/// Asks the kernel to back a large block with huge pages, and returns the block.
#[inline]
fn advise_huge_pages(block: *mut u8, size: usize) -> *mut u8 {
    if size >= 2 * HUGE_PAGE && !block.is_null() {
        // SAFETY: this advice changes neither the content of memory nor access to it, and may fail.
        unsafe {
            let page_size = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let offset_in_page = block.addr() % page_size;
            let page_start = block.wrapping_sub(offset_in_page);
            libc::madvise(page_start.cast(), offset_in_page + size, libc::MADV_HUGEPAGE);
        }
    }
    block
}

// SAFETY: each call goes to the system's allocator unchanged, and gives its answer.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advise_huge_pages(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advise_huge_pages(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advise_huge_pages(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// Fixes glibc's mmap threshold at 1 MiB, so that each large block goes back to the system when it is freed. By
/// default the threshold rises as the program runs, and the heap fragments with each scene that is opened.
pub(crate) fn return_large_blocks() {
    #[cfg(target_env = "gnu")]
    // SAFETY: this only sets a number, under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}
