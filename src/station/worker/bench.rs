//! The technician's orders: calibration, tests and alignment.

use super::Worker;
use crate::engine::bench::alignment::Progress;
use crate::engine::{Command, Content};
use crate::modem::measure::Calibration;
use crate::settings::{Settings, Transmit};
use crate::station::checks::command_for;
use crate::station::order::{Caller, Refusal, Trial};
use crate::station::tester::Tester;

impl Worker {
    pub(super) fn calibrate(&mut self, calibration: Calibration, by: &str) -> Result<(), Refusal> {
        if !self.feed.is_real() {
            self.practice_calibration = Some(calibration);
            return Ok(());
        }
        let mut settings = (*self.stored.settings).clone();
        settings.bench.calibrate(calibration);
        self.change(settings, by)
    }

    pub(super) fn start_test(&mut self, caller: &Caller, trial: Trial) -> Result<(), Refusal> {
        let tester = Tester::of(caller, &self.board)?;
        self.stop_test("Another test was started.");
        let key_up = |trial| self.command(command_for(trial)?);
        self.tester = Some(tester.begin(trial, &self.stored.settings.transmit, key_up)?);
        Ok(())
    }

    fn with_transmit(&self, transmit: Transmit) -> Settings {
        Settings { transmit, ..(*self.stored.settings).clone() }
    }

    /// An alignment that is cut short is undone, and says `why`.
    pub(super) fn stop_test(&mut self, why: &str) {
        let Some(mut tester) = self.tester.take() else { return };
        self.command(Command::StopBench).ok();
        if let Some(transmit) = tester.undo(&self.stored.settings.transmit) {
            let settings = self.with_transmit(transmit);
            self.command(Command::Apply(Box::new(settings.clone()))).ok();
            let deeds = self.stored.replace(settings, &tester.name);
            self.record(deeds);
            tester.end(Err(why.to_owned()));
        }
    }

    pub(super) fn align(&mut self) {
        let Some(tester) = &mut self.tester else { return };
        let Some((progress, transmit)) = tester.follow(&self.stored.settings.transmit) else {
            return;
        };
        let name = tester.name.clone();
        match (progress, self.change(self.with_transmit(transmit), &name)) {
            (_, Err(refusal)) => self.stop_test(&refusal.to_string()),
            (Progress::Failed(reason), _) => self.stop_test(reason),
            // If this cannot be sent, that is found at the next look.
            (Progress::Again, _) => drop(self.command(Command::Signal(Content::Alignment))),
            (Progress::Done(result), _) => {
                self.publish();
                if let Some(tester) = self.tester.take() {
                    tester.end(Ok(result));
                }
            }
        }
    }
}
