//! Tones for what needs the operator, on the device that the operator has chosen.

use std::time::{Duration, Instant};

use eframe::egui::Context;

use crate::console::model::state::{Contact, Model, Tones};
use crate::console::parts::task::Task;
use crate::console::parts::tunes::{EMERGENCY, HIT, LOST, TEST, TEXT, tune};
use crate::device::audio::card::alert;
use crate::device::system::lock::Lock;
use crate::engine::ports::Fault;
use crate::link::Ticket;
use crate::settings::{Settings, Source};

/// While an emergency is unacknowledged.
const REPEAT: Duration = Duration::from_secs(4);
/// The device is tried with silence this often, so that the header tells the truth about it.
const RECHECK: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Alerts {
    playing: Task<Result<(), Fault>>,
    last_emergency: Option<Instant>,
    /// As they were when a tone was last due.
    marks: usize,
    hit: Option<Ticket>,
    was_lost: bool,
    /// The device that was last tried, and when; and what came of that.
    tried: Option<(String, Instant)>,
    state: Tones,
    is_testing: bool,
}

impl Alerts {
    /// Plays what is due, and returns whether tones can be heard.
    pub fn follow(&mut self, ctx: &Context, model: &Model) -> Tones {
        let device = &model.settings.console.alert_device;
        if let Some(outcome) = self.playing.finished() {
            self.state = outcome.map_or_else(|fault| Tones::Failed(fault.0), |()| Tones::On);
        }
        if self.tried.take_if(|(tried, _)| tried != device).is_some() || self.tried.is_none() {
            self.state = if device.is_empty() { Tones::Off } else { Tones::Trying };
        }
        if !self.playing.is_running() && !device.is_empty() {
            let is_stale = self.tried.as_ref().is_none_or(|(_, when)| when.elapsed() > RECHECK);
            let silence = (is_stale && model.is_attached()).then_some(&[0.0][..]);
            if let Some(notes) = self.due(ctx, model).or(silence) {
                self.tried =
                    Some((device.clone(), Instant::now())).filter(|_| model.setup.run != 0);
                self.play(ctx, model, notes);
            }
        }
        self.state.clone()
    }

    fn due(&mut self, ctx: &Context, model: &Model) -> Option<&'static [f32]> {
        if std::mem::take(&mut self.is_testing) {
            return Some(TEST);
        }
        let (is_lost, marks) =
            (matches!(model.contact, Contact::Lost(_)), model.messages.all_marks().total());
        if is_lost || model.snapshot.emergencies.is_empty() {
            self.last_emergency = None;
        } else if let Some(left) =
            self.last_emergency.and_then(|last| REPEAT.checked_sub(last.elapsed()))
        {
            ctx.request_repaint_after(left);
        } else {
            self.last_emergency = Some(Instant::now());
            return Some(EMERGENCY);
        }
        let newest = model.snapshot.hits.last().map(|hit| hit.id).max(self.hit);
        if std::mem::replace(&mut self.hit, newest) != newest {
            return Some(HIT);
        }
        let (was_lost, before) = (
            std::mem::replace(&mut self.was_lost, is_lost),
            std::mem::replace(&mut self.marks, marks),
        );
        (is_lost && !was_lost).then_some(LOST).or((marks > before).then_some(TEXT))
    }

    pub fn test(&mut self) {
        self.is_testing = true;
    }

    fn play(&mut self, ctx: &Context, model: &Model, notes: &[f32]) {
        let (device, radio, audio) =
            (model.settings.console.alert_device.clone(), radio_output(model), tune(notes));
        self.playing.start(ctx, move || alert::play(&device, radio?.as_deref(), &audio));
    }
}

/// The output that a radio on this machine may be on.
fn radio_output(model: &Model) -> Result<Option<String>, Fault> {
    let (Settings { radio, audio, .. }, generic) =
        (&*model.settings, Settings::default().audio.output);
    let unknown = |why: &str| {
        Err(Fault(format!(
            "Alert tones cannot be played: {why}, so the radio's card is not known."
        )))
    };
    match model.url.as_ref().map(|url| url.is_loopback()) {
        None | Some(false) if Lock::service().is_err() => {
            unknown("this console is not attached by localhost to the service on this computer")
        }
        Some(false) => Ok(None),
        _ if model.setup.run == 0 => unknown("the station has not answered"),
        // Its cable is still there while the simulator runs.
        _ => Ok((radio.source == Source::SoundCard || audio.output != generic)
            .then(|| audio.output.clone())),
    }
}
