//! Where the map's pictures come from: a file, a server that the user has named, or nowhere.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use eframe::egui::{Context, Rect, Vec2, pos2};
use rustls_platform_verifier::ConfigVerifierExt;
use tokio_rustls::rustls::ClientConfig;
use walkers::sources::{Attribution, TileSource};
use walkers::{HeaderValue, HttpOptions, HttpTiles, Style, Tile, TileId, TilePiece, Tiles};

use crate::device::files;
use crate::device::files::mbtiles::MbTiles;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::settings::Console;

const TILE_SIZE: u32 = 256;
/// Several screens of them. Past either, all are read again.
const MOST_PICTURES: usize = 400;
const MOST_LOOKED_UP: usize = 4000;
/// The credit is drawn apart, since walkers takes only a constant.
const NO_CREDIT: Attribution = Attribution { text: "", url: "", logo_light: None, logo_dark: None };

enum Source {
    Rings,
    File(Box<FileTiles>),
    Server(Box<HttpTiles>),
    Failed(Fault),
}

pub struct Backdrop {
    folder: PathBuf,
    /// The file and the server that the source was made from.
    chosen: Option<(String, String)>,
    source: Source,
}

impl Backdrop {
    pub fn new(folder: PathBuf) -> Backdrop {
        Backdrop { folder, chosen: None, source: Source::Rings }
    }

    pub fn retry(&mut self) {
        self.chosen.take_if(|_| matches!(self.source, Source::Failed(_)));
    }

    /// A file that fails does not give way to the server, which might tell where the fleet is.
    pub fn choose(&mut self, ctx: &Context, Console { map_file, tile_server, .. }: &Console) {
        if self
            .chosen
            .as_ref()
            .is_some_and(|(file, server)| (file, server) == (map_file, tile_server))
        {
            return;
        }
        self.chosen = Some((map_file.clone(), tile_server.clone()));
        self.source = if !map_file.is_empty() {
            FileTiles::open(&self.folder.join(map_file), ctx)
                .map_or_else(Source::Failed, |tiles| Source::File(Box::new(tiles)))
        } else if !tile_server.is_empty() {
            connect(tile_server, ctx)
                .map_or_else(Source::Failed, |tiles| Source::Server(Box::new(tiles)))
        } else {
            Source::Rings
        };
    }

    pub fn tiles(&mut self) -> Option<&mut dyn Tiles> {
        match &mut self.source {
            Source::File(tiles) => Some(&mut **tiles),
            Source::Server(tiles) => Some(&mut **tiles),
            Source::Rings | Source::Failed(_) => None,
        }
    }

    /// The credit for the map, or what is wrong with it.
    pub fn caption(&self) -> Result<String, Fault> {
        match &self.source {
            Source::Rings => {
                Ok("For a map behind the rings, choose an MBTiles file in Settings.".to_owned())
            }
            Source::File(tiles) => {
                tiles.fault.clone().map_or(Ok(without_tags(&tiles.file.attribution)), Err)
            }
            Source::Server(_) => {
                let host = self
                    .chosen
                    .as_ref()
                    .and_then(|(_, server)| server.split('/').nth(2)?.rsplit('@').next());
                Ok(format!(
                    "Tiles from {}, which can tell what is being looked at.",
                    host.unwrap_or_default()
                ))
            }
            Source::Failed(fault) => Err(fault.clone()),
        }
    }
}

/// Left to find the system's certificates itself, walkers panics if there are none.
fn connect(server: &str, ctx: &Context) -> Result<HttpTiles, Fault> {
    let tls = ClientConfig::with_platform_verifier()
        .map_err(|error| Fault(format!("The tile server cannot be used: {error}")))?;
    let user_agent = Some(HeaderValue::from_static(concat!("p25base/", env!("CARGO_PKG_VERSION"))));
    let options = HttpOptions { user_agent, tls: Some(tls), ..HttpOptions::default() };
    Ok(HttpTiles::with_options(Server(server.to_owned()), options, ctx.clone()))
}

fn without_tags(html: &str) -> String {
    let text: String =
        html.split('<').map(|part| part.rsplit('>').next().unwrap_or(part)).collect();
    printable(&text.replace("&copy;", "©").replace("&amp;", "&"))
}

struct Server(String);

impl TileSource for Server {
    fn tile_url(&self, TileId { x, y, zoom }: TileId) -> String {
        self.0
            .replace("{z}", &zoom.to_string())
            .replace("{x}", &x.to_string())
            .replace("{y}", &y.to_string())
    }

    fn attribution(&self) -> Attribution {
        NO_CREDIT
    }
}

struct FileTiles {
    file: MbTiles,
    ctx: Context,
    /// `None` for one that the file lacks.
    known: HashMap<TileId, Option<Tile>>,
    fault: Option<Fault>,
}

impl FileTiles {
    fn open(path: &Path, ctx: &Context) -> Result<FileTiles, Fault> {
        let (file, sample) = MbTiles::open(path)?;
        let tiles = FileTiles { file, ctx: ctx.clone(), known: HashMap::new(), fault: None };
        tiles.decode(&sample).map(|_| tiles)
    }

    fn decode(&self, picture: &[u8]) -> Result<Tile, Fault> {
        let unlike = |error| {
            files::fault(&self.file.path, format!("a tile is not a PNG or JPEG picture: {error}"))
        };
        Tile::new(picture, &Style, 0, TILE_SIZE, &self.ctx).map_err(unlike)
    }

    fn load(&mut self, id: TileId) -> Option<Tile> {
        if !self.known.contains_key(&id) {
            if self.known.len() >= MOST_LOOKED_UP
                || self.known.values().flatten().count() >= MOST_PICTURES
            {
                self.known.clear();
            }
            let tile = self
                .file
                .tile(id.zoom, id.x, id.y)
                .and_then(|picture| picture.map(|picture| self.decode(&picture)).transpose());
            let tile = tile.map_err(|fault| self.fault = Some(fault)).ok().flatten();
            self.known.insert(id, tile);
        }
        self.known.get(&id)?.clone()
    }
}

impl Tiles for FileTiles {
    /// One that is missing is cut from a coarser one.
    fn at(&mut self, TileId { x, y, zoom }: TileId) -> Option<TilePiece> {
        (0..=zoom).find_map(|coarser| {
            let tile =
                self.load(TileId { x: x >> coarser, y: y >> coarser, zoom: zoom - coarser })?;
            let (parts, size) = (1 << coarser, 0.5_f32.powi(coarser.into()));
            let corner = pos2((x % parts) as f32 * size, (y % parts) as f32 * size);
            Some(TilePiece::new(tile, Rect::from_min_size(corner, Vec2::splat(size))))
        })
    }

    fn attribution(&self) -> Attribution {
        NO_CREDIT
    }

    fn tile_size(&self) -> u32 {
        TILE_SIZE
    }
}
