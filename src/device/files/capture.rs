//! IP datagrams as a pcapng file, for Wireshark.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use pcap_file::DataLink;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionBlock;
use pcap_file::pcapng::blocks::opt_common::CommonOption;

use super::{fault, private};
use crate::cai::Llid;
use crate::engine::ports::Fault;

pub struct Capture {
    path: PathBuf,
    writer: PcapNgWriter<BufWriter<File>>,
}

impl Capture {
    pub fn create(path: &Path) -> Result<Capture, Fault> {
        let file = private::open(path, true).map_err(|error| fault(path, error))?;
        let mut writer =
            PcapNgWriter::new(BufWriter::new(file)).map_err(|error| fault(path, error))?;
        writer
            .write_pcapng_block(InterfaceDescriptionBlock::new(DataLink::RAW, 0))
            .map_err(|error| fault(path, error))?;
        Ok(Capture { path: path.to_owned(), writer })
    }

    /// The direction is the station's, and goes in the packet's flags; the LLID goes in its comment.
    pub fn write(
        &mut self,
        timestamp: Duration,
        outbound: bool,
        llid: Llid,
        datagram: &[u8],
    ) -> Result<(), Fault> {
        let comment = format!("{} LLID {llid}", if outbound { "to" } else { "from" });
        let options = vec![
            EnhancedPacketOption::Flags(1 + u32::from(outbound)),
            EnhancedPacketOption::Common(CommonOption::Comment(comment.into())),
        ];
        let block = EnhancedPacketBlock {
            interface_id: 0,
            timestamp,
            original_len: datagram.len() as u32,
            data: datagram.into(),
            options,
        };
        self.writer.write_pcapng_block(block).map(drop).map_err(|error| fault(&self.path, error))
    }

    pub fn finish(self) -> Result<(), Fault> {
        self.writer.into_inner().flush().map_err(|error| fault(&self.path, error))
    }
}
