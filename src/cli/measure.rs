//! `p25base measure`: the signal quality of a recording.

use serde_json::json;

use super::output::{self, rounded};
use crate::device::files;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Fault;
use crate::modem::iq::Width;
use crate::modem::measure::{self, Calibration, Input, Meter, Readings};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: super::recording::Args,
    /// The deviation that full-scale audio stands for [default: the calibration in the settings]
    #[arg(long, value_name = "HZ", value_parser = super::within(100.0..=10_000_000.0))]
    full_scale: Option<f64>,
    /// Print the readings as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, file: &SettingsFile) -> Result<(), Fault> {
    let mut recording = args.input.open(Width::Measuring)?;
    let calibration = match (recording.calibration(), args.full_scale) {
        (Some(_), Some(_)) => {
            return Err(files::fault(&args.input.path, "this is I/Q, which needs no --full-scale"));
        }
        (Some(exact), None) => Some(exact),
        (None, Some(hz)) => Some(Calibration::scale(hz as f32)),
        (None, None) => file.load()?.bench.calibration(),
    };
    let bar = output::recording_progress(&recording);
    let input = calibration.map_or(Input::Unknown, |calibration| calibration.input);
    let (mut meter, mut readings) = (Meter::for_recording(input), Readings::new(calibration));
    while let Some(audio) = recording.read()? {
        meter.push(&audio).iter().for_each(|measurement| readings.add(measurement));
        bar.set_position(recording.seconds_read());
    }
    meter.finish().iter().for_each(|measurement| readings.add(measurement));
    drop(bar);
    if readings.subject.is_none() {
        return Err(files::fault(
            &args.input.path,
            "nothing to measure: it holds no P25 frame, test pattern or carrier",
        ));
    }
    if !args.json {
        return output::line(measure::report(&readings));
    }
    let number = |value: Option<f32>, places: i32| value.map(|value| rounded(value, places));
    output::json(&json!({
        "signal": readings.what(),
        "inverted": readings.inverted(),
        "fidelity_percent": number(readings.fidelity_percent(), 2),
        "symbol_rate_error_ppm": number(readings.clock_ppm(), 1),
        "peak_dbfs": number(readings.peak_db(), 1),
        "clipping": readings.is_clipping(),
        "calibrated": calibration.is_some(),
        "deviation_hz": number(readings.deviation_hz(), 0),
        "offset_hz": number(readings.offset_hz(), 0),
        "symbol_errors": readings.corrected(),
        "bit_error_rate": number(readings.bit_error_rate(), 6),
        "advice": measure::advice(&readings),
        "notes": measure::notes(&readings),
        "audio_path": readings.path.to_string(),
        "corrected_error_percent": number(readings.corrected_percent(), 2),
    }))
}
