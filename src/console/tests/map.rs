//! The map, with good tiles and bad.

use std::io::{BufRead, BufReader};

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
    console.wait_for("behind the rings");
    for (name, shown) in [
        ("junk", "junk.mbtiles: this is not an MBTiles file"),
        ("torn", "torn.mbtiles: a tile is not a PNG"),
        ("gone", "gone.mbtiles: there is no such"),
        ("good", "© Makers"),
    ] {
        console.change(|settings| settings.console.map_file = format!("{name}.mbtiles"));
        console.wait_for(shown);
    }
}

#[test]
fn a_tile_server_is_asked_only_once_the_map_is_open() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let address = server.local_addr().unwrap();
    let mut console = Console::open(
        Place::Here,
        &format!("{QUIET}[console]\ntile_server = \"http://{address}/t/{{z}}/{{x}}/{{y}}.png\""),
    );
    console.wait_for("Asks to register");
    assert!(server.accept().is_err());
    console.click("Map");
    console.until("a request", |_| {
        server.accept().is_ok_and(|(stream, _)| {
            stream.set_nonblocking(false).unwrap();
            BufReader::new(stream).lines().next().unwrap().unwrap().starts_with("GET /t/")
        })
    });
}
