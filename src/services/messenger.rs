//! The Project54 messenger: plain text in UDP.

pub const PORT: u16 = 6540;
/// What comes before the number, in each message of its soak test.
pub const COUNT: &str = "Transmit Message Count: ";

/// `None` if the payload is not text. Senders written in C may end it with a zero, and those on
/// Windows may use its Western code page.
pub fn text(payload: &[u8]) -> Option<String> {
    let text = match str::from_utf8(payload) {
        Ok(text) => text.into(),
        Err(_)
            if payload
                .iter()
                .filter(|octet| octet.is_ascii_graphic() || octet.is_ascii_whitespace())
                .count()
                * 4
                >= payload.len() * 3 =>
        {
            encoding_rs::WINDOWS_1252.decode_without_bom_handling(payload).0
        }
        Err(_) => return None,
    };
    Some(text.trim_end_matches(['\0', '\r', '\n']).to_owned()).filter(|text| !text.is_empty())
}
