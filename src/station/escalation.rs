//! An emergency that nobody takes in time becomes an alarm, and is posted to a URL until that works.

use std::collections::BTreeMap;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use reqwest::Url;
use serde_json::{Value, json};

use super::update::Setup;
use crate::cai::Llid;
use crate::clock::{WallTime, local};
use crate::device::files::settings_file::SettingsFile;
use crate::device::files::{fault, read_text};
use crate::device::network::web;
use crate::engine::describe::rounded;
use crate::engine::ports::Fault;
use crate::engine::{AlarmKind, Emergency, Snapshot};
use crate::link::Ticket;
use crate::settings::{self, web_address};
use crate::wiring::Feed;

/// Between tries: at first, and at most.
const RETRY: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(60)];
/// Posts that may be under way at once.
const MOST_POSTS: usize = 8;
const MOST_NAMED: usize = 3;

#[derive(Default)]
pub struct Escalation {
    standing: BTreeMap<Ticket, Standing>,
}

struct Standing {
    /// When it was first seen here, and how old it was then. The time of day has no further say.
    seen: (Instant, Duration),
    post: Post,
    failures: u32,
    trouble: Option<Fault>,
}

enum Post {
    Due(Instant),
    UnderWay(JoinHandle<Result<(), Fault>>),
    Done,
}

fn address(file: &SettingsFile, settings: &settings::Escalation) -> Result<Url, Fault> {
    match (&*settings.url, &*settings.url_file) {
        ("", "") => Err(Fault("No URL is set for emergencies that nobody takes.".into())),
        (url, "") => web_address(url).map_err(Fault),
        (_, name) => {
            let path = file.resolve(name);
            let text = read_text(&path).map_err(|error| fault(&path, error))?;
            web_address(&text).map_err(|cause| fault(&path, cause))
        }
    }
}

/// Waits for the answer.
pub fn test(file: &SettingsFile, settings: &settings::Escalation) -> Result<(), Fault> {
    let text = "This is a test from p25base. There is no emergency.";
    web::post(&address(file, settings)?, &json!({ "event": "test", "text": text }))
}

fn who(snapshot: &Snapshot, llid: Llid) -> String {
    match snapshot
        .client(llid)
        .map(|client| client.label().to_owned())
        .filter(|name| !name.is_empty())
    {
        Some(name) => format!("{name} ({llid})"),
        None => format!("radio {llid}"),
    }
}

fn body(snapshot: &Snapshot, emergency: &Emergency) -> Value {
    let Emergency { id, llid, cause, since, cancelled, .. } = *emergency;
    let fix = snapshot.positions.get(&llid);
    let place = fix.map(|fix| format!(" It was at {} at {}.", fix.point, local(fix.time, "%H:%M")));
    let text = format!(
        "EMERGENCY that nobody has taken: {}, {}, at {}.{}",
        who(snapshot, llid),
        emergency.words(),
        local(since, "%H:%M"),
        place.unwrap_or_default()
    );
    json!({
        "event": "emergency_unattended",
        "text": text,
        "id": id,
        "llid": llid,
        "name": snapshot.client(llid).map(|client| client.label()).unwrap_or_default(),
        "cause": cause,
        "since": since,
        "cancelled": cancelled,
        "position": fix.map(|fix| json!({ "latitude": rounded(fix.point.latitude, 6), "longitude": rounded(fix.point.longitude, 6), "time": fix.time })),
    })
}

impl Standing {
    fn new(emergency: &Emergency) -> Standing {
        let age = WallTime::now().duration_since(emergency.since).try_into().unwrap_or_default();
        Standing {
            seen: (Instant::now(), age),
            post: Post::Due(Instant::now()),
            failures: 0,
            trouble: None,
        }
    }

    fn conclude(&mut self, result: Result<(), Fault>) {
        let wait = (RETRY[0] * 2_u32.pow(self.failures.min(8))).min(RETRY[1]);
        self.post = if result.is_ok() { Post::Done } else { Post::Due(Instant::now() + wait) };
        (self.trouble, self.failures) = (result.err(), self.failures + 1);
    }

    fn collect(&mut self) {
        if matches!(&self.post, Post::UnderWay(thread) if thread.is_finished())
            && let Post::UnderWay(thread) = std::mem::replace(&mut self.post, Post::Done)
        {
            self.conclude(thread.join().unwrap_or(Err(Fault("an internal error".into()))));
        }
    }
}

impl Escalation {
    /// Never waits. Returns the alarms as they should now be.
    pub fn follow(
        &mut self,
        snapshot: &Snapshot,
        setup: &Setup,
        file: &SettingsFile,
    ) -> [(AlarmKind, Option<String>); 2] {
        let settings = &setup.settings.escalation;
        let emergencies =
            if matches!(setup.feed, Feed::Live(_)) { &snapshot.emergencies[..] } else { &[] };
        let mut earlier = std::mem::take(&mut self.standing);
        let known = |one: &Emergency| {
            (one.id, earlier.remove(&one.id).unwrap_or_else(|| Standing::new(one)))
        };
        self.standing = emergencies.iter().map(known).collect();
        self.standing.values_mut().for_each(Standing::collect);
        let under_way = self.standing.values().filter(|one| matches!(one.post, Post::UnderWay(_)));
        let (mut posts, mut radios, mut trouble) = (under_way.count(), Vec::new(), None);
        // Practice pages nobody.
        let is_posted = setup.feed.is_real() && settings.has_url();
        for emergency in emergencies {
            let Some(standing) = self.standing.get_mut(&emergency.id) else { continue };
            if standing.seen.0.elapsed() + standing.seen.1
                < Duration::from_secs(settings.after_s.0.into())
            {
                continue;
            }
            radios.extend(Some(emergency.llid).filter(|llid| !radios.contains(llid)));
            if is_posted
                && posts < MOST_POSTS
                && matches!(standing.post, Post::Due(at) if Instant::now() >= at)
            {
                let (file, settings, body) =
                    (file.clone(), settings.clone(), body(snapshot, emergency));
                let post = move || web::post(&address(&file, &settings)?, &body);
                match std::thread::Builder::new().name("escalation".into()).spawn(post) {
                    Ok(thread) => (standing.post, posts) = (Post::UnderWay(thread), posts + 1),
                    Err(error) => standing.conclude(Err(Fault(error.to_string()))),
                }
            }
            trouble = trouble.or(standing.trouble.clone().filter(|_| is_posted));
        }
        let named: Vec<_> =
            radios.iter().take(MOST_NAMED).map(|&llid| who(snapshot, llid)).collect();
        let more = if radios.len() > MOST_NAMED { " and others" } else { "" };
        let unattended = format!("Nobody has taken the emergency of {}{more}.", named.join(", "));
        let unposted = |fault| {
            format!(
                "An emergency that nobody has taken cannot be passed on. {fault}. It is being tried again."
            )
        };
        [
            (AlarmKind::Unattended, (!radios.is_empty()).then_some(unattended)),
            (AlarmKind::Escalation, trouble.map(unposted)),
        ]
    }
}
