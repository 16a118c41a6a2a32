//! Joins the console to a station: gives it the orders, and keeps the desk up to date with its news.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::log_book::LogBook;
use super::state::{Contact, Model, Notice, Party};
use super::words::paragraphs;
use crate::api::{Remote, Server, Target, Url};
use crate::car::Lead;
use crate::device::audio::card;
use crate::device::audio::wav::WavWriter;
use crate::device::files::key_file;
use crate::device::files::settings_file::SettingsFile;
use crate::device::system::lock::Lock;
use crate::engine::Halt;
use crate::engine::ports::Fault;
use crate::link;
use crate::settings::{Console, Patch, Settings};
use crate::station::{
    Backend, Holder, Interest, Local, Options, Order, Outcome, Role, Setup, Station, Update, Wake,
};

/// Of the transmit level, as a share. The readings from before a greater one would mislead.
const UNNOTICED_CHANGE: f32 = 0.03;

/// An order that the station has yet to answer.
enum Pending {
    /// With the revision of the settings that will have it, once that is known.
    Change(Patch, Option<u64>),
    /// Kept so that it is not lost if it is refused.
    Text(String),
    /// With whose it is.
    Token(String),
    /// With the terminal's name, and where its key file is to go; or with neither, one's removal, or a change of keys.
    Pairing(Option<(String, PathBuf)>),
}

enum Place {
    /// Dropping them releases the radio.
    Here { _server: Server, _station: Station },
    /// The look, tones and map of this window are not the station's business, so they stay in this machine's settings.
    Elsewhere { file: SettingsFile, own: Box<Settings> },
}

pub struct Attachment {
    pub model: Model,
    pub log: LogBook,
    backend: Arc<dyn Backend>,
    pending: BTreeMap<u64, Pending>,
    last_order: u64,
    recording: Option<(WavWriter, PathBuf)>,
    place: Place,
}

impl Attachment {
    /// Runs a station in this process.
    pub fn here(file: SettingsFile, halt: Halt, wake: Wake) -> Result<Attachment, Fault> {
        let (loaded, has_service) = (file.load_or_default(), Lock::service().is_err());
        let chimes = loaded.as_ref().ok().and_then(card::chime_warning);
        let station = Station::start(
            file,
            loaded,
            Options {
                endpoint: link::Endpoint::Station,
                halt,
                instruments: true,
                beside_service: has_service,
            },
        )?;
        let (backend, server) =
            (Local::new(station.handle.clone(), wake), Server::start(&station.handle, false));
        let (notice, offers_attaching) = (
            server
                .as_ref()
                .err()
                .filter(|_| station.fault.is_none())
                .map(Fault::to_string)
                .or(chimes),
            has_service || station.fault.is_some(),
        );
        let mut attachment = Attachment::new(
            None,
            Arc::new(backend),
            Place::Here { _server: server.unwrap_or_default(), _station: station },
        );
        (attachment.model.notice, attachment.model.offers_attaching) =
            (notice.map(Notice::Problem), offers_attaching);
        Ok(attachment)
    }

    pub fn elsewhere(target: Target, file: SettingsFile, wake: Wake) -> Result<Attachment, Fault> {
        let (url, own) = (target.url.clone(), Box::new(file.load_or_default().unwrap_or_default()));
        let mut attachment = Attachment::new(
            Some(url),
            Arc::new(Remote::attach(target, wake)?),
            Place::Elsewhere { file, own },
        );
        attachment.overlay_settings();
        Ok(attachment)
    }

    fn new(url: Option<Url>, backend: Arc<dyn Backend>, place: Place) -> Attachment {
        let (model, log) = (Model::new(url, backend.clone()), LogBook::default());
        Attachment {
            model,
            log,
            backend,
            pending: BTreeMap::new(),
            last_order: 0,
            recording: None,
            place,
        }
    }

    /// Takes in all that the station has said since the last time.
    pub fn update(&mut self, instruments: bool) {
        for update in self.backend.news(Interest { instruments, audio: self.recording.is_some() }) {
            self.take(update);
        }
        let model = &mut self.model;
        // One that has left the table stays picked, so that no other takes its place unasked.
        model.selected =
            model.selected.or(model.snapshot.clients.first().map(|backend| backend.llid));
    }

    fn take(&mut self, update: Update) {
        let model = &mut self.model;
        match update {
            Update::Setup(setup) => self.set_up(setup),
            Update::Snapshot(snapshot) => model.show(snapshot),
            Update::Message(message) => model.messages.put(message),
            Update::Log(wall, entry) => self.log.push(wall, entry),
            Update::Missed => model.notice = Some(Notice::Problem("This console was away for so long that its packet log has a gap. History has those rows.".into())),
            Update::Trace(trace) => model.add_trace(trace),
            Update::Instruments(instruments) => model.instruments = instruments,
            Update::Measured(measured) => model.add_measurement(measured.0, measured.1.clone()),
            Update::Audio(audio) => {
                if let Some(Err(fault)) = self.recording.as_mut().map(|(writer, _)| writer.write_samples(&audio)) {
                    self.record(None);
                    self.model.notice = Some(Notice::Problem(fault.0));
                }
            }
            Update::Done(number, outcome) => self.conclude(number, outcome),
            Update::Attached(holder) => {
                model.contact = Contact::Attached(holder);
                model.notice.take_if(|notice| matches!(notice, Notice::NoStation(_)));
            }
            Update::Lost(trouble) => {
                model.contact = Contact::Lost(trouble);
                model.forget_signals();
                self.pending.retain(|_, pending| matches!(pending, Pending::Text(_)));
                self.record(None);
                self.overlay_settings();
            }
        }
    }

    fn set_up(&mut self, setup: Arc<Setup>) {
        let old = std::mem::replace(&mut self.model.setup, setup);
        if old.run != self.model.setup.run {
            self.model.messages.clear();
            self.model.forget_signals();
            self.record(None);
        }
        if old.feed != self.model.setup.feed {
            let model = &mut self.model;
            (self.log, model.selected, model.filter, model.tests, model.removal) =
                Default::default();
        }
        let levels = [&old, &self.model.setup].map(|setup| setup.settings.transmit.signed_level());
        if (levels[1] / levels[0] - 1.0).abs() > UNNOTICED_CHANGE {
            self.model.forget_own_signal();
        }
        self.overlay_settings();
    }

    fn conclude(&mut self, number: u64, outcome: Outcome) {
        match (self.pending.remove(&number), outcome) {
            (Some(Pending::Change(patch, _)), Ok(done)) => {
                drop(self.pending.insert(number, Pending::Change(patch, Some(done.revision))))
            }
            (Some(Pending::Token(name)), Ok(done)) => {
                self.model.new_token = done.token.map(|token| (name, token));
                self.model.access_changes += 1;
            }
            (Some(Pending::Pairing(pairing)), Ok(done)) => {
                self.model.access_changes += 1;
                pairing.zip(done.token).into_iter().for_each(|(to, key)| self.write_key(to, &key));
            }
            (_, Ok(_)) => {}
            (Some(Pending::Text(text)), Err(refusal)) => {
                self.model.notice =
                    Some(Notice::Problem(format!("{refusal} The text was: {}", paragraphs(&text))))
            }
            (_, Err(refusal)) if !self.model.is_attached() => {
                self.model.notice = Some(Notice::NoStation(refusal.to_string()))
            }
            (_, Err(refusal)) => self.model.notice = Some(Notice::Problem(refusal.to_string())),
        }
        self.overlay_settings();
    }

    /// So that a control does not spring back while its change is on its way.
    fn overlay_settings(&mut self) {
        let setup = &self.model.setup;
        self.pending.retain(|_, pending| !matches!(pending, Pending::Change(_, Some(revision)) if *revision <= setup.revision));
        let mut settings = (*setup.settings).clone();
        for pending in self.pending.values() {
            if let Pending::Change(patch, _) = pending {
                settings = patch.apply(&settings).unwrap_or(settings);
            }
        }
        if let Place::Elsewhere { own, .. } = &self.place {
            copy_look(own, &mut settings);
        }
        self.model.settings = Arc::new(settings);
    }

    pub fn order(&mut self, order: Order) {
        let Some(order) = self.without_look(order) else { return };
        let allowed = match &self.model.contact {
            Contact::Attached(holder) => holder
                .role
                .covers(order.role())
                .map_err(|refusal| Notice::Problem(refusal.to_string())),
            _ => Err(Notice::NoStation("Nothing can be done without the station.".to_owned())),
        };
        if let Err(reason) = allowed {
            self.model.notice = Some(reason);
            return;
        }
        self.last_order += 1;
        let pending = match &order {
            Order::Change(patch) => Some(Pending::Change(patch.clone(), None)),
            Order::AddToken(Holder { name, .. }) | Order::RemoveToken(name) => {
                Some(Pending::Token(name.clone()))
            }
            Order::Pair(_) | Order::Unpair(_) | Order::AddKeys(_) | Order::RemoveKey(_) => {
                Some(Pending::Pairing(None))
            }
            _ => order.text().map(|text| Pending::Text(text.to_owned())),
        };
        self.pending.extend(pending.map(|pending| (self.last_order, pending)));
        self.backend.order(self.last_order, order);
        self.overlay_settings();
    }

    pub fn pair(&mut self, name: String, path: PathBuf) {
        if let Err(fault) = key_file::check_free(&path) {
            self.model.notice = Some(Notice::Problem(fault.0));
            return;
        }
        let number = self.last_order + 1;
        self.order(Order::Pair(name.clone()));
        self.pending
            .entry(number)
            .and_modify(|pending| *pending = Pending::Pairing(Some((name, path))));
    }

    /// A terminal whose key cannot be written is of no use, and is removed again.
    fn write_key(&mut self, (name, path): (String, PathBuf), key: &str) {
        self.model.notice = Some(match key_file::write(&path, key) {
            Ok(()) => {
                let words = format!(
                    "{name} is paired. Move {} to the car, and run there: p25base terminal --key FILE",
                    path.display()
                );
                Notice::Done(words, Instant::now())
            }
            Err(fault) => {
                self.order(Order::Unpair(name));
                Notice::Problem(fault.0)
            }
        });
    }

    pub fn practice_lead(&self) -> Option<Lead> {
        self.backend.practice_lead()
    }

    /// Keeps here a change of this window's look. Returns what is left for the station.
    fn without_look(&mut self, order: Order) -> Option<Order> {
        let (Order::Change(patch), Place::Elsewhere { file, own }) = (&order, &mut self.place)
        else {
            return Some(order);
        };
        let Ok(wanted) = patch.apply(&self.model.settings) else { return Some(order) };
        let (before, mut shown) = ((**own).clone(), (*self.model.settings).clone());
        copy_look(&wanted, own);
        copy_look(&wanted, &mut shown);
        if before != **own
            && let Err(fault) = file.save(&before, own)
        {
            self.model.notice = Some(Notice::Problem(fault.0));
        }
        self.overlay_settings();
        Some(Patch::between(&shown, &wanted)).filter(|rest| !rest.is_empty()).map(Order::Change)
    }

    pub fn select(&mut self, party: Party) {
        let model = &mut self.model;
        let theirs = model.messages.marked().filter(|message| model.party_of(message) == party);
        let texts: Vec<_> = theirs.map(|message| message.id).collect();
        match party {
            Party::Radio(llid) => (model.selected, model.group) = (Some(llid), None),
            Party::Group(name) => model.group = Some(name),
        }
        if !texts.is_empty() && model.may(Role::Dispatcher) {
            self.order(Order::Read(texts));
        }
    }

    /// The texts that would not go if this window closed now.
    pub fn unsent(&self) -> usize {
        let on_their_way =
            self.pending.values().filter(|pending| matches!(pending, Pending::Text(_)));
        let is_here = matches!(self.place, Place::Here { .. });
        on_their_way.count()
            + self.model.messages.iter().filter(|text| is_here && !text.state.is_final()).count()
    }

    /// Ends any recording of the input, and with a `path` begins one.
    pub fn record(&mut self, path: Option<PathBuf>) {
        let finished = self.recording.take().map(|(writer, path)| {
            let saved = Notice::Done(format!("Saved {}", path.display()), Instant::now());
            writer.finish().map(|()| self.model.notice = Some(saved))
        });
        let begun = path.map(|path| {
            WavWriter::create(&path).map(|writer| self.recording = Some((writer, path)))
        });
        if let Some(fault) = finished.into_iter().chain(begun).find_map(Result::err) {
            self.model.notice = Some(Notice::Problem(fault.0));
        }
        self.model.is_recording = self.recording.is_some();
    }
}

/// All of `[console]` but the canned messages, which the desks share.
fn copy_look(from: &Settings, to: &mut Settings) {
    let canned_messages = std::mem::take(&mut to.console.canned_messages);
    to.console = Console { canned_messages, ..from.console.clone() };
}
