//! Raw HID devices: the kernel's own files on Unix, and hidapi on Windows.

#[cfg_attr(unix, path = "hidraw.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use self::system::Hid;
use crate::device::audio::card::Listing;

/// The makers of CM108-family chips. The udev rule in `assets/debian` has the same list.
const C_MEDIA: u16 = 0x0D8C;
const SOLID_STATE_SYSTEM: u16 = 0x0C76;
/// The All-In-One Cable, whose vendor number is shared by many open projects.
const AIOC: (u16, u16) = (0x1209, 0x7388);

struct Found {
    path: String,
    /// Vendor and product.
    ids: (u16, u16),
    product: String,
}

/// Those that can key a radio. A keyboard is a HID device too, and is not offered.
pub fn devices() -> Vec<Listing> {
    listings(system::all())
}

fn listings(mut all: Vec<Found>) -> Vec<Listing> {
    all.retain(|found| matches!(found.ids, (C_MEDIA | SOLID_STATE_SYSTEM, _) | AIOC));
    all.sort_by(|a, b| a.path.cmp(&b.path));
    let listing = |Found { path, ids: (vendor, id), product }: Found| Listing {
        name: path,
        description: format!("{product} ({vendor:04x}:{id:04x})"),
    };
    all.into_iter().map(listing).collect()
}
