//! The three CRCs. All start at zero, are not reflected, and are inverted at the end.

use crc::{CRC_16_GSM, CRC_32_CKSUM, Crc};

static CRC16: Crc<u16> = Crc::<u16>::new(&CRC_16_GSM);
static CRC32: Crc<u32> = Crc::<u32>::new(&CRC_32_CKSUM);

/// Completes a header or control block with its CRC-16.
pub fn seal(fields: [u8; 10]) -> [u8; 12] {
    let mut block = [0; 12];
    block[..10].copy_from_slice(&fields);
    block[10..].copy_from_slice(&CRC16.checksum(&fields).to_be_bytes());
    block
}

/// The fields of a header or control block, if its CRC-16 is good.
pub fn unseal(block: &[u8]) -> Option<[u8; 10]> {
    let (fields, check) = block.split_first_chunk()?;
    (CRC16.checksum(fields).to_be_bytes() == check).then_some(*fields)
}

/// Over a confirmed block's 7-bit serial and its data. With a register that starts at zero, the
/// serial's missing eighth bit makes no difference.
pub fn crc9(serial: u8, data: &[u8]) -> u16 {
    const ALGORITHM: crc::Algorithm<u16> = crc::Algorithm {
        width: 9,
        poly: 0x059,
        init: 0,
        refin: false,
        refout: false,
        xorout: 0x1FF,
        check: 0,
        residue: 0,
    };
    static CRC9: Crc<u16> = Crc::<u16>::new(&ALGORITHM);
    let mut digest = CRC9.digest();
    digest.update(&[serial & 0x7F]);
    digest.update(data);
    digest.finalize()
}

pub fn crc32(data: &[u8]) -> u32 {
    CRC32.checksum(data)
}
