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
    let has_wayland = is_set("WAYLAND_DISPLAY") || is_set("WAYLAND_SOCKET");
    if has_wayland && std::env::var("DISPLAY").is_ok_and(|display| may_have_x_server(&display)) {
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

/// False if `DISPLAY` is empty, or names a local server that has no socket, as in a session without XWayland.
///
/// It does not connect, since that would start an XWayland that runs on demand.
#[cfg(target_os = "linux")]
fn may_have_x_server(display: &str) -> bool {
    let Some(local) = display.strip_prefix(':') else { return !display.is_empty() };
    let number = local.split('.').next().unwrap_or_default();
    let socket = format!("/tmp/.X11-unix/X{number}");

    // A sandbox with a `/tmp` of its own still reaches the abstract socket of that name.
    let is_listed = |sockets: String| sockets.lines().any(|line| line.ends_with(&socket));
    std::path::Path::new(&socket).exists() || std::fs::read_to_string("/proc/net/unix").is_ok_and(is_listed)
}
