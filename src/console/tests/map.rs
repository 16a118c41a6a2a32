//! The map, with good tiles and bad.

use std::io::{BufRead, BufReader, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use super::*;

in_both_places! {
    a_tile_file_is_credited_and_a_bad_one_is_named,
}

fn a_tile_file_is_credited_and_a_bad_one_is_named(place: Place) {
    let mut console = Console::open(place, QUIET);
    let path = |name: &str| console.folder.path().join(name);
    std::fs::write(path("junk.mbtiles"), "not a database, however long it is looked at").unwrap();
    for (name, picture) in [
        ("good.mbtiles", &include_bytes!("../../../assets/p25base.png")[..]),
        ("torn.mbtiles", b"\x1f\x8b"),
    ] {
        let file = rusqlite::Connection::open(path(name)).unwrap();
        let tables = "CREATE TABLE metadata (name, value); CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);";
        file.execute_batch(&format!(
            "{tables} INSERT INTO metadata VALUES ('attribution', '<a href=x>&copy; Makers</a>')"
        ))
        .unwrap();
        file.execute("INSERT INTO tiles VALUES (0, 0, 0, ?)", [picture]).unwrap();
    }
    console.click("Map");
    console.wait_for("Scale: ");
    for (name, shown) in [
        ("junk", "junk.mbtiles: this is not an MBTiles file"),
        ("torn", "torn.mbtiles: a tile is not a PNG"),
        ("gone", "gone.mbtiles: there is no such"),
        ("good", "© Makers"),
    ] {
        console.change(|settings| settings.console.map_file = format!("{name}.mbtiles"));
        console.wait_for(shown);
    }
    console.wait_for("The map has nothing here");
}

/// Answers with the status that it is set to, and has no tile finer than level 13.
fn tile_server(status: Arc<AtomicU32>, served: Arc<AtomicU32>) -> std::net::SocketAddr {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut stream in server.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let zoom: u8 = request[0].split('/').nth(2).unwrap().parse().unwrap();
            let status = Some(status.load(Ordering::SeqCst))
                .filter(|&status| status != 200 || zoom <= 13)
                .unwrap_or(404);
            let picture = include_bytes!("../../../assets/p25base.png");
            let head = format!(
                "HTTP/1.1 {status} X
Connection: close
Content-Length: {}

",
                picture.len()
            );
            stream.write_all(&[head.as_bytes(), picture].concat()).ok();
            served.fetch_add(u32::from(status == 200), Ordering::SeqCst);
        }
    });
    address
}

#[test]
fn a_tile_server_that_fails_is_tried_again_and_what_it_has_sent_is_kept() {
    let (status, served) = (Arc::new(AtomicU32::new(503)), Arc::default());
    let address = tile_server(status.clone(), Arc::clone(&served));
    let server = format!(
        "tile_server = \"http://{address}/t/{{z}}/{{x}}/{{y}}.png\"
tile_credit = \"Tiles by us\""
    );
    let mut console = Console::open(
        Place::Here,
        &format!(
            "{CALM}[console]
{server}"
        ),
    );
    let is_whole = |console: &Console| console.harness.state().map.is_covered();
    console.wait_for("No map: 127.0.0.1: it answers 503");
    assert!(console.shows("Tiles by us") && !is_whole(&console));
    status.store(200, Ordering::SeqCst);
    console.until("the tiles", is_whole);
    assert!(served.load(Ordering::SeqCst) > 0 && !console.shows("No map"));
    status.store(503, Ordering::SeqCst);
    let mut console = console.restart();
    console.until("the tiles from the cache", is_whole);
}

#[test]
fn a_position_is_copied_as_degrees_or_as_a_grid_reference_and_the_scale_follows_the_units() {
    let mut console = Console::open(Place::Here, QUIET);
    console.click("Map");
    console.wait_for("Copy USNG");
    let point = console.model().snapshot.positions[&CAR_11].point;
    for (name, start) in [("Copy degrees", point.to_string()), ("Copy USNG", "19T CH ".to_owned())]
    {
        console.harness.get_by_label(name).click_accesskit();
        console.harness.step();
        let commands = &console.harness.output().platform_output.commands;
        assert!(
            matches!(&commands[..], [eframe::egui::OutputCommand::CopyText(text)] if text.starts_with(&start)),
            "{commands:?}"
        );
    }
    console.click("km");
    assert!(
        console.labels().iter().any(|label| label.starts_with("Scale: ") && label.ends_with('m'))
    );
}
