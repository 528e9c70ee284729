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
        traits::{DeviceTrait, StreamTrait},
    },
};

use super::device::default_device;

#[derive(Default)]
pub(super) struct DeviceState {
    /// When the start of the last buffer is heard. While this is locked, sounds' positions are of that same moment.
    pub(super) heard_at: Option<Instant>,
    /// The device has stopped for good.
    pub(super) has_failed: bool,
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
        let (device, config) = default_device().map_err(|error| error.to_string())?;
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

    pub(super) fn sample_rate(&self) -> u32 {
        self.config.sample_rate()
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
                lock(&state).has_failed = true;
            }
        };
        self.device.build_output_stream(config, fill, report_error, None)
    }
}
