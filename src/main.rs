fn main() -> std::process::ExitCode {
    ramal::run_cli()
}
