//! The `oxplay` command.

fn main() -> std::process::ExitCode {
    oxplay::cli::main()
}
