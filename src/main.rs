fn main() -> std::process::ExitCode {
    lictor::run_command_line()
}
