//! Values as they are typed in a form.

use std::fmt::Display;
use std::str::FromStr;

use crate::cai::Nac;

/// Radios' programming software gives a NAC in hex with nothing before it.
pub struct HexNac(pub Nac);

impl FromStr for HexNac {
    type Err = String;

    fn from_str(text: &str) -> Result<HexNac, String> {
        let nac =
            format!("${}", text.to_lowercase().trim_start_matches("0x").trim_start_matches('$'))
                .parse();
        nac.map(HexNac)
            .map_err(|_| format!("{text:?} is not a NAC: give up to three hex digits, such as 293"))
    }
}

impl Display for HexNac {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

pub struct List<T>(pub Vec<T>);

impl<T: FromStr> FromStr for List<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<List<T>, T::Err> {
        text.split([',', ' '])
            .filter(|item| !item.is_empty())
            .map(str::parse)
            .collect::<Result<_, _>>()
            .map(List)
    }
}

impl<T: Display> Display for List<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0.iter().map(T::to_string).collect::<Vec<_>>().join(", "))
    }
}
