// No terminal opens behind the console. `device::terminal` finds the one that a command was typed in.
#![cfg_attr(feature = "gui", windows_subsystem = "windows")]

fn main() -> std::process::ExitCode {
    p25base::main()
}
