//! Where a radio is, however it says so.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::clock::WallTime;

const EARTH_RADIUS_KM: f64 = 6371.0;

/// In degrees north and east.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub latitude: f64,
    pub longitude: f64,
}

/// What some radios say besides the point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Extras {
    pub speed_mps: Option<f64>,
    /// From north.
    pub heading_degrees: Option<f64>,
    /// The radius within which it is.
    pub accuracy_m: Option<f64>,
    pub altitude_m: Option<f64>,
    /// The radio has lost its fix, and this is the last that it had.
    pub stale: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    pub point: Point,
    /// By the radio's clock, which may be years wrong.
    pub time: Option<WallTime>,
    pub extras: Extras,
}

impl Point {
    /// `None` if it is not on the globe, or is all zeros, which is how radios say that they have no fix.
    pub fn new(latitude: f64, longitude: f64) -> Option<Point> {
        let on_the_globe = latitude.abs() <= 90.0 && longitude.abs() <= 180.0;
        (on_the_globe && (latitude, longitude) != (0.0, 0.0))
            .then_some(Point { latitude, longitude })
    }

    /// The great-circle distance in kilometres, and the bearing in degrees from north.
    pub fn seen_from(self, origin: Point) -> (f64, f64) {
        let (from, to) = (origin.latitude.to_radians(), self.latitude.to_radians());
        let across = (self.longitude - origin.longitude).to_radians();
        let east = across.sin() * to.cos();
        let north = from.cos() * to.sin() - from.sin() * to.cos() * across.cos();
        let along = from.sin() * to.sin() + from.cos() * to.cos() * across.cos();
        (
            EARTH_RADIUS_KM * east.hypot(north).atan2(along),
            east.atan2(north).to_degrees().rem_euclid(360.0),
        )
    }
}

impl From<Point> for Position {
    fn from(point: Point) -> Position {
        Position { point, time: None, extras: Extras::default() }
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.5}, {:.5}", self.latitude, self.longitude)
    }
}
