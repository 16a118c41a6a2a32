//! Tiles from a server that the user has named, by way of a cache. A server that fails is tried again.

use std::collections::HashSet;
use std::path::Path;
use std::time::{Duration, Instant};

use aws_lc_rs::digest::{SHA256, digest};
use crossbeam_channel::{Receiver, Sender, bounded};
use eframe::egui::Context;
use reqwest::Url;

use super::viewport::TileId;
use crate::clock::WallTime;
use crate::device::files::tile_cache::TileCache;
use crate::device::network::web::Fetcher;
use crate::engine::ports::Fault;

/// Public servers ask for no more connections than this.
const THREADS: usize = 2;
/// Few, so that none waits behind tiles that have gone out of view.
const MOST_ASKED: usize = 2 * THREADS;
const MOST_OCTETS: usize = 8 << 20;
/// After a failure: at first, and at most.
const REST: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(30)];

/// `None` for a tile that the server lacks.
pub type Answer = (TileId, Result<Option<Vec<u8>>, Fault>);

pub struct Server {
    template: String,
    /// Names it in the cache, since its address may hold a key.
    hash: String,
    cache: Option<TileCache>,
    requests: Sender<(TileId, Url)>,
    answers: Receiver<Answer>,
    asked: HashSet<TileId>,
    /// Since when it has been left alone, and for how long.
    rest: Option<(Instant, Duration)>,
}

impl Server {
    /// Its threads end when it is dropped.
    pub fn new(template: &str, cache: &Path, ctx: &Context) -> Server {
        let ((requests, queue), (results, answers)) =
            (bounded::<(TileId, Url)>(MOST_ASKED), bounded(MOST_ASKED));
        for _ in 0..THREADS {
            let (queue, results, ctx) = (queue.clone(), results.clone(), ctx.clone());
            std::thread::spawn(move || {
                let mut fetcher = Fetcher::default();
                for (id, url) in queue {
                    results.send((id, fetcher.get(&url, MOST_OCTETS))).ok();
                    ctx.request_repaint();
                }
            });
        }
        Server {
            template: template.to_owned(),
            hash: hex::encode(&digest(&SHA256, template.as_bytes()).as_ref()[..8]),
            cache: TileCache::open(cache).map_err(|fault| tracing::warn!("{fault}")).ok(),
            requests,
            answers,
            asked: HashSet::new(),
            rest: None,
        }
    }

    fn url(&self, TileId { x, y, zoom }: TileId) -> Option<Url> {
        let parts = [("{z}", u32::from(zoom)), ("{x}", x), ("{y}", y)];
        parts
            .into_iter()
            .fold(self.template.clone(), |url, (part, value)| url.replace(part, &value.to_string()))
            .parse()
            .ok()
    }

    pub fn host(&self) -> String {
        let url = self.url(TileId { x: 0, y: 0, zoom: 0 });
        url.as_ref().and_then(Url::host_str).unwrap_or("the server").to_owned()
    }

    fn name(&self, TileId { x, y, zoom }: TileId) -> String {
        format!("{}/{zoom}/{x}/{y}", self.hash)
    }

    /// One that is old is asked for again.
    pub fn cached(&mut self, id: TileId) -> Option<Vec<u8>> {
        let (picture, is_fresh) = self.cache.as_ref()?.get(&self.name(id), WallTime::now())?;
        if !is_fresh {
            self.ask(id);
        }
        Some(picture)
    }

    /// Does nothing while it rests, or has enough to do.
    pub fn ask(&mut self, id: TileId) {
        let is_resting = self.rest.is_some_and(|(since, length)| since.elapsed() < length);
        if !is_resting
            && self.asked.len() < MOST_ASKED
            && !self.asked.contains(&id)
            && self.url(id).is_some_and(|url| self.requests.try_send((id, url)).is_ok())
        {
            self.asked.insert(id);
        }
    }

    pub fn answer(&mut self) -> Option<Answer> {
        self.answers.try_recv().ok().inspect(|(id, _)| _ = self.asked.remove(id))
    }

    /// It has sent a good `picture`.
    pub fn keep(&mut self, id: TileId, picture: &[u8]) {
        self.rest = None;
        self.cache.iter().for_each(|cache| cache.put(&self.name(id), picture, WallTime::now()));
    }

    /// It has failed. Those that fail together count once.
    pub fn leave_alone(&mut self) {
        if self.rest.is_none_or(|(since, length)| since.elapsed() >= length) {
            self.rest = Some((
                Instant::now(),
                self.rest.map_or(REST[0], |(_, last)| (2 * last).min(REST[1])),
            ));
        }
    }
}
