fn main() -> std::process::ExitCode {
    lanyard::run()
}
