//! Its IP stack: UDP and ping, at its generated address alone, with every checksum checked.

const ICMP: u8 = 1;
const UDP: u8 = 17;

pub type Address = [u8; 4];

pub enum Arrival {
    /// From the server: the port, and the payload.
    Udp(u16, Vec<u8>),
    /// A ping's answer, to be sent.
    Echo(Vec<u8>),
}

pub struct Stack {
    own: Address,
    server: Address,
    sent: u16,
    /// The contents of the pieces so far.
    unfinished: Vec<u8>,
}

/// Zero over data that holds its own checksum.
fn checksum(octets: &[u8]) -> [u8; 2] {
    let word = |pair: &[u8]| u32::from(pair[0]) << 8 | u32::from(pair.get(1).copied().unwrap_or(0));
    let mut sum: u32 = octets.chunks(2).map(word).sum();
    while sum > 0xFFFF {
        sum = (sum & 0xFFFF) + (sum >> 16);
    }
    (!(sum as u16)).to_be_bytes()
}

fn udp_checksum(from: Address, to: Address, udp: &[u8]) -> [u8; 2] {
    checksum(&[&from[..], &to, &[0, UDP], &(udp.len() as u16).to_be_bytes(), udp].concat())
}

/// One of its own datagrams, cut so that no piece is longer than `room`.
pub fn pieces(datagram: &[u8], room: usize) -> Vec<Vec<u8>> {
    let ((header, body), step) = (datagram.split_at(20), (room - 20) / 8 * 8);
    let piece = |(index, part): (usize, &[u8])| {
        let (mut header, has_more) = (header.to_vec(), (index + 1) * step < body.len());
        header[2..4].copy_from_slice(&(20 + part.len() as u16).to_be_bytes());
        header[6..8].copy_from_slice(
            &(u16::from(has_more) << 13 | (index * step / 8) as u16).to_be_bytes(),
        );
        header[10..12].fill(0);
        let sum = checksum(&header);
        header[10..12].copy_from_slice(&sum);
        [&header, part].concat()
    };
    body.chunks(step).enumerate().map(piece).collect()
}

impl Stack {
    pub fn new(id: u32, server: Address) -> Stack {
        Stack {
            own: (0xD000_0001 | id << 4).to_be_bytes(),
            server,
            sent: 0,
            unfinished: Vec::new(),
        }
    }

    fn datagram(&mut self, to: Address, protocol: u8, body: &[u8]) -> Vec<u8> {
        self.sent = self.sent.wrapping_add(1);
        let (length, id) = ((20 + body.len() as u16).to_be_bytes(), self.sent.to_be_bytes());
        let mut header =
            [&[0x45, 0][..], &length, &id, &[0, 0, 64, protocol, 0, 0], &self.own, &to].concat();
        let sum = checksum(&header);
        header[10..12].copy_from_slice(&sum);
        [&header, body].concat()
    }

    /// To the server.
    pub fn udp(&mut self, from_port: u16, port: u16, payload: &[u8]) -> Vec<u8> {
        let header = [from_port, port, 8 + payload.len() as u16, 0].map(u16::to_be_bytes);
        let mut udp = [header.as_flattened(), payload].concat();
        let sum = udp_checksum(self.own, self.server, &udp);
        udp[6..8].copy_from_slice(&sum);
        self.datagram(self.server, UDP, &udp)
    }

    pub fn receive(&mut self, datagram: &[u8]) -> Option<Arrival> {
        let (header, body) = datagram.split_first_chunk::<20>()?;
        let [0x45, _, high, low, .., protocol, _, _, a, b, c, d, w, x, y, z] = *header else {
            return None;
        };
        let (from, to) = ([a, b, c, d], [w, x, y, z]);
        let sound = checksum(header) == [0, 0]
            && usize::from(u16::from_be_bytes([high, low])) == datagram.len();
        if !sound || to != self.own {
            return None;
        }
        let place = u16::from_be_bytes([header[6], header[7]]);
        let offset = usize::from(place & 0x1FFF) * 8;
        (offset <= self.unfinished.len()).then(|| self.unfinished.truncate(offset))?;
        self.unfinished.extend(body);
        let body = &(place & 0x2000 == 0).then(|| std::mem::take(&mut self.unfinished))?[..];
        let (&[kind, _, port_high, port_low, _, _, sum @ ..], payload) =
            body.split_first_chunk::<8>()?;
        match protocol {
            UDP if from == self.server
                && (sum == [0, 0] || udp_checksum(from, to, body) == [0, 0]) =>
            {
                Some(Arrival::Udp(u16::from_be_bytes([port_high, port_low]), payload.to_vec()))
            }
            ICMP if kind == 8 && checksum(body) == [0, 0] => {
                let mut echo = [&[0; 4], &body[4..]].concat();
                let sum = checksum(&echo);
                echo[2..4].copy_from_slice(&sum);
                Some(Arrival::Echo(self.datagram(from, ICMP, &echo)))
            }
            _ => None,
        }
    }
}
