//! Finds the default sound device, and notices when another takes its place.

use std::{
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use kira::backend::cpal::cpal::{
    self,
    traits::{DeviceTrait, HostTrait},
};

const POLL_PERIOD: Duration = Duration::from_secs(1);

/// The default device and its settings.
pub(super) fn default_device() -> Result<(cpal::Device, cpal::SupportedStreamConfig), cpal::Error> {
    // ALSA would print a page about every device that it fails to find.
    #[cfg(target_os = "linux")]
    alsa::Output::local_error_handler().ok();
    let none_found = || cpal::Error::with_message(cpal::ErrorKind::DeviceNotAvailable, "none was found");
    let device = cpal::default_host().default_output_device().ok_or_else(none_found)?;
    let config = device.default_output_config()?;
    Ok((device, config))
}

/// The default device's name and settings. The error says why there is none.
pub(crate) fn describe_device() -> Result<String, String> {
    let (device, config) = default_device().map_err(|error| error.to_string())?;
    let name = device.description().map_or("unnamed".to_owned(), |description| description.name().to_owned());
    Ok(format!("{name}, {} channels at {} Hz", config.channels(), config.sample_rate()))
}

/// Looks at the default device now and then, on a thread that ends when this is dropped.
pub(super) struct DeviceWatcher(Arc<Signals>);

#[derive(Default)]
struct Signals {
    /// No sound can be played, so any device that works is news.
    is_lost: AtomicBool,
    has_changed: AtomicBool,
}

impl DeviceWatcher {
    pub(super) fn start() -> Self {
        let signals = Arc::default();
        let weak = Arc::downgrade(&signals);
        thread::spawn(move || watch(&weak));
        Self(signals)
    }

    pub(super) fn report_loss(&self) {
        self.0.is_lost.store(true, Ordering::Relaxed);
    }

    /// Whether the device should be opened anew, once.
    pub(super) fn take_change(&self) -> bool {
        self.0.has_changed.swap(false, Ordering::Relaxed)
    }
}

#[derive(PartialEq)]
enum DefaultDevice {
    Absent,
    Present { id: Option<cpal::DeviceId> },
}

fn watch(signals: &Weak<Signals>) {
    let mut known = None;
    while let Some(signals) = signals.upgrade() {
        let found = match default_device() {
            Ok((device, _)) => Some(DefaultDevice::Present { id: device.id().ok() }),
            // A device that takes one stream at a time is busy with ours.
            Err(error) if error.kind() == cpal::ErrorKind::DeviceBusy => None,
            Err(_) => Some(DefaultDevice::Absent),
        };

        if let Some(found) = found {
            let is_back = found != DefaultDevice::Absent && signals.is_lost.swap(false, Ordering::Relaxed);
            if is_back || known.as_ref().is_some_and(|known| *known != found) {
                signals.has_changed.store(true, Ordering::Relaxed);
            }
            known = Some(found);
        }
        drop(signals);
        thread::sleep(POLL_PERIOD);
    }
}
