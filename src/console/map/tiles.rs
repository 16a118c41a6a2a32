//! Where the map's pictures come from: a file, a server that the user has named, or nowhere.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use eframe::egui::{
    ColorImage, Context, Image, Rect, TextureHandle, TextureOptions, Ui, Vec2, pos2,
};

use super::server::Server;
use super::viewport::{TileId, Viewport};
use crate::device::files::mbtiles::MbTiles;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::settings::Console;

/// On a side. Tiles have 256 or 512, and any graphics card takes this many.
const MOST_PIXELS: u32 = 2048;
/// Several screens of them. Past either, all are read again.
const MOST_PICTURES: usize = 400;
const MOST_LOOKED_UP: usize = 4000;
/// A tile that is missing is cut from one at most so many levels coarser. Beyond that it is only a blur.
const MOST_COARSER: u8 = 4;
/// Until a file that failed, or a tile that a server lacked, is tried again.
const FILE_REST: Duration = Duration::from_secs(5);
const LACK_REST: Duration = Duration::from_secs(120);

enum Source {
    Rings,
    File(MbTiles),
    Server(Box<Server>),
}

#[derive(Clone)]
enum Known {
    Have(TextureHandle),
    /// It is not in the cache, and the server may have it.
    Wanted,
    Lacking(Instant),
}

pub struct Backdrop {
    file: SettingsFile,
    ctx: Option<Context>,
    /// The file and the server that the source was made from, and when.
    chosen: Option<(String, String, Instant)>,
    source: Source,
    known: HashMap<TileId, Known>,
    fault: Option<Fault>,
    /// Of the tiles in view in this frame.
    pub shown: usize,
    pub missing: usize,
}

impl Backdrop {
    pub fn new(file: &SettingsFile) -> Backdrop {
        let (file, source) = (file.clone(), Source::Rings);
        Backdrop {
            file,
            ctx: None,
            chosen: None,
            source,
            known: HashMap::new(),
            fault: None,
            shown: 0,
            missing: 0,
        }
    }

    fn cache(&self) -> PathBuf {
        self.file.path().with_extension("tiles.sqlite")
    }

    /// Before each drawing. A file that fails does not give way to the server, which might tell where the fleet is.
    pub fn prepare(&mut self, ctx: &Context, Console { map_file, tile_server, .. }: &Console) {
        let has_failed = self.fault.is_some() && !map_file.is_empty();
        let stands = |(file, server, since): &(String, String, Instant)| {
            (file, server) == (map_file, tile_server)
                && !(has_failed && since.elapsed() > FILE_REST)
        };
        if !self.chosen.as_ref().is_some_and(stands) {
            self.chosen = Some((map_file.clone(), tile_server.clone(), Instant::now()));
            (self.ctx, self.source, self.fault) = (Some(ctx.clone()), Source::Rings, None);
            self.known.clear();
            if !map_file.is_empty() {
                self.fault = self.open(map_file).err();
            } else if !tile_server.is_empty() {
                self.source =
                    Source::Server(Box::new(Server::new(tile_server, &self.cache(), ctx)));
            }
        }
        let pictures = self.known.values().filter(|known| matches!(known, Known::Have(_))).count();
        if self.known.len() >= MOST_LOOKED_UP || pictures >= MOST_PICTURES {
            self.known.clear();
        }
        (self.shown, self.missing) = (0, 0);
        self.take_answers(ctx);
    }

    fn open(&mut self, name: &str) -> Result<(), Fault> {
        let (file, sample) = MbTiles::open(&self.file.path().with_file_name("").join(name))?;
        drop(decode(self.ctx.as_ref(), &sample, &file.path.display().to_string())?);
        self.source = Source::File(file);
        Ok(())
    }

    fn take_answers(&mut self, ctx: &Context) {
        let Source::Server(server) = &mut self.source else { return };
        while let Some((id, answer)) = server.answer() {
            let tile =
                |picture: Vec<u8>| Ok((decode(Some(ctx), &picture, &server.host())?, picture));
            match answer.and_then(|picture| picture.map(tile).transpose()) {
                Ok(Some((tile, picture))) => {
                    server.keep(id, &picture);
                    self.known.insert(id, Known::Have(tile));
                    self.fault = None;
                }
                Ok(None) => {
                    self.known.entry(id).and_modify(|known| {
                        if matches!(known, Known::Wanted) {
                            *known = Known::Lacking(Instant::now());
                        }
                    });
                    self.fault = None;
                }
                Err(fault) => {
                    server.leave_alone();
                    self.fault = Some(fault);
                }
            }
        }
    }

    fn look_up(&mut self, id: TileId) -> Known {
        match self.known.get(&id) {
            Some(Known::Lacking(since)) if since.elapsed() > LACK_REST => {}
            Some(known) => return known.clone(),
            None => {}
        }
        let (ctx, lacking) = (self.ctx.as_ref(), Known::Lacking(Instant::now()));
        let known = match &mut self.source {
            Source::Rings => lacking,
            Source::File(file) => {
                let tile =
                    |picture: Vec<u8>| decode(ctx, &picture, &file.path.display().to_string());
                let tile = file
                    .tile(id.zoom, id.x, id.y)
                    .and_then(|picture| picture.map(tile).transpose());
                tile.map_err(|fault| self.fault = Some(fault))
                    .ok()
                    .flatten()
                    .map_or(lacking, Known::Have)
            }
            Source::Server(server) => server
                .cached(id)
                .and_then(|picture| decode(ctx, &picture, "").ok())
                .map_or(Known::Wanted, Known::Have),
        };
        self.known.insert(id, known.clone());
        known
    }

    pub fn draw(&mut self, ui: &Ui, viewport: &Viewport) {
        if matches!(self.source, Source::Rings) {
            return;
        }
        for (id, place) in viewport.tiles() {
            if let Some((tile, part)) = self.piece(id) {
                Image::new(&tile).uv(part).paint_at(ui, place);
            }
        }
    }

    /// Only the finest tile that the server may have is asked for. Meanwhile a coarser one stands in.
    fn piece(&mut self, TileId { x, y, zoom }: TileId) -> Option<(TextureHandle, Rect)> {
        let mut has_asked = false;
        let piece = (0..=zoom.min(MOST_COARSER)).find_map(|coarser| {
            let id = TileId { x: x >> coarser, y: y >> coarser, zoom: zoom - coarser };
            match (self.look_up(id), &mut self.source) {
                (Known::Have(tile), _) => {
                    let (parts, size) = (1 << coarser, 0.5_f32.powi(coarser.into()));
                    let corner = pos2((x % parts) as f32 * size, (y % parts) as f32 * size);
                    return Some((tile, Rect::from_min_size(corner, Vec2::splat(size))));
                }
                (Known::Wanted, Source::Server(server))
                    if !std::mem::replace(&mut has_asked, true) =>
                {
                    server.ask(id)
                }
                _ => {}
            }
            None
        });
        *if piece.is_some() { &mut self.shown } else { &mut self.missing } += 1;
        piece
    }

    pub fn credit(&self, settings: &Console) -> String {
        match &self.source {
            Source::Rings => String::new(),
            Source::File(file) => without_tags(&file.attribution),
            Source::Server(_) if !settings.tile_credit.is_empty() => {
                without_tags(&settings.tile_credit)
            }
            Source::Server(server) if server.host().ends_with("openstreetmap.org") => {
                "© OpenStreetMap contributors".to_owned()
            }
            Source::Server(server) => format!("Map from {}", server.host()),
        }
    }

    /// Why some of the view has no map, after a drawing.
    pub fn trouble(&self) -> Option<String> {
        let is_awaited = matches!(self.source, Source::Server(_))
            && !self.known.values().any(|known| matches!(known, Known::Lacking(_)));
        match (&self.fault, &self.source) {
            (Some(_), Source::Server(_)) if self.missing == 0 => None,
            (Some(fault), _) => Some(format!("No map: {fault}. Still trying.")),
            (None, _) if self.missing > 0 && self.shown == 0 && !is_awaited => {
                Some("The map has nothing here, at this zoom.".to_owned())
            }
            (None, _) => None,
        }
    }
}

fn decode(ctx: Option<&Context>, picture: &[u8], source: &str) -> Result<TextureHandle, Fault> {
    let (mut reader, mut limits) =
        (image::ImageReader::new(std::io::Cursor::new(picture)), image::Limits::default());
    (limits.max_image_width, limits.max_image_height) = (Some(MOST_PIXELS), Some(MOST_PIXELS));
    reader.limits(limits);
    let pixels = reader.with_guessed_format().ok().and_then(|reader| reader.decode().ok());
    let tile = ctx.zip(pixels).map(|(ctx, pixels)| {
        let size = [pixels.width(), pixels.height()].map(|side| side as usize);
        ctx.load_texture(
            "tile",
            ColorImage::from_rgba_unmultiplied(size, &pixels.into_rgba8()),
            TextureOptions::LINEAR,
        )
    });
    tile.ok_or_else(|| Fault(format!("{source}: a tile is not a PNG or JPEG picture")))
}

fn without_tags(html: &str) -> String {
    let text: String =
        html.split('<').map(|part| part.rsplit('>').next().unwrap_or(part)).collect();
    printable(&text.replace("&copy;", "©").replace("&amp;", "&"))
}
