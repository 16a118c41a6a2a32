//! One log row in full: header fields, IP and UDP, text and hex.

use eframe::egui::{Context, Key, Ui};

use crate::cai::header::{Format, Header};
use crate::clock::local;
use crate::console::model::log_book::Row;
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::card::facts;
use crate::console::parts::text::text;
use crate::console::parts::{dialog, focus};
use crate::console::theme::{Icon, Type, width};
use crate::engine::describe::printable;
use crate::link::ip::Datagram;

type Fields = Vec<(&'static str, String)>;

/// Returns how many rows down the log to go, or `None` once it has been closed.
pub fn show(ctx: &Context, row: &Row, model: &Model, is_new: &mut bool) -> Option<isize> {
    let mut step = 0;
    let contents = |ui: &mut Ui| {
        ui.horizontal(|ui| {
            let newer = button("Newer").icon(Icon::ChevronUp).show(ui);
            focus::first(&newer, is_new);
            let older = button("Older").icon(Icon::ChevronDown).clicked(ui);
            let pressed = |key: Key| ui.input(|input| input.key_pressed(key));
            step = isize::from(older || pressed(Key::ArrowDown))
                - isize::from(newer.clicked() || pressed(Key::ArrowUp));
            focus::keep_vertical_arrows(&newer);
        });
        facts(ui, fields(row, model));
        let octet = text("000 ").figures().size(ui).x;
        let across = if ui.available_width() > 18.0 * octet { 16 } else { 8 };
        text(hex_dump(&row.entry.data, across)).kind(Type::Figures).selectable(ui);
        false
    };
    dialog::show(ctx, "Packet", width::WIDE_DIALOG, contents).then_some(step)
}

fn fields(row: &Row, model: &Model) -> Fields {
    let entry = &row.entry;
    let mut fields = vec![
        ("Time", local(row.wall, "%Y-%m-%d %H:%M:%S%.3f")),
        (
            "Result",
            format!("{}, {}, {}", entry.direction.word(), entry.kind.word(), entry.outcome.word()),
        ),
        ("Summary", entry.summary.clone()),
    ];
    fields.extend(entry.llid.map(|llid| {
        ("Radio", format!("{} (LLID {llid}, {:#08X})", model.name(llid), llid.value()))
    }));
    fields.extend(entry.key.map(|id| ("Encrypted", format!("with key {id} ({:#06X})", id.0))));
    fields.extend(entry.nac.map(|nac| ("NAC", nac.to_string())));
    fields.extend(entry.header.iter().flat_map(header_fields));
    fields.extend(row.acknowledged.map(|time| ("Acknowledged", local(time, "%H:%M:%S%.3f"))));
    fields.extend(Datagram::parse(&entry.data).iter().flat_map(datagram_fields));
    fields
}

fn header_fields(header: &Header) -> Fields {
    let way = if header.outbound { "outbound" } else { "inbound" };
    let mut fields = vec![(
        "Header",
        format!(
            "{}, {way}, manufacturer {:#04X}, {} blocks",
            header.format.name(),
            header.manufacturer,
            header.blocks_to_follow
        ),
    )];
    fields.extend(header.layout().map(|layout| {
        let retry = if layout.full_message { "" } else { ", selective retry" };
        (
            "Service",
            format!(
                "SAP {:#04X} ({}), pad {}, offset {}{retry}",
                layout.sap.value(),
                layout.sap.name(),
                layout.pad,
                layout.offset
            ),
        )
    }));
    match header.format {
        Format::Confirmed(_, n) => {
            let (last, syn) =
                (if n.last_fragment { " (last)" } else { "" }, if n.syn { ", Syn" } else { "" });
            fields.push((
                "Numbering",
                format!("N(S) {}, fragment {}{last}{syn}", n.sequence.value(), n.fragment),
            ));
        }
        Format::Response { answer, .. } => {
            fields.push(("Status", answer.status.value().to_string()))
        }
        Format::Unconfirmed(_) | Format::Other { .. } => {}
    }
    fields.push(("Header octets", hex::encode(header.octets())));
    fields
}

fn datagram_fields(datagram: &Datagram<'_>) -> Fields {
    let Datagram { source, destination, protocol, ttl, octets, .. } = datagram;
    let mut fields = vec![(
        "IP",
        format!(
            "{source} to {destination}, protocol {}, TTL {ttl}, {} octets",
            protocol.0,
            octets.len()
        ),
    )];
    if let Some(udp) = datagram.udp() {
        fields.push((
            "UDP",
            format!("port {} to {}, {} octets", udp.from.port(), udp.to.port(), udp.payload.len()),
        ));
        fields.extend(str::from_utf8(udp.payload).ok().map(|text| ("Text", printable(text))));
    }
    fields
}

fn hex_dump(data: &[u8], across: usize) -> String {
    let line = |(index, octets): (usize, &[u8])| {
        let hex: String = octets.iter().map(|octet| format!("{octet:02x} ")).collect();
        let text: String = octets
            .iter()
            .map(|&o| if o.is_ascii_graphic() || o == b' ' { char::from(o) } else { '.' })
            .collect();
        format!("{:04x}  {hex:1$} {text}", index * across, 3 * across)
    };
    data.chunks(across).enumerate().map(line).collect::<Vec<_>>().join("\n")
}
