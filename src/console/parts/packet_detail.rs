//! One log row in full: header fields, IP and UDP, text and hex.

use crate::clock::local;
use eframe::egui::{Context, Grid, Label, RichText, ScrollArea, Ui, Window};

use super::scrolling::by_keys;
use super::theme::HEADER_HEIGHT;
use crate::cai::header::{Format, Header};
use crate::console::model::log_book::Row;
use crate::console::model::state::Model;
use crate::engine::describe::printable;
use crate::journal::Record;
use crate::link::ip::Datagram;

type Fields = Vec<(&'static str, String)>;

/// False once it has been closed.
pub fn show(ctx: &Context, row: &Row, model: &Model) -> bool {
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
    fields.extend(entry.nac.map(|nac| ("NAC", nac.to_string())));
    fields.extend(entry.header.iter().flat_map(header_fields));
    window(ctx, "Packet", fields, &entry.data)
}

/// The same for a row of the journal.
pub fn show_record(ctx: &Context, record: &Record, model: &Model) -> bool {
    let Record { time, kind, llid, direction, what, result, text, data, .. } = record;
    let radio = llid.map(|llid| format!("{} (LLID {llid})", model.name(llid))).unwrap_or_default();
    let time = local(*time, "%Y-%m-%d %H:%M:%S%.3f");
    let fields = [
        ("Time", &time),
        ("Kind", kind),
        ("Radio", &radio),
        ("Direction", direction),
        ("What", what),
        ("Result", result),
        ("Words", text),
    ];
    let given = fields.into_iter().filter(|(_, value)| !value.is_empty());
    window(
        ctx,
        "Journal entry",
        given.map(|(name, value)| (name, printable(value))).collect(),
        data,
    )
}

fn window(ctx: &Context, title: &str, mut fields: Fields, data: &[u8]) -> bool {
    fields.extend(Datagram::parse(data).iter().flat_map(datagram_fields));
    let mut open = true;
    let window = Window::new(title)
        .open(&mut open)
        .collapsible(false)
        .constrain_to(ctx.content_rect().with_min_y(HEADER_HEIGHT))
        .default_pos([60.0, 110.0])
        .default_size([590.0, 420.0]);
    let contents = |ui: &mut Ui| {
        Grid::new("fields").num_columns(2).show(ui, |ui| {
            for (name, value) in fields {
                ui.weak(name);
                ui.add(Label::new(value).wrap().selectable(true));
                ui.end_row();
            }
        });
        if !data.is_empty() {
            ui.separator();
            ui.add(Label::new(RichText::new(hex_dump(data)).monospace()).extend().selectable(true));
        }
    };
    window.show(ctx, |ui| ScrollArea::vertical().show(ui, |ui| by_keys(ui, contents)));
    open && !ctx.input(|input| input.key_pressed(eframe::egui::Key::Escape))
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

fn hex_dump(data: &[u8]) -> String {
    let line = |(index, octets): (usize, &[u8])| {
        let hex: String = octets.iter().map(|octet| format!("{octet:02x} ")).collect();
        let text: String = octets
            .iter()
            .map(|&o| if o.is_ascii_graphic() || o == b' ' { char::from(o) } else { '.' })
            .collect();
        format!("{:04x}  {hex:48} {text}", index * 16)
    };
    data.chunks(16).enumerate().map(line).collect::<Vec<_>>().join("\n")
}
