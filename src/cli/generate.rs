//! `p25base generate`: the manual page, shell completions and an example settings file.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, output};
use crate::engine::ports::Fault;
use crate::settings::TEMPLATE;

#[derive(Clone, Copy, clap::ValueEnum)]
enum What {
    Settings,
    Man,
    Bash,
    Zsh,
    Fish,
}

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_enum)]
    what: What,
}

pub fn run(args: &Args) -> Result<(), Fault> {
    let (mut command, mut text) = (Cli::command(), Vec::new());
    let mut completions =
        |shell: Shell| clap_complete::generate(shell, &mut command, "p25base", &mut text);
    match args.what {
        What::Bash => completions(Shell::Bash),
        What::Zsh => completions(Shell::Zsh),
        What::Fish => completions(Shell::Fish),
        What::Settings => text.extend(TEMPLATE.bytes()),
        What::Man => manual(command, &mut text).map_err(output::fault)?,
    }
    std::io::stdout().write_all(&text).map_err(output::fault)
}

/// One page, with a section for each subcommand.
fn manual(command: clap::Command, page: &mut Vec<u8>) -> std::io::Result<()> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let whole = clap_mangen::Man::new(command.clone());
    whole.render_title(page)?;
    whole.render_name_section(page)?;
    whole.render_synopsis_section(page)?;
    whole.render_options_section(page)?;
    for subcommand in command.get_subcommands() {
        let mut options = Vec::new();
        clap_mangen::Man::new(subcommand.clone()).render_options_section(&mut options)?;
        let about = subcommand.get_about().map(ToString::to_string).unwrap_or_default();
        let heading = format!(".SH \"P25BASE {}\"\n{about}.", subcommand.get_name().to_uppercase());
        page.extend(String::from_utf8_lossy(&options).replace(".SH OPTIONS", &heading).bytes());
    }
    page.write_all(b".SH \"SEE ALSO\"\nThe manual is in /usr/share/doc/p25base.\n")
}
