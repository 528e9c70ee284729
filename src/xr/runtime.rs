//! Connects to the OpenXR loader, the runtime and the headset, and reports which of them is missing.
//!
//! This replaces `bevy_mod_openxr`'s start-up, which tries only one file name for the loader and only logs a failure.

use std::sync::Arc;

use bevy::render::{
    RenderPlugin,
    renderer::{RenderAdapter, RenderAdapterInfo, RenderInstance, RenderQueue, WgpuWrapper},
    settings::RenderCreation,
};
use bevy_mod_openxr::{
    error::OxrError,
    graphics::GraphicsBackend,
    resources::{OxrEntry, OxrInstance, SessionGraphicsCreateInfo},
    types::{AppInfo, OxrExtensions, Version, WgpuGraphics},
};
use openxr::{Entry, FormFactor, SystemId};

use crate::session::options::CommonOptions;

#[derive(Debug, thiserror::Error)]
pub(super) enum ConnectError {
    #[error("the OpenXR loader is not installed (on Debian and Ubuntu: apt install libopenxr-loader1)")]
    NoLoader,
    #[error(
        "no OpenXR runtime is active; install SteamVR, Monado or Quest Link and make it the active runtime, or set XR_RUNTIME_JSON"
    )]
    NoRuntime,
    #[error("the OpenXR runtime does not answer ({0}); start it (for Monado, run monado-service)")]
    RuntimeNotRunning(OxrError),
    #[error("the OpenXR runtime has found no headset; connect it, switch it on and try again")]
    NoHeadset,
    #[error("the headset cannot be drawn on with Vulkan ({0}); update the GPU's driver")]
    Graphics(OxrError),
}

/// An OpenXR instance with a headset and a GPU, but no session yet.
pub(super) struct Runtime {
    pub(super) instance: OxrInstance,
    pub(super) system: SystemId,
    pub(super) session_info: SessionGraphicsCreateInfo,
    graphics: WgpuGraphics,
}

pub(super) fn connect(common: &CommonOptions) -> Result<Runtime, ConnectError> {
    // The loader and the runtimes print pages of their own about a failure that `ConnectError` gives in one line.
    let _restore_stderr = if common.verbose { None } else { stderr::silence() };

    let entry = OxrEntry(open_loader().ok_or(ConnectError::NoLoader)?);
    let available = entry.enumerate_extensions().map_err(|_| ConnectError::NoRuntime)?;
    let backends = GraphicsBackend::available_backends(&available);
    let backend = *backends.first().ok_or(ConnectError::Graphics(OxrError::NoAvailableBackend))?;

    let mut wanted = OxrExtensions::default();
    wanted.enable_hand_tracking();
    let extensions = wanted & available;
    let instance =
        entry.create_instance(app_info(), extensions, &[], backend).map_err(ConnectError::RuntimeNotRunning)?;

    let system = instance.system(FormFactor::HEAD_MOUNTED_DISPLAY).map_err(|_| ConnectError::NoHeadset)?;
    let (graphics, session_info) = instance.init_graphics(system, None).map_err(ConnectError::Graphics)?;
    Ok(Runtime { instance, system, session_info, graphics })
}

fn app_info() -> AppInfo {
    let major = env!("CARGO_PKG_VERSION_MAJOR").parse().unwrap_or(0);
    let minor = env!("CARGO_PKG_VERSION_MINOR").parse().unwrap_or(0);
    let patch = env!("CARGO_PKG_VERSION_PATCH").parse().unwrap_or(0);
    AppInfo { name: "oxplay".into(), version: Version(major, minor, patch) }
}

#[cfg(windows)]
fn open_loader() -> Option<Entry> {
    Some(Entry::linked())
}

#[cfg(not(windows))]
#[expect(unsafe_code, reason = "opening a library runs its code")]
fn open_loader() -> Option<Entry> {
    // Debian's and Ubuntu's run-time package has only the versioned name.
    const FILE_NAMES: [&str; 3] = ["libopenxr_loader.so.1", "libopenxr_loader.so", "libopenxr_loader.dylib"];

    FILE_NAMES.into_iter().find_map(|name| {
        // SAFETY: a library by one of these names is the Khronos loader, which has the entry points that are looked up.
        unsafe { Entry::load_from(std::path::Path::new(name)) }.ok()
    })
}

impl Runtime {
    /// Bevy's renderer, on the GPU that the runtime has chosen.
    pub(super) fn render_plugin(&self) -> RenderPlugin {
        fn shared<T: Clone>(handle: &T) -> Arc<WgpuWrapper<T>> {
            Arc::new(WgpuWrapper::new(handle.clone()))
        }

        let WgpuGraphics(device, queue, adapter_info, adapter, instance) = &self.graphics;
        let render_creation = RenderCreation::manual(
            device.clone().into(),
            RenderQueue(shared(queue)),
            RenderAdapterInfo(WgpuWrapper::new(adapter_info.clone())),
            RenderAdapter(shared(adapter)),
            RenderInstance(shared(instance)),
        );
        // A headset needs its frames on time, even if a new material then appears a few frames late.
        RenderPlugin { render_creation, synchronous_pipeline_compilation: false, ..Default::default() }
    }
}

#[cfg(unix)]
mod stderr {
    use std::{
        fs::File,
        os::fd::{AsFd, AsRawFd, OwnedFd},
    };

    /// Holds the original standard error, and puts it back when dropped.
    pub(super) struct Restore(OwnedFd);

    impl Drop for Restore {
        fn drop(&mut self) {
            redirect_to(&self.0);
        }
    }

    /// Redirects standard error to `/dev/null` until the result is dropped.
    pub(super) fn silence() -> Option<Restore> {
        let original = std::io::stderr().as_fd().try_clone_to_owned().ok()?;
        let null = File::options().write(true).open("/dev/null").ok()?;
        redirect_to(&null);
        Some(Restore(original))
    }

    #[expect(unsafe_code, reason = "the standard library cannot replace a descriptor")]
    fn redirect_to(file: &impl AsRawFd) {
        // SAFETY: both descriptors are open, and standard error stays open.
        unsafe { libc::dup2(file.as_raw_fd(), libc::STDERR_FILENO) };
    }
}

#[cfg(not(unix))]
mod stderr {
    /// Standard error is redirected only on Unix.
    pub(super) fn silence() -> Option<()> {
        None
    }
}
