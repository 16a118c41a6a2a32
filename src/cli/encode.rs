//! `p25base encode`: one transmission, as a WAV file.

use std::net::Ipv4Addr;
use std::path::PathBuf;

use crate::cai::frame::Unit;
use crate::cai::header::Numbering;
use crate::cai::packet::{MAX_USER_DATA, Packet};
use crate::cai::{Llid, Nac, Sap, Sequence};
use crate::device::audio::wav;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Fault;
use crate::engine::{Content, waveform};
use crate::link::clients::is_radio_address;
use crate::services::Service;
use crate::settings::{Octets, Settings};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("content").required(true))]
pub struct Args {
    /// The radio
    #[arg(long, value_name = "N")]
    llid: Llid,
    #[arg(long, value_name = "N", default_value_t = Nac::DEFAULT)]
    nac: Nac,
    /// Ask for an acknowledgement
    #[arg(long)]
    confirmed: bool,
    /// From the radio, not from the station
    #[arg(long)]
    inbound: bool,
    /// Service access point; 4 is IP
    #[arg(long, value_name = "N", default_value = "4")]
    sap: Sap,
    /// N(S) of a confirmed packet
    #[arg(long, value_name = "N", default_value = "0", value_parser = super::count::<0, 7>)]
    sequence: u32,
    /// The user data, as it is
    #[arg(long, value_name = "H", group = "content")]
    hex: Option<Octets>,
    /// A text message, to be wrapped in UDP
    #[arg(long, value_name = "T", group = "content", allow_hyphen_values = true)]
    text: Option<String>,
    /// The radio's address for --text [default: 10.1 and the low 16 bits of the LLID]
    #[arg(long, value_name = "IP")]
    address: Option<Ipv4Addr>,
    #[arg(short, long, value_name = "OUT.wav")]
    output: PathBuf,
}

pub fn run(args: &Args, file: &SettingsFile) -> Result<(), Fault> {
    let settings = Settings::default();
    let subnet = settings.network.address;
    let derived = Ipv4Addr::from(u32::from(subnet.network()) | args.llid.value() & 0xFFFF);
    let radio = args.address.unwrap_or(match args.llid {
        Llid::EVERYONE if !args.inbound => subnet.broadcast(),
        _ if is_radio_address(subnet, derived) => derived,
        _ => Ipv4Addr::from(u32::from(subnet.broadcast()) - 1),
    });
    let (from, to) = if args.inbound { (radio, subnet.addr()) } else { (subnet.addr(), radio) };
    let data = match (&args.hex, &args.text) {
        (Some(Octets(octets)), _) => octets.clone(),
        (None, text) => Service::Messenger(text.clone().unwrap_or_default()).datagram(from, to, 1),
    };
    if data.len() > MAX_USER_DATA {
        return Err(Fault(format!(
            "that is {} octets of user data, and a packet holds {MAX_USER_DATA} at most",
            data.len()
        )));
    }
    let numbering =
        args.confirmed.then(|| Numbering::lone(false, Sequence::new(args.sequence as u8)));
    let frame = Unit::Packet(Packet::data(!args.inbound, args.llid, args.sap, numbering, &data))
        .frame(args.nac);
    let (timing, level) = (settings.transmit.timing(), settings.transmit.signed_level());
    let audio = waveform(&Content::Frames(frame), timing, level);
    wav::write(&args.output, &super::droop(file).undroop(audio, level, timing.lag))
}
