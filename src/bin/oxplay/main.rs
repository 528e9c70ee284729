//! The `oxplay` command.

#[cfg(target_os = "linux")]
mod allocator;

fn main() -> std::process::ExitCode {
    #[cfg(target_os = "linux")]
    {
        quieten_mesa();
        allocator::return_large_blocks();
    }
    oxplay::cli::main()
}

/// Mesa looks for a Wayland compositor even when rendering offscreen, and prints an error if `XDG_RUNTIME_DIR` is not
/// set, as in a container. If `WAYLAND_DISPLAY` is an absolute path that does not exist, it gives up without one.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "setting a variable is safe only before there are other threads")]
fn quieten_mesa() {
    if ["XDG_RUNTIME_DIR", "WAYLAND_DISPLAY"].into_iter().all(|name| std::env::var_os(name).is_none()) {
        // SAFETY: the process has no other thread yet.
        unsafe { std::env::set_var("WAYLAND_DISPLAY", "/nonexistent") };
    }
}
