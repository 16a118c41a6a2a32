//! Radios' positions in order of time, and as GPX or GeoJSON.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};

use super::export::Names;
use super::{Kind, Query, Rows};
use crate::cai::Llid;
use crate::clock::WallTime;
use crate::device::files;
use crate::device::files::private;
use crate::engine::describe::{printable, rounded};
use crate::engine::ports::Fault;
use crate::services::position::Point;

/// More than one channel can carry in a week.
const MOST_POINTS: u32 = 1_000_000;

/// Each radio's, oldest first.
pub type Tracks = BTreeMap<Llid, Vec<(WallTime, Point)>>;

#[derive(Clone, Copy)]
pub enum Format {
    Gpx,
    GeoJson,
}

pub fn read(
    since: WallTime,
    search: impl FnOnce(&Query, Rows<'_>) -> Result<(), Fault>,
) -> Result<Tracks, Fault> {
    let query = Query {
        kind: Some(Kind::Position),
        since: Some(since),
        limit: Some(MOST_POINTS),
        ..Query::default()
    };
    let mut tracks = Tracks::new();
    search(&query, &mut |record| {
        if let Some((llid, point)) = record.llid.zip(record.point) {
            tracks.entry(llid).or_default().push((record.time, point));
        }
        Ok(())
    })?;
    tracks.values_mut().for_each(|track| track.sort_by_key(|&(time, _)| time));
    Ok(tracks)
}

/// To a file that only its owner can read.
pub fn export(tracks: &Tracks, names: &Names, format: Format, path: &Path) -> Result<(), Fault> {
    let tracks = tracks.iter().filter(|(_, track)| !track.is_empty());
    let named = tracks.map(|(&llid, track)| {
        (llid, names.get(&llid).cloned().unwrap_or(llid.to_string()), &track[..])
    });
    let text = match format {
        Format::Gpx => {
            let head = r#"<gpx version="1.1" creator="p25base" xmlns="http://www.topografix.com/GPX/1/1">"#;
            format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{head}\n{}</gpx>\n", named.map(gpx_track).collect::<String>())
        }
        Format::GeoJson => json!({ "type": "FeatureCollection", "features": named.map(feature).collect::<Value>() }).to_string(),
    };
    private::open(path, true)
        .and_then(|mut file| file.write_all(text.as_bytes()))
        .map_err(|error| files::fault(path, error))
}

type Named<'a> = (Llid, String, &'a [(WallTime, Point)]);

fn gpx_track((llid, name, track): Named<'_>) -> String {
    let name = printable(&name)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(['\u{FFFE}', '\u{FFFF}'], "");
    let point = |(time, Point { latitude, longitude }): &(WallTime, Point)| {
        format!(
            "<trkpt lat=\"{latitude:.6}\" lon=\"{longitude:.6}\"><time>{time:.0}</time></trkpt>\n"
        )
    };
    format!(
        "<trk><name>{name}</name><number>{llid}</number><trkseg>\n{}</trkseg></trk>\n",
        track.iter().map(point).collect::<String>()
    )
}

fn feature((llid, name, track): Named<'_>) -> Value {
    let points: Vec<_> = track
        .iter()
        .map(|(_, point)| [point.longitude, point.latitude].map(|degrees| rounded(degrees, 6)))
        .collect();
    let geometry = match points[..] {
        [only] => json!({ "type": "Point", "coordinates": only }),
        _ => json!({ "type": "LineString", "coordinates": points }),
    };
    let times: Vec<_> = track.iter().map(|(time, _)| format!("{time:.0}")).collect();
    json!({ "type": "Feature", "geometry": geometry, "properties": { "llid": llid, "name": name, "times": times } })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_each_format_has_its_own_order_of_degrees() {
        let (folder, llid) = (tempfile::tempdir().unwrap(), Llid::new(7));
        let tracks = Tracks::from([(
            llid,
            vec![(WallTime::default(), Point { latitude: 43.5, longitude: -71.25 })],
        )]);
        let [gpx, geo] = [Format::Gpx, Format::GeoJson].map(|format| {
            let path = folder.path().join("tracks");
            export(&tracks, &Names::from([(llid, "A & <B>".into())]), format, &path).unwrap();
            std::fs::read_to_string(path).unwrap()
        });
        assert!(
            gpx.contains("<name>A &amp; &lt;B&gt;</name>")
                && gpx.contains(r#"lat="43.500000" lon="-71.250000"><time>1970-01-01T00:00:00Z<"#),
            "{gpx}"
        );
        let geo: Value = serde_json::from_str(&geo).unwrap();
        assert_eq!(
            geo["features"][0]["geometry"],
            json!({ "type": "Point", "coordinates": [-71.25, 43.5] })
        );
    }
}
