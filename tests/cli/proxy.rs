//! The API behind a real nginx, with no settings but `proxy_pass`.

use std::io::BufRead;
use std::net::TcpStream;

use crate::air::Signal;
use crate::service::{Service, bearer, events_in, next, request};
use crate::support::{Background, free_port, have, until};

fn nginx(service: &Service) -> (Background, u16) {
    let port = free_port();
    let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path temporary;"));
    let settings = format!(
        "daemon off; master_process off; pid nginx.pid; events {{}} http {{ access_log access.log; {} \
         server {{ listen 127.0.0.1:{port}; location / {{ proxy_pass http://127.0.0.1:{}; }} }} }}",
        folders.concat(),
        service.port
    );
    service.site.write("nginx.conf", settings);
    let process =
        Background::start(&mut service.site.tool("nginx", "-p . -c nginx.conf -e error.log"));
    until("nginx", || TcpStream::connect(("127.0.0.1", port)).is_ok());
    (process, port)
}

#[test]
fn events_come_through_at_once() {
    if !have(&["nginx"]) {
        return;
    }
    let (service, air) = Service::on_air("");
    let (_running, (_nginx, port)) = (service.start(), nginx(&service));
    air.await_station();
    // A viewer's stream is never padded, so nothing else would push an event out of a buffer.
    let viewer = bearer(&service.add_token("wall", "viewer"));
    let (_, mut stream) = request(port, "GET /v1/events", &viewer, "").unwrap();
    stream.fill_buf().unwrap();
    air.send(5, Signal::Alarm);
    assert_eq!(next(&mut events_in(stream), "emergency")["llid"], 5);
}

#[test]
fn a_client_waits_out_a_restart() {
    if !have(&["nginx"]) {
        return;
    }
    let (service, _air) = Service::on_air("");
    let (running, (_nginx, port)) = (service.start(), nginx(&service));
    let log = || std::fs::read_to_string(service.site.path("access.log")).unwrap();
    let send =
        service.site.command(&format!("send 77 Hello --wait --connect http://127.0.0.1:{port}"));
    let mut client = Background::start(&mut service.as_client(send));
    until("its asking", || log().contains("GET /v1/messages/"));
    drop(running);
    until("nginx's refusals", || log().matches("\" 502 ").count() >= 2);
    let _running = service.start();
    until("its asking again", || log().lines().last().unwrap().contains("\" 200 "));
    assert!(client.0.try_wait().unwrap().is_none());
}
