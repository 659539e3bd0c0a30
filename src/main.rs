//! The `lanyard` binary. All of it is in the library, so that tests can run the server too.

fn main() -> std::process::ExitCode {
    lanyard::run()
}
