//! An analog radio on a sound card: the station's own engine, as a mobile, with all its care of the channel and of PTT.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::way::{CutOff, Ends, Way};
use crate::cai::Llid;
use crate::car::Lead;
use crate::clock::Time;
use crate::device::files::input_file::InputFile;
use crate::device::files::settings_file::SettingsFile;
use crate::device::network::names;
use crate::device::rig::Rig;
use crate::device::system::lock::Stay;
use crate::engine::ports::{
    Clerk, ClientStore, Fault, Forgetful, Gateway, InputStore, Journal, Lookup, Outside, Radio,
};
use crate::engine::{AlarmKind, Halt, Snapshot, Threads};
use crate::link::encryption::KeyTrouble;
use crate::link::{Endpoint, Refusal};
use crate::records::OnlyKeys;
use crate::settings::{HostPort, Settings};

pub struct Modem {
    llid: Llid,
    engine: Threads,
    snapshot: Snapshot,
    lead: Lead,
    is_registered: Arc<AtomicBool>,
}

/// It keeps no journal: what is asked from a car is the station's to record.
struct Car {
    file: SettingsFile,
    halt: Halt,
    ends: Ends,
    lead: Lead,
    is_registered: Arc<AtomicBool>,
}

struct Plug(Ends, Ipv4Addr, Lead);

impl Gateway for Plug {
    fn deliver(&mut self, datagram: &[u8]) -> Result<(), Refusal> {
        self.0.payload(datagram).into_iter().for_each(|payload| self.2.send(payload));
        Ok(())
    }

    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        Ok(self.2.receive().map(|payload| self.0.datagram(self.1, &payload)))
    }
}

impl Outside for Car {
    fn look_up(&self, hosts: &[&HostPort]) -> Lookup {
        names::look_up(hosts)
    }

    fn radio(&self, settings: &Settings) -> Result<Box<dyn Radio>, Fault> {
        Ok(Box::new(Rig::open(settings, &self.halt, Stay::Lasting)?))
    }

    fn gateway(&self, _settings: &Settings, address: Ipv4Addr) -> Result<Box<dyn Gateway>, Fault> {
        self.is_registered.store(true, Ordering::SeqCst);
        Ok(Box::new(Plug(self.ends, address, self.lead.clone())))
    }

    fn client_store(&self, _settings: &Settings) -> Box<dyn ClientStore> {
        Box::new(Forgetful)
    }

    fn input_store(&self, settings: &Settings) -> Option<Box<dyn InputStore>> {
        let path = self.file.companion(settings, InputFile::EXTENSION);
        Some(Box::new(InputFile { path, input: settings.input_name() }))
    }

    fn clerk(&self, _settings: &Settings) -> Box<dyn Clerk> {
        Box::new(OnlyKeys::beside(&self.file))
    }

    fn journal(&self, _settings: &Settings) -> Box<dyn Journal> {
        Box::new(Forgetful)
    }
}

impl Modem {
    pub fn open(
        ends: Ends,
        llid: Llid,
        (file, settings): &(SettingsFile, Settings),
        halt: &Halt,
    ) -> Result<Modem, Fault> {
        let ([lead, other], is_registered) = (Lead::ends(), Arc::<AtomicBool>::default());
        let car = Car {
            file: file.clone(),
            halt: halt.clone(),
            ends,
            lead: other,
            is_registered: is_registered.clone(),
        };
        let engine = Threads::start(settings.clone(), Endpoint::Mobile(llid), Arc::new(car), None)?;
        Ok(Modem { llid, engine, snapshot: Snapshot::default(), lead, is_registered })
    }
}

impl Way for Modem {
    fn send(&mut self, payload: Vec<u8>) -> Result<(), Fault> {
        Way::send(&mut self.lead, payload)
    }

    fn receive(&mut self, now: Time) -> Result<Vec<Vec<u8>>, Fault> {
        self.engine.events.try_iter().for_each(drop);
        self.engine.snapshots.try_iter().for_each(|snapshot| self.snapshot = snapshot);
        match self.engine.is_running() {
            true => Way::receive(&mut self.lead, now),
            false => Err(Fault("The modem has stopped.".into())),
        }
    }

    fn hindrance(&self) -> Option<CutOff> {
        let alarm = self.snapshot.alarms.iter().find(|alarm| alarm.kind == AlarmKind::Radio);
        let muted = self.snapshot.muted.as_ref().map(|why| format!("Nothing can be sent: {why}."));
        let unknown = (!self.is_registered.load(Ordering::SeqCst))
            .then(|| "The station has not yet answered this radio's registration.".to_owned());
        let own = self.snapshot.client(self.llid).and_then(|client| client.key_trouble);
        if let Some(KeyTrouble::Missing(id)) = own {
            let words = format!(
                "This radio is set to key {id}, which this computer does not have. Run: p25base key add {id}"
            );
            return Some(CutOff::for_now(&words));
        }
        let broken =
            alarm.map(|alarm| CutOff { words: alarm.text.clone(), is_broken: alarm.at_start });
        broken.or(muted.or(unknown).map(|words| CutOff::for_now(&words)))
    }
}
