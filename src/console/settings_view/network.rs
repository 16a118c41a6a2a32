//! Addresses, the link, and the ways to other programs.

use super::Page;
use crate::console::parts::form::Form;
use crate::settings::{Settings, Source};

pub fn api(form: &mut Form<'_>, page: &mut Page<'_>) {
    let api = &mut page.settings.api;
    form.heading("Other desks");
    let help = "The API, for consoles elsewhere and other programs. A change here takes a restart";
    form.switch(("Let them sign in", help), &mut api.enabled);
    form.typed(("Listen on", "0.0.0.0:9426 lets in other computers, with TLS"), &mut api.listen);
    if form.more() {
        form.switch(("TLS on this computer too", ""), &mut api.tls);
    }
}

pub fn addresses(form: &mut Form<'_>, page: &mut Page<'_>) {
    let network = &mut page.settings.network;
    form.heading("Addresses and access");
    form.typed(
        ("Station address", "With the IP subnet that radios get theirs from"),
        &mut network.address,
    );
    form.list(("Allowed LLIDs", "The allow-list. Empty lets any radio in"), &mut network.allow);
    form.list(
        ("Destinations", "What radios may reach besides the station"),
        &mut network.destinations,
    );
}

pub fn gateway(form: &mut Form<'_>, page: &mut Page<'_>) {
    let gateway = &mut page.settings.gateway;
    form.heading("Gateway");
    form.switch(("IP Reflector", "Each datagram, whole, in UDP"), &mut gateway.reflector);
    form.switch(
        ("TUN interface", "So that ordinary programs can reach the radios"),
        &mut gateway.tun,
    );
    if form.more() {
        form.typed(("Reflector listens on", ""), &mut gateway.reflector_listen);
        form.typed(("Reflector sends to", ""), &mut gateway.reflector_send);
        form.typed(("Interface name", "Of the TUN"), &mut gateway.tun_name);
    }
}

pub fn link(form: &mut Form<'_>, page: &mut Page<'_>) {
    let link = &mut page.settings.link;
    form.marked_heading("Link", page.model.is_simulated());
    form.whole(
        ("Hang after voice", "The channel is left alone this long after a call"),
        &mut link.hang_ms,
        " ms",
    );
    form.whole(("Retries", "Of a packet that is not acknowledged"), &mut link.retries, "");
    if form.more() {
        form.switch(("Send confirmed", "Datagrams from the gateway"), &mut link.confirmed);
        form.whole(("Response wait", "Of free channel time"), &mut link.response_timeout_ms, " ms");
        form.whole(
            ("Listen after PTT", "Until the radio can hear again"),
            &mut link.listen_ms,
            " ms",
        );
        form.whole(("Largest fragment", "In octets"), &mut link.largest_fragment, "");
        form.switch(
            ("Combine key-ups", "A response and data in one. Not every radio may follow"),
            &mut link.combine,
        );
    }
}

pub fn frames(form: &mut Form<'_>, page: &mut Page<'_>) {
    let Settings { p25cai, radio, .. } = &mut page.settings;
    form.heading("P25CAI");
    form.list(("Send frames to", "Every frame that is heard or sent, in UDP"), &mut p25cai.send_to);
    if !form.more() {
        return;
    }
    form.switch(("Bare frames", "With no header, as OP25 has them"), &mut p25cai.bare);
    form.list(
        ("Listed senders", "The only addresses that frames are taken from"),
        &mut p25cai.senders,
    );
    if radio.source == Source::P25cai {
        return form.switch(("Transmit", "Through the remote site"), &mut p25cai.transmit);
    }
    form.switch(("Transmit", "The listed senders' frames"), &mut p25cai.transmit);
    if form.when(p25cai.transmit || !p25cai.answer) {
        form.typed(("Take them on", ""), &mut p25cai.listen);
        form.switch(
            ("Answer radios here too", "Off makes this only a radio site"),
            &mut p25cai.answer,
        );
    }
}
