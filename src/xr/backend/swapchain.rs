//! An OpenXR swapchain, whose images wgpu draws on.

use ash::vk::{self, Handle};
use bevy::{image::ToExtents, math::UVec2};
use openxr::{SwapchainCreateInfo, SwapchainSubImage, SwapchainUsageFlags, Vulkan};
use wgpu::{TextureFormat, TextureUses, hal};

/// A format by both of its names.
#[derive(Clone, Copy)]
pub(super) struct Format {
    vulkan: vk::Format,
    pub(super) wgpu: TextureFormat,
}

/// The first is what windows mostly have, so the mirror window can share the eyes' pipelines.
pub(super) const COLOR_FORMATS: [Format; 2] = [
    Format { vulkan: vk::Format::B8G8R8A8_SRGB, wgpu: TextureFormat::Bgra8UnormSrgb },
    Format { vulkan: vk::Format::R8G8B8A8_SRGB, wgpu: TextureFormat::Rgba8UnormSrgb },
];

pub(super) const DEPTH_FORMATS: [Format; 2] = [
    Format { vulkan: vk::Format::D32_SFLOAT, wgpu: TextureFormat::Depth32Float },
    Format { vulkan: vk::Format::D16_UNORM, wgpu: TextureFormat::Depth16Unorm },
];

impl Format {
    /// The first of the candidates that the runtime offers.
    pub(super) fn choose(candidates: &[Self], offered: &[u32]) -> Option<Self> {
        candidates.iter().copied().find(|format| offered.contains(&(format.vulkan.as_raw() as u32)))
    }
}

pub(super) struct Swapchain {
    raw: openxr::Swapchain<Vulkan>,
    /// A view of each image.
    pub(super) views: Vec<wgpu::TextureView>,
    pub(super) size: UVec2,
    pub(super) format: TextureFormat,
    device: wgpu::Device,
}

impl Swapchain {
    pub(super) fn new(
        session: &openxr::Session<Vulkan>,
        device: &wgpu::Device,
        size: UVec2,
        format: Format,
    ) -> openxr::Result<Self> {
        let attachment = if format.wgpu.has_depth_aspect() {
            SwapchainUsageFlags::DEPTH_STENCIL_ATTACHMENT
        } else {
            SwapchainUsageFlags::COLOR_ATTACHMENT
        };
        let raw = session.create_swapchain(&SwapchainCreateInfo {
            create_flags: Default::default(),
            usage_flags: attachment,
            format: format.vulkan.as_raw() as u32,
            sample_count: 1,
            width: size.x,
            height: size.y,
            face_count: 1,
            array_size: 1,
            mip_count: 1,
        })?;

        let mut views = Vec::new();
        for image in raw.enumerate_images()? {
            let texture = wrap_image(device, vk::Image::from_raw(image), size, format.wgpu)?;
            views.push(texture.create_view(&Default::default()));
        }
        Ok(Self { raw, views, size, format: format.wgpu, device: device.clone() })
    }

    /// Waits for the next image. The last use of it before [`Self::release`] must be as an attachment, since the
    /// runtime expects that layout.
    pub(super) fn acquire(&mut self) -> openxr::Result<&wgpu::TextureView> {
        let index = self.raw.acquire_image()?;
        self.raw.wait_image(openxr::Duration::INFINITE)?;
        self.views.get(index as usize).ok_or(openxr::sys::Result::ERROR_RUNTIME_FAILURE)
    }

    pub(super) fn release(&mut self) -> openxr::Result<()> {
        self.raw.release_image()
    }

    /// All of the image that was last released.
    pub(super) fn sub_image(&self) -> SwapchainSubImage<'_, Vulkan> {
        let extent = openxr::Extent2Di { width: self.size.x as i32, height: self.size.y as i32 };
        SwapchainSubImage::new().swapchain(&self.raw).image_rect(openxr::Rect2Di { offset: Default::default(), extent })
    }
}

impl Drop for Swapchain {
    /// The GPU must be done with the images before the runtime destroys them.
    fn drop(&mut self) {
        self.device.poll(wgpu::PollType::wait_indefinitely()).ok();
    }
}

#[expect(unsafe_code, reason = "the image belongs to the runtime")]
fn wrap_image(
    device: &wgpu::Device,
    image: vk::Image,
    size: UVec2,
    format: TextureFormat,
) -> openxr::Result<wgpu::Texture> {
    let descriptor = wgpu::TextureDescriptor {
        label: Some("oxplay swapchain"),
        size: size.to_extents(),
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
        view_formats: &[],
    };
    let hal_descriptor = hal::TextureDescriptor {
        label: descriptor.label,
        size: descriptor.size,
        mip_level_count: 1,
        sample_count: 1,
        dimension: descriptor.dimension,
        format,
        usage: if format.has_depth_aspect() { TextureUses::DEPTH_STENCIL_WRITE } else { TextureUses::COLOR_TARGET },
        memory_flags: hal::MemoryFlags::empty(),
        view_formats: Vec::new(),
    };
    // Without a callback, wgpu would destroy the image itself.
    let leave_to_runtime: hal::DropCallback = Box::new(|| {});

    // SAFETY: the runtime created the image on this device as the descriptors say, and it is drawn on only between
    // `acquire` and `release`.
    unsafe {
        let hal_device =
            device.as_hal::<hal::api::Vulkan>().ok_or(openxr::sys::Result::ERROR_GRAPHICS_DEVICE_INVALID)?;
        let memory = hal::vulkan::TextureMemory::External;
        let texture = hal_device.texture_from_raw(image, &hal_descriptor, Some(leave_to_runtime), memory);
        Ok(device.create_texture_from_hal::<hal::api::Vulkan>(texture, &descriptor))
    }
}
