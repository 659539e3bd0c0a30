//! `lanyard man` and `lanyard completions`.

use super::*;

#[test]
fn the_man_page_has_every_command_and_variable() {
    let folder = Folder::empty();
    let page = folder.run(&["man"]).unwrap().replace("\\-", "-");
    assert_says(&page, &[".TH LANYARD 1", ".SH FILES", ".SH ENVIRONMENT", "--password-stdin"]);
    assert_says(&page, &[".SS \"lanyard init\"", ".SS \"lanyard role handover call-off\""]);

    let released = std::fs::read_to_string(fixture("release-1/surface/commands.txt")).unwrap();
    for command in released.lines().filter(|fact| fact.contains(' ') && !fact.contains('|')) {
        assert_says(&page, &[&format!(".SS \"{command}\"")]);
    }
    let example = folder.run(&["example-config"]).unwrap().replace("<NAME>", "NAME");
    for variable in regex::Regex::new(r"LANYARD_[A-Z_]+").unwrap().find_iter(&example) {
        assert_says(&page, &[variable.as_str().trim_end_matches("_FILE")]);
    }
    assert!(folder.files().is_empty());
}

#[test]
fn completions_know_the_commands() {
    let folder = Folder::empty();
    for shell in ["zsh", "fish"] {
        assert_says(&folder.run(&["completions", shell]).unwrap(), &["reset-second-step"]);
    }

    folder.write("script", folder.run(&["completions", "bash"]).unwrap());
    let press_tab = ". ./script; COMP_WORDS=(lanyard user reset-l); COMP_CWORD=2
        _lanyard lanyard reset-l user; echo $COMPREPLY";
    let mut bash = std::process::Command::new("bash");
    let offered = bash.current_dir(&folder.path).args(["-c", press_tab]).output().unwrap().stdout;
    assert_eq!(String::from_utf8(offered).unwrap(), "reset-link\n");
}
