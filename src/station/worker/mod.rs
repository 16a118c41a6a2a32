//! The station's thread: it carries out orders, and posts what the engine says.

mod access;
mod bench;

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, never, select};

use super::awaited::{Awaited, Reply, Sign};
use super::board::Board;
use super::checks::{check_text, covered, note, radio, same_folder};
use super::escalation::Escalation;
use super::order::{Caller, Done, Order, Refusal};
use super::run::{Options, Run};
use super::stored::Stored;
use super::tester::Tester;
use super::update::Setup;
use crate::cai::Llid;
use crate::clock::WallTime;
use crate::engine::ports::Fault;
use crate::engine::{Act, Author, Command, Deed, Draft, Event, EventKind, Question, Via};
use crate::link::Ticket;
use crate::modem::measure::Calibration;
use crate::services::record::Finding;
use crate::settings::{Patch, Settings, Source};
use crate::sim;
use crate::wiring::Feed;

/// Between looks at what gives no notice: a desk that has gone quiet, or settings that have come to rest.
const GLANCE: Duration = Duration::from_millis(200);

pub enum Request {
    Order(Caller, Box<Order>, Reply),
    Stop,
}

/// How far an order has got.
enum Step {
    Done,
    /// This will show that it has been done.
    Awaiting(Sign),
    /// It has made this token, or key file.
    Made(String),
}

pub struct Worker {
    options: Options,
    board: Board,
    stored: Stored,
    feed: Feed,
    run: Result<Run, Fault>,
    run_number: u64,
    /// A calibration on the simulator says nothing of the real input, so it is not saved.
    practice_calibration: Option<Calibration>,
    watched: bool,
    tester: Option<Tester>,
    awaited: Awaited,
    escalation: Escalation,
}

impl Worker {
    pub fn start(stored: Stored, options: Options, board: Board) -> Worker {
        let feed = Feed::Live(stored.settings.radio.source);
        let mut worker = Worker {
            options,
            board,
            stored,
            feed: feed.clone(),
            run: Err(stopped()),
            run_number: 0,
            practice_calibration: None,
            watched: false,
            tester: None,
            awaited: Awaited::default(),
            escalation: Escalation::default(),
        };
        worker.begin_run(feed);
        worker
    }

    pub fn fault(&self) -> Option<Fault> {
        self.run.as_ref().err().cloned()
    }

    pub fn work(mut self, requests: &Receiver<Request>, bell: &Receiver<()>) {
        while !self.options.halt.is_raised() {
            let engine =
                self.run.as_ref().ok().map(|run| &run.engine).filter(|engine| engine.is_running());
            let events = engine.map_or(never(), |engine| engine.events.clone());
            let snapshots = engine.map_or(never(), |engine| engine.snapshots.clone());
            select! {
                recv(requests) -> request => match request {
                    Ok(Request::Order(caller, order, reply)) => self.take(&caller, *order, reply),
                    Ok(Request::Stop) | Err(_) => break,
                },
                recv(events) -> event => self.post(event.into_iter().chain(events.try_iter()).collect()),
                recv(snapshots) -> snapshot => {
                    snapshot.into_iter().for_each(|snapshot| self.board.post(|state| state.show(snapshot)));
                }
                recv(bell) -> _ => {}
                default(GLANCE) => {}
            }
            self.look_around();
        }
        self.end_run();
        self.publish();
    }

    fn post(&mut self, events: Vec<Event>) {
        let revision = self.stored.revision;
        let due: Vec<_> =
            events.iter().flat_map(|event| self.awaited.settled_by(event, revision)).collect();
        let raised = events.iter().filter_map(|event| match &event.kind {
            EventKind::Emergency(emergency) => Some(emergency.llid),
            // A request in clear would give a terminal's hit away.
            EventKind::Inquiry(hit)
                if hit.finding == Finding::Hit && (hit.terminal.is_none() || hit.encrypted) =>
            {
                Some(hit.llid)
            }
            _ => None,
        });
        let raised: Vec<Llid> = raised.collect();
        if let Ok(run) = &self.run {
            run.post(events, &self.board);
        }
        raised.into_iter().for_each(|llid| self.locate(llid));
        due.into_iter().for_each(|(reply, done)| reply(Ok(done)));
    }

    /// Asks a radio that has an emergency or a hit where it is, if it can be asked.
    fn locate(&self, llid: Llid) {
        let snapshot = self.board.open().snapshot.clone();
        let has_address = snapshot.client(llid).is_some_and(|client| client.address.is_some());
        if has_address && self.stored.settings.services.location {
            self.command(Command::Ask(llid, Question::Position)).ok();
        }
    }

    fn look_around(&mut self) {
        let state = self.board.open();
        let watched = state.is_watched();
        let abandoned = self.tester.as_ref().is_some_and(|tester| !tester.is_there(&state));
        let (snapshot, setup) = (state.snapshot.clone(), state.setup.clone());
        drop(state);
        for (kind, text) in self.escalation.follow(&snapshot, &setup, &self.stored.file) {
            let raised = snapshot.alarms.iter().find(|alarm| alarm.kind == kind);
            if raised.map(|alarm| &alarm.text) != text.as_ref() {
                // If this cannot be sent, that is found at the next look.
                self.command(Command::Alarm(kind, text)).ok();
            }
        }
        if watched != self.watched && self.command(Command::Watched(watched)).is_ok() {
            self.watched = watched;
        }
        if abandoned {
            self.stop_test("The console that started it has gone.");
        }
        self.align();
        if self.stored.has_rested() {
            self.settle();
        }
        self.awaited.expire();
        self.publish();
    }

    fn publish(&self) {
        let (run, Stored { settings, revision, problem, file, .. }) =
            (self.run.as_ref(), &self.stored);
        let exact = run.ok().and_then(|run| run.exact_calibration.get().copied().flatten());
        let setup = Setup {
            run: self.run_number,
            running: run.is_ok_and(|run| run.engine.is_running()),
            feed: self.feed.clone(),
            settings: settings.clone(),
            revision: *revision,
            file: file.path().display().to_string(),
            calibration: if self.feed.is_real() {
                settings.input_calibration()
            } else {
                exact.or(self.practice_calibration)
            },
            playback: run.ok().and_then(|run| run.transport.progress()),
            problems: problem.iter().chain(run.err().map(|fault| &fault.0)).cloned().collect(),
        };
        if *self.board.open().setup != setup {
            self.board.post(|state| state.setup = Arc::new(setup));
        }
    }

    fn end_run(&mut self) {
        self.stop_test("The station was stopped.");
        self.settle();
        if let Ok(run) = std::mem::replace(&mut self.run, Err(stopped())) {
            run.stop(&self.board);
        }
    }

    fn begin_run(&mut self, feed: Feed) {
        // The old one gives up its devices first.
        self.end_run();
        let now = WallTime::now().as_millisecond().unsigned_abs();
        (self.feed, self.run_number, self.watched) = (feed, now.max(self.run_number + 1), false);
        let setup = Setup {
            run: self.run_number,
            feed: self.feed.clone(),
            running: true,
            settings: self.stored.settings.clone(),
            revision: self.stored.revision,
            calibration: None,
            ..(*self.board.open().setup).clone()
        };
        self.board.post(|state| {
            state.begin_run();
            state.setup = Arc::new(setup);
        });
        self.run = Run::start(&self.feed, &self.stored, &self.options, &self.board);
        self.publish();
    }

    fn command(&self, command: Command) -> Result<(), Refusal> {
        let sent =
            self.run.as_ref().map_err(Fault::clone).and_then(|run| run.engine.command(command));
        sent.map_err(|fault| Refusal::Unavailable(fault.0))
    }

    /// The journal's own alarm is raised if it cannot be written.
    fn record(&self, deeds: impl IntoIterator<Item = Deed>) {
        deeds.into_iter().for_each(|deed| drop(self.command(Command::Record(deed))));
    }

    fn settle(&mut self) {
        let deeds = self.stored.settle();
        self.record(deeds);
    }

    fn take(&mut self, caller: &Caller, order: Order, reply: Reply) {
        let carried_out =
            caller.role.covers(order.role()).and_then(|()| self.carry_out(caller, order));
        self.publish();
        let done = Done { revision: self.stored.revision, ..Done::default() };
        match carried_out {
            Ok(Step::Awaiting(Sign::Text(author))) if !self.is_new(&author) => {
                let message = self.board.open().keys.by(&author).cloned();
                reply(Ok(Done { message, ..done }));
            }
            Ok(Step::Awaiting(sign)) => self.awaited.add(sign, reply),
            Ok(Step::Done) => reply(Ok(done)),
            Ok(Step::Made(token)) => reply(Ok(Done { token: Some(token), ..done })),
            Err(refusal) => reply(Err(refusal)),
        }
    }

    fn is_new(&self, author: &Author) -> bool {
        self.board.open().keys.by(author).is_none()
    }

    fn carry_out(&mut self, caller: &Caller, order: Order) -> Result<Step, Refusal> {
        let by = &caller.name;
        let (llid, act) = match order {
            Order::Send { draft, key } => {
                return self
                    .send(draft, Author { name: by.clone(), key, batch: None }, None)
                    .map(Step::Awaiting);
            }
            Order::SendCopies { draft, key, batch, to } => {
                let author = Author { name: by.clone(), key, batch: Some(batch) };
                return self
                    .send(Draft { to: Llid::EVERYONE, ..draft }, author, Some(to))
                    .map(Step::Awaiting);
            }
            Order::Clear(llid, text) => return self.clear(llid, &text, by).map(Step::Awaiting),
            Order::Restore(client) => {
                let llid = client.llid;
                self.command(Command::Restore(client))
                    .map(|()| (Some(llid), Some(Act::Restored)))?
            }
            Order::Transport(control) => {
                self.run.iter().for_each(|run| run.transport.control(control));
                return Ok(Step::Done);
            }
            Order::Acknowledge(llid, last) => {
                return self.acknowledge(llid, last, by).map(Step::Awaiting);
            }
            Order::Withdraw(id) => {
                let waiting = self
                    .board
                    .open()
                    .messages
                    .get(id)
                    .filter(|text| text.state.may_be_withdrawn())
                    .map(|text| text.llid);
                let llid =
                    waiting.ok_or(Refusal::NotFound("That text is no longer waiting.".into()))?;
                self.command(Command::Withdraw(id)).map(|()| (Some(llid), Some(Act::Withdrew)))?
            }
            Order::Read(texts) => {
                let read = self.board.post(|state| state.messages.mark_read(&texts));
                let llid = read.keys().next().copied().filter(|_| read.len() == 1);
                (
                    llid,
                    (!read.is_empty()).then(|| Act::Read(read.into_values().flatten().collect())),
                )
            }
            Order::Ask(llid, question) => self
                .command(Command::Ask(radio(llid)?, question))
                .map(|()| (Some(llid), Some(Act::Asked(question))))?,
            Order::Forget(llid) => {
                self.command(Command::Forget(llid)).map(|()| (Some(llid), Some(Act::Forgot)))?
            }
            Order::Start(trial) => {
                self.start_test(caller, trial).map(|()| (None, Some(Act::Keyed)))?
            }
            Order::AddToken(holder) => return self.add_token(&holder, by),
            Order::RemoveToken(name) => return self.remove_token(&name, by),
            Order::Pair(name) => return self.pair(&name, by),
            Order::Unpair(name) => return self.unpair(&name, by),
            Order::AddKeys(keys) => return self.add_keys(keys, by),
            Order::RemoveKey(id) => return self.remove_key(id, by),
            Order::Note(seen) => {
                let snapshot = self.board.open().snapshot.clone();
                let hits: Vec<_> =
                    snapshot.hits.iter().filter(|hit| seen.contains(&hit.id)).collect();
                let act = Act::Noted(hits.iter().map(|hit| hit.id).collect());
                (hits.first().map(|hit| hit.llid), (!hits.is_empty()).then_some(act))
            }
            Order::Change(patch) => return self.patch(&patch, caller).map(|()| Step::Done),
            Order::Reload => return self.reload(by).map(|()| Step::Done),
            Order::Calibrate(calibration) => {
                return self.calibrate(calibration, by).map(|()| Step::Done);
            }
            Order::RelearnIdle => return self.command(Command::RelearnIdle).map(|()| Step::Done),
            Order::Stop => {
                self.stop_test("Stopped.");
                return Ok(Step::Done);
            }
            Order::Play(request) => {
                self.begin_run(Feed::Recording(request));
                return Ok(Step::Done);
            }
            Order::GoLive => {
                self.go_live();
                return Ok(Step::Done);
            }
        };
        let deed = act.map(|act| Deed { by: by.clone(), llid, act });
        self.record(deed.clone());
        let awaited = deed.filter(|deed| matches!(deed.act, Act::Read(_) | Act::Withdrew));
        Ok(awaited.map_or(Step::Done, |deed| Step::Awaiting(Sign::Deed(deed))))
    }

    fn go_live(&mut self) {
        let live = Feed::Live(self.stored.settings.radio.source);
        if self.feed != live || self.run.is_err() {
            self.begin_run(live);
        }
    }

    fn send(
        &mut self,
        draft: Draft,
        author: Author,
        copies: Option<Vec<(Llid, Via)>>,
    ) -> Result<Sign, Refusal> {
        check_text(&draft, &author, copies.as_deref())?;
        let (to, by) = (
            if draft.to == Llid::EVERYONE { draft.to } else { radio(draft.to)? },
            author.name.clone(),
        );
        if self.board.open().keys.is_reused(&author, to, &draft.text) {
            return Err(Refusal::KeyReused);
        }
        let sign = Sign::text(&author);
        if self.is_new(&author) && !self.awaited.has(&sign) {
            let draft = Draft { author: Some(author), ..draft };
            self.command(match copies {
                Some(copies) => Command::SendCopies(draft, copies),
                None => Command::SendText(draft),
            })?;
            self.record([Deed { by, llid: Some(to), act: Act::Sent }]);
        }
        Ok(sign)
    }

    fn acknowledge(&mut self, llid: Llid, last: Option<Ticket>, by: &str) -> Result<Sign, Refusal> {
        let snapshot = self.board.open().snapshot.clone();
        let id = covered(&snapshot.emergencies, llid, last)?;
        if !self.awaited.has(&Sign::Acknowledged(id)) {
            let deed = Deed { by: by.to_owned(), llid: Some(llid), act: Act::Acknowledged };
            self.command(Command::Record(deed))?;
            self.command(Command::Acknowledge(llid, id, by.to_owned()))?;
        }
        Ok(Sign::Acknowledged(id))
    }

    fn clear(&mut self, llid: Llid, text: &str, by: &str) -> Result<Sign, Refusal> {
        let deed = Deed { by: by.to_owned(), llid: Some(llid), act: Act::Cleared(note(text)?) };
        let snapshot = self.board.open().snapshot.clone();
        if !snapshot.emergency(llid).is_some_and(|(_, acknowledged)| acknowledged) {
            return Err(Refusal::NotFound(format!(
                "Radio {llid} has no emergency that is acknowledged."
            )));
        }
        self.command(Command::Clear(llid))?;
        self.command(Command::Record(deed.clone()))?;
        Ok(Sign::Deed(deed))
    }

    fn patch(&mut self, patch: &Patch, caller: &Caller) -> Result<(), Refusal> {
        let mut settings = patch.apply(&self.stored.settings).map_err(Refusal::Invalid)?;
        if self.run.is_ok() {
            same_folder(&self.stored.settings, &settings).map_err(Refusal::Invalid)?;
        }
        if settings.radio.source != self.stored.settings.radio.source {
            self.stop_test("The source was changed.");
            settings = self.stored.for_another_source(patch).map_err(Refusal::Invalid)?;
        }
        self.change(settings, &caller.name)?;
        // Only a console has sliders, whose changes are saved when they come to rest.
        if caller.desk.is_none() || patch.only_inhibits() {
            self.settle();
        }
        Ok(())
    }

    fn change(&mut self, settings: Settings, by: &str) -> Result<(), Refusal> {
        if settings.radio.source == Source::Simulator && !self.options.endpoint.is_station() {
            return Err(Refusal::Invalid(
                "A mobile needs radio.source to be \"sound-card\" or \"udp\".".into(),
            ));
        } else if settings == *self.stored.settings {
            return Ok(());
        } else if settings.radio.source == Source::Simulator
            && self.feed.is_real()
            && !self.board.open().snapshot.emergencies.is_empty()
        {
            let reason = "The simulator would hide an emergency that nobody has acknowledged.";
            return Err(Refusal::Invalid(reason.into()));
        }
        let is_same_source = settings.radio.source == self.stored.settings.radio.source;
        self.stored.check(&settings).map_err(Refusal::Invalid)?;
        if is_same_source && self.run.is_ok() {
            self.command(Command::Apply(Box::new(settings.clone())))?;
            self.forget_cars_that_left(&settings);
        }
        let deeds = self.stored.replace(settings, by);
        self.record(deeds);
        if !is_same_source || self.run.is_err() {
            self.begin_run(Feed::Live(self.stored.settings.radio.source));
        }
        Ok(())
    }

    /// A car that is no longer simulated would keep its row, as a real radio that is switched off does.
    fn forget_cars_that_left(&self, settings: &Settings) {
        if self.feed == Feed::Live(Source::Simulator) {
            let staying: Vec<Llid> = sim::cars(settings).collect();
            let left = sim::cars(&self.stored.settings).filter(|car| !staying.contains(car));
            left.for_each(|car| drop(self.command(Command::Forget(car))));
        }
    }

    fn reload(&mut self, by: &str) -> Result<(), Refusal> {
        self.settle();
        let read = self
            .stored
            .read(self.run.is_ok())
            .map_err(|fault| format!("{fault}. The settings are as they were."));
        self.stored.problem = read.as_ref().err().cloned();
        let settings = read.map_err(Refusal::Invalid)?;
        self.change(settings, by).map(|()| self.stored.save())
    }
}

fn stopped() -> Fault {
    Fault("The station has stopped.".into())
}
