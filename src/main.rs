use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(viager::host::run_command_line(std::env::args_os()))
}
