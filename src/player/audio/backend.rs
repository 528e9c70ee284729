//! A Kira backend on cpal that also tells when each buffer will be heard. Kira's own does not pass that on, and video
//! would run ahead of its sound by the device's latency.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Instant,
};

use kira::backend::{
    Backend, Renderer,
    cpal::cpal::{
        self, FromSample, SampleFormat, SizedSample,
        traits::{DeviceTrait, HostTrait, StreamTrait},
    },
};

/// The default device and its settings. The error says why there is none.
pub(super) fn default_device() -> Result<(cpal::Device, cpal::SupportedStreamConfig), String> {
    // ALSA would print a page about every device that it fails to find.
    #[cfg(target_os = "linux")]
    alsa::Output::local_error_handler().ok();
    let device = cpal::default_host().default_output_device().ok_or("none was found")?;
    let config = device.default_output_config().map_err(|error| error.to_string())?;
    Ok((device, config))
}

#[derive(Default)]
pub(super) struct DeviceState {
    /// When the start of the last buffer is heard. While this is locked, sounds' positions are of that same moment.
    pub(super) heard_at: Option<Instant>,
    /// Why the device has stopped.
    pub(super) error: Option<String>,
}

pub(super) struct TimedBackend {
    device: cpal::Device,
    config: cpal::SupportedStreamConfig,
    state: Arc<Mutex<DeviceState>>,
    stream: Option<cpal::Stream>,
}

fn lock(state: &Mutex<DeviceState>) -> MutexGuard<'_, DeviceState> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Backend for TimedBackend {
    type Settings = ();
    type Error = String;

    fn setup((): (), _internal_buffer_size: usize) -> Result<(Self, u32), String> {
        let (device, config) = default_device()?;
        let sample_rate = config.sample_rate();
        Ok((Self { device, config, state: Arc::default(), stream: None }, sample_rate))
    }

    fn start(&mut self, renderer: Renderer) -> Result<(), String> {
        let stream = match self.config.sample_format() {
            SampleFormat::I16 => self.build_stream::<i16>(renderer),
            SampleFormat::I32 => self.build_stream::<i32>(renderer),
            _ => self.build_stream::<f32>(renderer),
        };
        let stream = stream.map_err(|error| error.to_string())?;
        stream.play().map_err(|error| error.to_string())?;
        self.stream = Some(stream);
        Ok(())
    }
}

impl TimedBackend {
    pub(super) fn state(&self) -> MutexGuard<'_, DeviceState> {
        lock(&self.state)
    }

    fn build_stream<T: SizedSample + FromSample<f32>>(
        &self,
        mut renderer: Renderer,
    ) -> Result<cpal::Stream, cpal::Error> {
        let config = self.config.config();
        let channels = config.channels.max(1);

        let state = self.state.clone();
        let mut mixed = Vec::new();
        let fill = move |output: &mut [T], info: &cpal::OutputCallbackInfo| {
            let latency = info.timestamp().playback.saturating_duration_since(info.timestamp().callback);
            let mut state = lock(&state);
            state.heard_at = Some(Instant::now() + latency);
            renderer.on_start_processing();
            drop(state);

            mixed.resize(output.len(), 0.0);
            renderer.process(&mut mixed, channels);
            for (sample, &mixed) in output.iter_mut().zip(&mixed) {
                *sample = T::from_sample(mixed);
            }
        };

        let state = self.state.clone();
        let report_error = move |error: cpal::Error| {
            if matches!(error.kind(), cpal::ErrorKind::DeviceNotAvailable | cpal::ErrorKind::StreamInvalidated) {
                lock(&state).error = Some(error.to_string());
            }
        };
        self.device.build_output_stream(config, fill, report_error, None)
    }
}
