//! Finds the path through which the start of one frame reads most cleanly.

use super::path::{DE_EMPHASIS_HZ, Path, VOICE_BAND};
use crate::modem::butterworth::{Corner, MOST_POLES};
use crate::modem::receiver::{Method, Receiver};

/// The ratios by which a corner is moved, coarsest first.
const STEPS: [f64; 3] = [1.35, 1.15, 1.06];
const MOST_MOVES: usize = 4;
/// The error of a frame that is not found at all, in percent.
const UNHEARD: f32 = 100.0;
/// A filter is added to the model only if it brings the error down to this share.
const WORTH_A_FILTER: f32 = 0.96;

/// A high-pass above this is a radio's, and a transformer or a dongle like these may follow it.
const VOICE_HIGH_PASS_HZ: f64 = 150.0;
const COUPLINGS: [Corner; 3] =
    [Corner { hz: 110.0, poles: 2 }, Corner { hz: 70.0, poles: 2 }, Corner { hz: 80.0, poles: 1 }];

/// The audio around the start of a frame.
pub struct Excerpt<'a> {
    pub audio: &'a [f32],
    /// So many samples at its start are only for the filters to settle on.
    pub settling: usize,
}

impl Excerpt<'_> {
    /// The symbols' RMS error through `path`, in percent.
    pub fn error(&self, path: &Path) -> f32 {
        let audio = path.inverse().filter(self.audio);
        let mut receiver = Receiver::new(Method::Soft).behind(path.residue());
        let heard = receiver.push(&audio[self.settling..]);
        let first = heard.into_iter().next().or_else(|| receiver.abandon());
        first
            .filter(|heard| !heard.signal.symbols.is_empty())
            .map_or(UNHEARD, |heard| heard.signal.error_percent)
    }

    /// A filter that is not needed must not be chosen by the luck of the noise.
    fn cost(&self, path: &Path) -> f32 {
        self.error(path) / WORTH_A_FILTER.powi(path.filters())
    }

    pub fn best(&self, paths: impl IntoIterator<Item = Path>) -> Option<(Path, f32)> {
        paths.into_iter().map(|path| (path, self.cost(&path))).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Moves one thing at a time, for as long as that helps.
    pub fn refine(&self, path: Path) -> Path {
        let mut best = (path, self.cost(&path));
        for step in STEPS {
            for neighbours in [low_passes, high_passes, de_emphases, trades, couplings] {
                for _ in 0..MOST_MOVES {
                    let Some(better) =
                        self.best(neighbours(best.0, step)).filter(|other| other.1 < best.1)
                    else {
                        break;
                    };
                    best = better;
                }
            }
        }
        best.0
    }
}

/// In proportion to how far a Butterworth filter turns the phase, far from its corner.
fn delay(poles: u32) -> f64 {
    1.0 / (std::f64::consts::FRAC_PI_2 / f64::from(poles)).sin()
}

/// A corner a `step` either way; and, at the coarser steps, with a pole more or fewer, or none.
/// `phase` gives the corner that keeps the signal's phase as it is with so many more poles.
fn moved(corner: Corner, step: f64, phase: impl Fn(f64) -> f64) -> Vec<Option<Corner>> {
    let mut all = vec![
        Some(Corner { hz: corner.hz * step, ..corner }),
        Some(Corner { hz: corner.hz / step, ..corner }),
    ];
    for poles in
        [corner.poles - 1, corner.poles + 1].into_iter().filter(|&poles| poles <= MOST_POLES)
    {
        all.push(
            (poles > 0).then(|| Corner { hz: phase(delay(poles) / delay(corner.poles)), poles }),
        );
    }
    all
}

fn low_passes(path: Path, step: f64) -> Vec<Path> {
    let corners = match path.low_pass {
        None => vec![Some(VOICE_BAND), Some(Corner { hz: 3000.0, poles: 2 })],
        Some(corner) => [moved(corner, step.sqrt(), |_| corner.hz), vec![None]].concat(),
    };
    let sensible =
        |corner: &Option<Corner>| corner.is_none_or(|corner| (2000.0..6000.0).contains(&corner.hz));
    corners.into_iter().filter(sensible).map(|low_pass| Path { low_pass, ..path }).collect()
}

fn high_passes(path: Path, step: f64) -> Vec<Path> {
    let corners = match path.high_pass {
        None => vec![Some(Corner { hz: 50.0, poles: 2 }), Some(Corner { hz: 100.0, poles: 1 })],
        Some(corner) => moved(corner, step, |ratio| corner.hz / ratio),
    };
    let sensible =
        |corner: &Option<Corner>| corner.is_none_or(|corner| (25.0..700.0).contains(&corner.hz));
    let paths = corners.into_iter().filter(sensible).map(|high_pass| Path { high_pass, ..path });
    paths.filter(Path::is_possible).collect()
}

fn de_emphases(path: Path, step: f64) -> Vec<Path> {
    let corners = match path.de_emphasis_hz {
        None => vec![Some(2122.0)],
        Some(hz) => vec![Some(hz * step), Some(hz / step), None],
    };
    let sensible = |hz: &Option<f64>| hz.is_none_or(|hz| (50.0..5000.0).contains(&hz));
    corners
        .into_iter()
        .filter(sensible)
        .map(|de_emphasis_hz| Path { de_emphasis_hz, ..path })
        .collect()
}

/// De-emphasis and a high-pass both advance the phase across the band, so more of one passes for less
/// of the other, and moving either alone only does harm.
fn trades(path: Path, step: f64) -> Vec<Path> {
    let Some((was, corner)) = path.de_emphasis_hz.zip(path.high_pass) else { return Vec::new() };
    let traded = |hz: f64| Path {
        de_emphasis_hz: Some(hz),
        high_pass: Some(Corner { hz: corner.hz - (hz - was) / delay(corner.poles), ..corner }),
        ..path
    };
    [was * step, was / step].map(traded).into_iter().filter(Path::is_possible).collect()
}

/// Shares the high-pass out between a radio's filter and an interface's, keeping the phase as it is.
/// A model that lacks the second has often made up for it with too little de-emphasis.
fn couplings(path: Path, step: f64) -> Vec<Path> {
    let Some(main) = path.high_pass.filter(|corner| corner.hz > VOICE_HIGH_PASS_HZ) else {
        return Vec::new();
    };
    let turn =
        |corner: Option<Corner>| corner.map_or(0.0, |corner| corner.hz * delay(corner.poles));
    let rest = |path: Path| turn(path.coupling) + path.de_emphasis_hz.unwrap_or(0.0);
    let balanced = |poles: u32, other: Path| {
        let hz = (turn(Some(main)) + rest(path) - rest(other)) / delay(poles);
        Path { high_pass: Some(Corner { hz, poles }), ..other }
    };
    let mut paths = Vec::new();
    if let Some(corner) = path.coupling {
        let corners = moved(corner, step, |ratio| corner.hz / ratio).into_iter();
        paths.extend(corners.map(|coupling| balanced(main.poles, Path { coupling, ..path })));
    }
    if step == STEPS[0] {
        let de_emphasis_hz = path.de_emphasis_hz.map(|_| DE_EMPHASIS_HZ);
        for poles in main.poles.saturating_sub(2).max(1)..=main.poles {
            paths.extend(COUPLINGS.map(|corner| {
                balanced(poles, Path { coupling: Some(corner), de_emphasis_hz, ..path })
            }));
        }
    }
    paths.retain(Path::is_possible);
    paths
}
