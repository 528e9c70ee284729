//! Creates the Vulkan instance and device together with the OpenXR runtime, and hands them to wgpu.

#![expect(unsafe_code, reason = "Vulkan handles pass between OpenXR, ash and wgpu")]

use std::{
    ffi::{CStr, CString, c_char},
    sync::Arc,
};

use ash::vk::{self, Handle};
use bevy::render::{
    renderer::{RenderAdapter, RenderAdapterInfo, RenderInstance, RenderQueue, WgpuWrapper},
    settings::RenderCreation,
};
use openxr::{FrameStream, FrameWaiter, Instance, SystemId, Vulkan, sys::platform::VkGetInstanceProcAddr};
use wgpu::hal;

use crate::session::gpu::UNUSED_FEATURES;

/// The version that wgpu is written for. It uses what the GPU has of it, so the instance must ask for no less.
const API_VERSION: u32 = vk::API_VERSION_1_3;
/// wgpu accepts only GPUs whose first queue family can draw.
const QUEUE_FAMILY: u32 = 0;

#[derive(Debug, thiserror::Error)]
pub(crate) enum GpuError {
    #[error("there is no Vulkan loader")]
    NoLoader(#[from] ash::LoadingError),
    #[error("the runtime needs Vulkan {needed}, and there is {found}")]
    Version { needed: openxr::Version, found: openxr::Version },
    #[error("its GPU lacks what wgpu needs")]
    Unsuitable,
    #[error(transparent)]
    Runtime(#[from] openxr::sys::Result),
    #[error(transparent)]
    Vulkan(#[from] vk::Result),
    #[error(transparent)]
    Instance(#[from] hal::InstanceError),
    #[error(transparent)]
    Device(#[from] hal::DeviceError),
    #[error(transparent)]
    Request(#[from] wgpu::RequestDeviceError),
}

/// The GPU that the headset is connected to.
pub(super) struct Gpu {
    instance: wgpu::Instance,
    adapter: wgpu::Adapter,
    pub(super) device: wgpu::Device,
    queue: wgpu::Queue,
    handles: openxr::vulkan::SessionCreateInfo,
}

impl Gpu {
    pub(super) fn open(xr: &Instance, system: SystemId) -> Result<Self, GpuError> {
        // A session is refused unless these have been asked for.
        let requirements = xr.graphics_requirements::<Vulkan>(system)?;
        // SAFETY: this loads the system's Vulkan loader.
        let entry = unsafe { ash::Entry::load() }?;
        let creator = Creator { xr, system, entry };

        let hal_instance = creator.create_instance()?;
        let raw_instance = hal_instance.shared_instance().raw_instance().clone();
        // SAFETY: the instance was created for this system.
        let physical = unsafe { xr.vulkan_graphics_device(system, raw_instance.handle().as_raw() as _) }?;
        let physical = vk::PhysicalDevice::from_raw(physical as _);
        let exposed = hal_instance.expose_adapter(physical).ok_or(GpuError::Unsuitable)?;
        check_version(exposed.adapter.physical_device_capabilities().properties().api_version, requirements)?;

        let descriptor = device_descriptor(&exposed);
        let open_device = creator.create_device(&raw_instance, &exposed.adapter, &descriptor)?;
        let handles = openxr::vulkan::SessionCreateInfo {
            instance: raw_instance.handle().as_raw() as _,
            physical_device: physical.as_raw() as _,
            device: open_device.device.raw_device().handle().as_raw() as _,
            queue_family_index: QUEUE_FAMILY,
            queue_index: 0,
        };

        // SAFETY: each of the three comes from the one before it, and the device was opened as the descriptor says.
        let instance = unsafe { wgpu::Instance::from_hal::<hal::api::Vulkan>(hal_instance) };
        let adapter = unsafe { instance.create_adapter_from_hal(exposed) };
        let (device, queue) = unsafe { adapter.create_device_from_hal(open_device, &descriptor) }?;
        Ok(Self { instance, adapter, device, queue, handles })
    }

    pub(super) fn create_session(
        &self,
        xr: &Instance,
        system: SystemId,
    ) -> openxr::Result<(openxr::Session<Vulkan>, FrameWaiter, FrameStream<Vulkan>)> {
        let guard = Box::new((self.queue.clone(), self.device.clone(), self.instance.clone()));
        // SAFETY: the handles are valid, and the guard keeps them so until the session has been destroyed.
        unsafe { xr.create_session_with_guard::<Vulkan>(system, &self.handles, guard) }
    }

    pub(super) fn render_creation(&self) -> RenderCreation {
        fn shared<T: Clone>(handle: &T) -> Arc<WgpuWrapper<T>> {
            Arc::new(WgpuWrapper::new(handle.clone()))
        }

        RenderCreation::manual(
            self.device.clone().into(),
            RenderQueue(shared(&self.queue)),
            RenderAdapterInfo(WgpuWrapper::new(self.adapter.get_info())),
            RenderAdapter(shared(&self.adapter)),
            RenderInstance(shared(&self.instance)),
        )
    }
}

/// The runtime's highest version is only the highest that it was tested with, so it is no limit.
fn check_version(of_gpu: u32, requirements: openxr::vulkan::Requirements) -> Result<(), GpuError> {
    let usable = of_gpu.min(API_VERSION);
    let found = openxr::Version::new(vk::api_version_major(usable) as u16, vk::api_version_minor(usable) as u16, 0);
    let least = requirements.min_api_version_supported;
    let needed = openxr::Version::new(least.major(), least.minor(), 0);
    if found < needed { Err(GpuError::Version { needed, found }) } else { Ok(()) }
}

/// What the window asks for: nearly all that the GPU has.
fn device_descriptor(exposed: &hal::ExposedAdapter<hal::api::Vulkan>) -> wgpu::DeviceDescriptor<'static> {
    let mut required_features = exposed.features - UNUSED_FEATURES;
    if exposed.info.device_type == wgpu::DeviceType::DiscreteGpu {
        required_features.remove(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS);
    }
    wgpu::DeviceDescriptor {
        required_features,
        required_limits: exposed.capabilities.limits.clone(),
        // SAFETY: the player uses none of the experimental features.
        experimental_features: unsafe { wgpu::ExperimentalFeatures::enabled() },
        ..Default::default()
    }
}

/// With `XR_KHR_vulkan_enable2` the runtime creates the instance and the device. With `XR_KHR_vulkan_enable` we do,
/// with the extensions that it lists.
struct Creator<'a> {
    xr: &'a Instance,
    system: SystemId,
    entry: ash::Entry,
}

impl Creator<'_> {
    fn is_left_to_runtime(&self) -> bool {
        self.xr.exts().khr_vulkan_enable2.is_some()
    }

    fn get_instance_proc_addr(&self) -> VkGetInstanceProcAddr {
        let function = self.entry.static_fn().get_instance_proc_addr;
        // SAFETY: both types declare `vkGetInstanceProcAddr`.
        unsafe { std::mem::transmute::<vk::PFN_vkGetInstanceProcAddr, VkGetInstanceProcAddr>(function) }
    }

    fn create_instance(&self) -> Result<hal::vulkan::Instance, GpuError> {
        let flags = wgpu::InstanceFlags::default().with_env();
        let mut extensions = hal::vulkan::Instance::desired_extensions(&self.entry, API_VERSION, flags)?;
        if !self.is_left_to_runtime() {
            // SAFETY: this needs only a loader.
            let available = unsafe { self.entry.enumerate_instance_extension_properties(None) }?;
            add_extensions(&mut extensions, &self.xr.vulkan_legacy_instance_extensions(self.system)?, &available);
        }

        let names = pointers(&extensions);
        let application = vk::ApplicationInfo::default().application_name(c"oxplay").api_version(API_VERSION);
        let info = vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&names);
        // SAFETY: `info` and all that it points to outlive the call that reads it.
        let raw = unsafe {
            if self.is_left_to_runtime() {
                let info = std::ptr::from_ref(&info).cast();
                let created = self.xr.create_vulkan_instance(self.system, self.get_instance_proc_addr(), info)?;
                let handle = vk::Instance::from_raw(created.map_err(vk::Result::from_raw)? as _);
                ash::Instance::load(self.entry.static_fn(), handle)
            } else {
                self.entry.create_instance(&info, None)?
            }
        };

        // SAFETY: these calls need only a loader.
        let version = unsafe { self.entry.try_enumerate_instance_version() }?.unwrap_or(vk::API_VERSION_1_0);
        let layers = unsafe { self.entry.enumerate_instance_layer_properties() }?;
        let has_optimus = layers.iter().any(|layer| layer.layer_name_as_c_str() == Ok(c"VK_LAYER_NV_optimus"));
        let entry = self.entry.clone();
        let budget = wgpu::MemoryBudgetThresholds::default();
        // SAFETY: the instance was created from this entry, with these extensions and flags.
        Ok(unsafe {
            hal::vulkan::Instance::from_raw(entry, raw, version, 0, None, extensions, flags, budget, has_optimus, None)
        }?)
    }

    fn create_device(
        &self,
        instance: &ash::Instance,
        adapter: &hal::vulkan::Adapter,
        descriptor: &wgpu::DeviceDescriptor,
    ) -> Result<hal::OpenDevice<hal::api::Vulkan>, GpuError> {
        let wgpu::DeviceDescriptor { required_features: features, required_limits: limits, memory_hints, .. } =
            descriptor;
        let physical = adapter.raw_physical_device();
        let mut extensions = adapter.required_device_extensions(*features);
        if !self.is_left_to_runtime() {
            // SAFETY: the physical device is this instance's.
            let available = unsafe { instance.enumerate_device_extension_properties(physical) }?;
            add_extensions(&mut extensions, &self.xr.vulkan_legacy_device_extensions(self.system)?, &available);
        }

        let names = pointers(&extensions);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(QUEUE_FAMILY).queue_priorities(&[1.0])];
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&names);
        let mut vulkan_features = adapter.physical_device_features(&extensions, *features);
        let info = vulkan_features.add_to_device_create(info);
        // SAFETY: the physical device is this instance's, and `info` outlives the call that reads it.
        let raw = unsafe {
            if self.is_left_to_runtime() {
                let info = std::ptr::from_ref(&info).cast();
                let function = self.get_instance_proc_addr();
                let created = self.xr.create_vulkan_device(self.system, function, physical.as_raw() as _, info)?;
                let handle = vk::Device::from_raw(created.map_err(vk::Result::from_raw)? as _);
                ash::Device::load(instance.fp_v1_0(), handle)
            } else {
                instance.create_device(physical, &info, None)?
            }
        };

        // SAFETY: the device was created from this adapter, with these extensions, features and queue.
        Ok(unsafe {
            adapter.device_from_raw(raw, None, &extensions, *features, limits, memory_hints, QUEUE_FAMILY, 0)
        }?)
    }
}

/// `names` are separated by spaces. A runtime may list some that this GPU lacks, and that it can do without.
fn add_extensions(extensions: &mut Vec<&'static CStr>, names: &str, available: &[vk::ExtensionProperties]) {
    for name in names.split_whitespace().filter_map(|name| CString::new(name).ok()) {
        let is_available = available.iter().any(|extension| extension.extension_name_as_c_str() == Ok(&name));
        if is_available && !extensions.contains(&name.as_c_str()) {
            // wgpu wants names that live for ever.
            extensions.push(Box::leak(name.into_boxed_c_str()));
        }
    }
}

fn pointers(names: &[&CStr]) -> Vec<*const c_char> {
    names.iter().map(|name| name.as_ptr()).collect()
}
