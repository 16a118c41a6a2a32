//! The alarm for more traffic than the station can carry, which says what is being put off.

use std::collections::BTreeSet;
use std::time::Duration;

use super::scheduler::Class;
use crate::cai::Llid;
use crate::clock::Time;

/// The alarm stands for this long after the last sign of it, so that one spell makes one alarm.
const LINGERS: Duration = Duration::from_secs(30);
/// Past this many, a radio that is rationed is not named.
const MOST_NAMED: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strain {
    Duty,
    /// Something of this class is kept waiting.
    PutOff(Class),
    /// This radio asks for so many answers that it does not get them all.
    Rationed(Llid),
}

#[derive(Default)]
pub struct Overload {
    /// All that has been seen in this spell.
    strains: BTreeSet<Strain>,
    last: Time,
}

impl Overload {
    pub fn note(&mut self, now: Time, strain: Strain) {
        self.last = now;
        if !matches!(strain, Strain::Rationed(_)) || self.rationed().count() < MOST_NAMED {
            self.strains.insert(strain);
        }
    }

    pub fn note_duty(&mut self, now: Time, class: Class) {
        self.note(now, Strain::Duty);
        self.note(now, Strain::PutOff(class));
    }

    fn rationed(&self) -> impl Iterator<Item = Llid> {
        self.strains
            .iter()
            .filter_map(|s| if let Strain::Rationed(llid) = s { Some(*llid) } else { None })
    }

    pub fn alarm(&mut self, now: Time) -> Option<String> {
        if now - self.last > LINGERS {
            self.strains.clear();
        }
        let put_off = Class::ALL.into_iter().filter(|&c| self.strains.contains(&Strain::PutOff(c)));
        let put_off = put_off.map(words).collect::<Vec<_>>().join("; ");
        let cause = match self.strains.contains(&Strain::Duty) {
            true => {
                "The transmitter is at its duty limit, with a reserve kept for emergency alarms."
            }
            false => "There is more traffic than the channel can carry.",
        };
        let backlog = (!put_off.is_empty()).then(|| format!("{cause} Being put off: {put_off}."));
        let rationed = self.rationed().map(|llid| {
            format!("Radio {llid} keeps sending, or is being sent too much, and is served only now and then. Look for a stuck button or program.")
        });
        Some(backlog.into_iter().chain(rationed).collect::<Vec<_>>().join(" "))
            .filter(|text| !text.is_empty())
    }
}

fn words(class: Class) -> &'static str {
    match class {
        Class::Alarm => "acknowledgements of alarms",
        Class::Response => "acknowledgements of statuses and packets",
        Class::Awaited => "texts, questions and answers",
        Class::StartUp => "radios that are starting up",
        Class::Finishing => "the last step of start-ups",
        Class::Held => "held and group texts",
        Class::Poll => "position requests",
    }
}
