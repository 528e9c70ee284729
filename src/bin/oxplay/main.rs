//! The `oxplay` command.

#[cfg(target_os = "linux")]
mod allocator;

fn main() -> std::process::ExitCode {
    #[cfg(target_os = "linux")]
    {
        choose_display_server();
        allocator::return_large_blocks();
    }
    oxplay::cli::main()
}

/// Prefers X11, and keeps Mesa from complaining where there is no Wayland. Both are chosen only by variables.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "changing a variable is safe only before there are other threads")]
fn choose_display_server() {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());

    // winit prefers Wayland, but delivers dropped files only on X11.
    if is_set("DISPLAY") {
        for name in ["WAYLAND_DISPLAY", "WAYLAND_SOCKET"] {
            // SAFETY: the process has no other thread yet.
            unsafe { std::env::remove_var(name) };
        }
    }

    // Mesa looks for a compositor even when it renders offscreen, and prints an error without `XDG_RUNTIME_DIR`, as in
    // a container. An empty `WAYLAND_SOCKET` makes it give up silently, and winit takes that as not set.
    if !["XDG_RUNTIME_DIR", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set) {
        // SAFETY: the process has no other thread yet.
        unsafe { std::env::set_var("WAYLAND_SOCKET", "") };
    }
}
