//! Finds the loader, the runtime and the headset, and says which of them is missing.
//!
//! `bevy_mod_openxr`'s own start-up knows one name for the loader, and only logs why it failed.

use std::{path::Path, sync::Arc};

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

use crate::session::options::CommonOptions;

#[derive(Debug, thiserror::Error)]
pub(super) enum Unavailable {
    #[error("the OpenXR loader is not installed (on Debian and Ubuntu: apt install libopenxr-loader1)")]
    Loader,
    #[error(
        "no OpenXR runtime is active; install SteamVR, Monado or Quest Link and make it the active runtime, or set XR_RUNTIME_JSON"
    )]
    Runtime,
    #[error("the OpenXR runtime does not answer ({0}); start it (for Monado, run monado-service)")]
    Asleep(OxrError),
    #[error("the OpenXR runtime has found no headset; connect it, switch it on and try again")]
    Headset,
    #[error("the headset cannot be drawn on with Vulkan ({0}); update the GPU's driver")]
    Graphics(OxrError),
}

pub(super) struct Runtime {
    pub(super) instance: OxrInstance,
    pub(super) system: openxr::SystemId,
    pub(super) session_info: SessionGraphicsCreateInfo,
    graphics: WgpuGraphics,
}

#[cfg(windows)]
fn loader() -> Option<openxr::Entry> {
    Some(openxr::Entry::linked())
}

/// Debian's and Ubuntu's run-time package has only the name with the version.
#[cfg(not(windows))]
#[expect(unsafe_code, reason = "opening a library runs its code")]
fn loader() -> Option<openxr::Entry> {
    // SAFETY: a library by one of these names is the Khronos loader, which has the entry points that are looked up.
    let open = |name| unsafe { openxr::Entry::load_from(Path::new(name)) }.ok();
    ["libopenxr_loader.so.1", "libopenxr_loader.so", "libopenxr_loader.dylib"].into_iter().find_map(open)
}

pub(super) fn connect(common: &CommonOptions) -> Result<Runtime, Unavailable> {
    let _hush = (!common.verbose).then(hush::stderr);
    let entry = OxrEntry(loader().ok_or(Unavailable::Loader)?);
    let offered = entry.enumerate_extensions().map_err(|_| Unavailable::Runtime)?;
    let backend = *GraphicsBackend::available_backends(&offered)
        .first()
        .ok_or(Unavailable::Graphics(OxrError::NoAvailableBackend))?;
    let mut wanted = OxrExtensions::default();
    wanted.enable_hand_tracking();
    let version = [env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR"), env!("CARGO_PKG_VERSION_PATCH")]
        .map(|part| part.parse().unwrap_or(0));
    let app = AppInfo { name: "oxplay".into(), version: Version(version[0], version[1], version[2].into()) };
    let instance = entry.create_instance(app, wanted & offered, &[], backend).map_err(Unavailable::Asleep)?;
    let system = instance.system(openxr::FormFactor::HEAD_MOUNTED_DISPLAY).map_err(|_| Unavailable::Headset)?;
    let (graphics, session_info) = instance.init_graphics(system, None).map_err(Unavailable::Graphics)?;
    Ok(Runtime { instance, system, session_info, graphics })
}

impl Runtime {
    /// Bevy's renderer on the GPU that the runtime has chosen.
    pub(super) fn renderer(&self) -> RenderPlugin {
        fn shared<T: Clone>(part: &T) -> Arc<WgpuWrapper<T>> {
            Arc::new(WgpuWrapper::new(part.clone()))
        }
        let WgpuGraphics(device, queue, info, adapter, instance) = &self.graphics;
        let info = RenderAdapterInfo(WgpuWrapper::new(info.clone()));
        let render_creation = RenderCreation::manual(
            device.clone().into(),
            RenderQueue(shared(queue)),
            info,
            RenderAdapter(shared(adapter)),
            RenderInstance(shared(instance)),
        );
        // A headset must get its frames on time, even if something new takes a moment to appear in them.
        RenderPlugin { render_creation, synchronous_pipeline_compilation: false, ..Default::default() }
    }
}

/// The loader and the runtimes print pages of their own about what one line of ours says.
mod hush {
    /// Sends standard error nowhere until the result is dropped.
    #[cfg(unix)]
    pub(super) fn stderr() -> Option<impl Drop> {
        use std::os::fd::{AsFd, AsRawFd, OwnedFd};

        #[expect(unsafe_code, reason = "the standard library cannot replace a descriptor")]
        fn send_to(file: &impl AsRawFd) {
            // SAFETY: both descriptors are open, and standard error stays so.
            unsafe { libc::dup2(file.as_raw_fd(), libc::STDERR_FILENO) };
        }

        struct Restore(OwnedFd);
        impl Drop for Restore {
            fn drop(&mut self) {
                send_to(&self.0);
            }
        }
        let restore = Restore(std::io::stderr().as_fd().try_clone_to_owned().ok()?);
        send_to(&std::fs::File::options().write(true).open("/dev/null").ok()?);
        Some(restore)
    }

    #[cfg(not(unix))]
    pub(super) fn stderr() {}
}
