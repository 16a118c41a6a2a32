//! Every colour, size and spacing. The look is an instrument's: calm and dense, with colour kept for
//! state and paired with a word. Red means an emergency or a failure, and nothing else.

mod colours;
mod sizes;
mod style;

pub use lucide_icons::Icon;

pub use self::colours::{Tone, palette};
pub use self::sizes::*;
pub use self::style::{Type, apply, in_car, install};

#[cfg(test)]
mod tests {
    use std::path::Path;

    fn offences(folder: &Path, found: &mut Vec<String>) {
        let own = ["Color32::", "FontId::", "RichText", "gamma_multiply", "lerp_to_gamma"];
        let sized =
            ["add_space(", "_width(", "_height(", "shrink(", "cut_top(", "cut_left(", "vec2("];
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            match path.file_stem().unwrap().to_str().unwrap() {
                "theme" | "tests" => {}
                _ if path.is_dir() => offences(&path, found),
                _ => {
                    let source = std::fs::read_to_string(&path).unwrap();
                    let has_figure = |line: &str, call: &str| {
                        let mut arguments = line.split(call).skip(1);
                        arguments.any(|rest| rest.starts_with(|c| ('1'..='9').contains(&c)))
                    };
                    let lines = source.split("#[cfg(test)]").next().unwrap().lines();
                    let bad = lines.filter(|line| {
                        own.iter().any(|word| line.contains(word))
                            || sized.iter().any(|call| has_figure(line, call))
                    });
                    found.extend(bad.map(|line| format!("{}: {line}", path.display())));
                }
            }
        }
    }

    #[test]
    fn nothing_else_makes_a_colour_a_font_or_a_spacing() {
        let mut found = Vec::new();
        offences(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/console"), &mut found);
        assert_eq!(found, [""; 0]);
    }
}
