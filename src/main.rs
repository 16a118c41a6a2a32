fn main() -> std::process::ExitCode {
    p25base::main()
}
