//! Gives the Windows program its icon and version, and packs the Linux one's relocations.

use std::env::var_os;
use std::process::Command;

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=assets/p25base.ico");
    if var_os("CARGO_CFG_WINDOWS").is_some() {
        winresource::WindowsResource::new().set_icon("assets/p25base.ico").compile()?;
    } else if var_os("HOST") == var_os("TARGET") && glibc_version() >= Some((2, 36)) {
        // Unpacked, they take 2 MB of a running station's memory. An older glibc cannot read them packed.
        println!("cargo::rustc-link-arg-bins=-Wl,-z,pack-relative-relocs");
    }
    Ok(())
}

fn glibc_version() -> Option<(u32, u32)> {
    let output = Command::new("getconf").arg("GNU_LIBC_VERSION").output().ok()?;
    let version = str::from_utf8(&output.stdout).ok()?.trim().strip_prefix("glibc ")?;
    let mut numbers = version.split('.').map(|number| number.parse().ok());
    numbers.next()?.zip(numbers.next()?)
}
