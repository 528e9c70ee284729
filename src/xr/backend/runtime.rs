//! Finds the OpenXR loader, the runtime and the headset, and says which of them is missing.

use openxr::{ApplicationInfo, Entry, ExtensionSet, FormFactor, Instance, SystemId, ViewConfigurationType, sys};

use super::{extensions, vulkan::GpuError};
use crate::session::options::CommonOptions;

/// Each message says what is wrong, and after a semicolon what to do.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ConnectError {
    #[error("the OpenXR loader is not installed; on Debian and Ubuntu: apt install libopenxr-loader1")]
    #[cfg_attr(windows, expect(dead_code, reason = "the loader is compiled in"))]
    NoLoader,
    #[error(
        "no OpenXR runtime is active; install SteamVR, Monado or Quest Link and make it the active runtime, or set XR_RUNTIME_JSON"
    )]
    NoRuntime,
    #[error(
        "the OpenXR runtime cannot draw with Vulkan; make one that can the active runtime, such as SteamVR or Monado"
    )]
    NoVulkanInRuntime,
    #[error("the OpenXR runtime does not answer ({0}); start it (for Monado, run monado-service)")]
    RuntimeNotRunning(sys::Result),
    #[error("the OpenXR runtime has found no headset; connect it, switch it on and try again")]
    NoHeadset,
    #[error("the OpenXR runtime's display is not a stereo one; connect a headset")]
    NoStereo,
    #[error("the headset cannot be drawn on with Vulkan ({0}); update the GPU's driver")]
    Gpu(#[from] GpuError),
    #[error("the OpenXR runtime takes no 8-bit sRGB images; update it, or make another the active runtime")]
    NoColorFormat,
    #[error("the OpenXR runtime would not start a session ({0}); close other headset programs, or see why with -v")]
    Session(sys::Result),
}

/// The loader and the runtimes print pages of their own about a failure that [`ConnectError`] gives in one line.
/// This keeps those off the terminal until its result is dropped.
pub(super) fn silence_chatter(common: &CommonOptions) -> Option<impl Sized + use<>> {
    if common.verbose { None } else { stderr::silence() }
}

#[cfg(windows)]
pub(super) fn open_loader() -> Result<Entry, ConnectError> {
    Ok(Entry::linked())
}

#[cfg(not(windows))]
#[expect(unsafe_code, reason = "opening a library runs its code")]
pub(super) fn open_loader() -> Result<Entry, ConnectError> {
    // Debian's and Ubuntu's run-time package has only the versioned name.
    const FILE_NAMES: [&str; 3] = ["libopenxr_loader.so.1", "libopenxr_loader.so", "libopenxr_loader.dylib"];

    // SAFETY: a library by one of these names is the Khronos loader, which has the entry points that are looked up.
    let load = |name: &str| unsafe { Entry::load_from(std::path::Path::new(name)) }.ok();
    FILE_NAMES.into_iter().find_map(load).ok_or(ConnectError::NoLoader)
}

pub(super) fn offered_extensions(entry: &Entry) -> Result<ExtensionSet, ConnectError> {
    entry.enumerate_extensions().map_err(|_| ConnectError::NoRuntime)
}

pub(super) fn create_instance(entry: &Entry, offered: &ExtensionSet) -> Result<Instance, ConnectError> {
    let unwanted = std::env::var("OXPLAY_XR_WITHOUT").unwrap_or_default();
    let enabled = extensions::choose(offered, &unwanted);
    if !enabled.khr_vulkan_enable2 && !enabled.khr_vulkan_enable {
        return Err(ConnectError::NoVulkanInRuntime);
    }

    // Runtimes of OpenXR 1.1 serve 1.0 too.
    let api_version = openxr::Version::new(1, 0, 0);
    let info = ApplicationInfo { application_name: "oxplay", engine_name: "Bevy", api_version, ..Default::default() };
    entry.create_instance(&info, &enabled, &[]).map_err(ConnectError::RuntimeNotRunning)
}

pub(super) fn find_headset(instance: &Instance) -> Result<SystemId, ConnectError> {
    let system = instance.system(FormFactor::HEAD_MOUNTED_DISPLAY).map_err(|_| ConnectError::NoHeadset)?;
    let configurations = instance.enumerate_view_configurations(system).map_err(ConnectError::RuntimeNotRunning)?;
    if configurations.contains(&ViewConfigurationType::PRIMARY_STEREO) {
        Ok(system)
    } else {
        Err(ConnectError::NoStereo)
    }
}

/// What can be found out without starting a session.
#[derive(Default)]
pub(crate) struct RuntimeReport {
    pub(crate) has_loader: bool,
    /// All that the runtime offers.
    pub(crate) extensions: Option<Vec<String>>,
    /// Its name and version.
    pub(crate) runtime: Option<String>,
    /// Its name, and the size of an eye's picture.
    pub(crate) headset: Option<String>,
    /// Why no more was found.
    pub(crate) error: Option<ConnectError>,
}

impl RuntimeReport {
    pub(crate) fn gather(common: &CommonOptions) -> Self {
        let _chatter = silence_chatter(common);
        let mut report = Self::default();
        report.error = report.fill().err();
        report
    }

    fn fill(&mut self) -> Result<(), ConnectError> {
        let entry = open_loader()?;
        self.has_loader = true;

        let offered = offered_extensions(&entry)?;
        self.extensions = Some(extensions::names(&offered));
        let instance = create_instance(&entry, &offered)?;
        let properties = instance.properties().map_err(ConnectError::RuntimeNotRunning)?;
        self.runtime = Some(format!("{}, version {}", properties.runtime_name, properties.runtime_version));

        let system = find_headset(&instance)?;
        let name = instance.system_properties(system).map_err(ConnectError::RuntimeNotRunning)?.system_name;
        let [left, _] = eye_sizes(&instance, system)?;
        self.headset = Some(format!("{name}, {}x{} pixels an eye", left.x, left.y));
        Ok(())
    }
}

/// The sizes in pixels that the runtime recommends, for the left eye and the right.
pub(super) fn eye_sizes(instance: &Instance, system: SystemId) -> Result<[glam::UVec2; 2], ConnectError> {
    let views = instance
        .enumerate_view_configuration_views(system, ViewConfigurationType::PRIMARY_STEREO)
        .map_err(ConnectError::RuntimeNotRunning)?;
    let [left, right] = views[..] else { return Err(ConnectError::NoStereo) };
    Ok([left, right].map(|view| glam::uvec2(view.recommended_image_rect_width, view.recommended_image_rect_height)))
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
