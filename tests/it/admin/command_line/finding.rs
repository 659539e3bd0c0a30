//! Which installation a command uses, and what it does where there is none.

use super::*;

fn public_url(folder: &Folder, dir: &Path, variables: &[(&str, &str)]) -> String {
    capture(&folder.run_in(dir, variables, &["doctor"]).unwrap(), r"valid, for (\S+)")
}

#[test]
fn with_the_package_commands_work_from_any_folder() {
    let home = Folder::with_package();
    let state = home.on_machine("var/lib/lanyard");
    assert_says(&home.run(&["first-admin"]).unwrap_err(), &["sudo lanyard init"]);
    let said = home.run(&["init", "--url", "auth.chess.example", "--name", "Chess"]).unwrap();
    assert_says(
        &said,
        &["etc/lanyard/lanyard.toml", "enable --now lanyard", "sudo lanyard first-admin"],
    );
    assert_says(&home.run(&["user", "list"]).unwrap_err(), &["systemctl start lanyard"]);

    // Files that the user names are in their own folder, and the data is not.
    home.write("members.csv", "email\nmira@example.org\n");
    home.write("rules.txt", "Be kind.");
    assert_says(&home.run(&["import", "csv", "./members.csv"]).unwrap(), &["1 created"]);
    assert_says(&home.run(&["rules", "publish", "rules.txt"]).unwrap(), &["Be kind."]);
    assert_says(&home.run(&["backup", "b.jsonl"]).unwrap(), &["var/lib/lanyard/keys"]);
    std::fs::rename(state.join("data"), state.join("old")).unwrap();
    home.run(&["restore", "b.jsonl"]).unwrap();
    assert_eq!(home.files(), ["b.jsonl", "members.csv", "rules.txt"]);

    // A copy of the keys makes no installation, and neither do the package's own folders.
    std::fs::create_dir(home.path.join("keys")).unwrap();
    std::fs::copy(state.join("keys/sealing.key"), home.path.join("keys/sealing.key")).unwrap();
    for dir in [&home.path, &state, &home.on_machine("etc/lanyard")] {
        assert_says(&home.run_in(dir, &[], &["user", "list"]).unwrap(), &["mira@example.org"]);
        assert_eq!(public_url(&home, dir, &[]), "https://auth.chess.example");
    }
}

#[test]
fn an_installation_of_ones_own_comes_before_the_machines() {
    let home = Folder::with_package();
    let url = |variables| public_url(&home, &home.path, variables);
    let write = |path, host| {
        std::fs::write(home.on_machine(path), format!("public_url = 'https://{host}'"))
    };
    write("etc/lanyard/lanyard.toml", "package.example").unwrap();
    assert_eq!(url(&[]), "https://package.example");

    write("var/lib/lanyard/lanyard.toml", "by-hand.example").unwrap();
    assert_eq!(url(&[]), "https://by-hand.example");
    assert_says(&home.run(&["doctor"]).unwrap(), &["etc/lanyard/lanyard.toml is not read"]);

    write("home/named.toml", "named.example").unwrap();
    assert_eq!(url(&[("LANYARD_CONFIG", "named.toml")]), "https://named.example");
    assert_eq!(url(&[("LANYARD_DATA_DIR", "elsewhere")]), "http://localhost:8000");

    write("home/lanyard.toml", "own.example").unwrap();
    assert_eq!(url(&[]), "https://own.example");
    home.run(&["role", "list"]).unwrap();
    std::fs::remove_file(home.path.join("lanyard.toml")).unwrap();
    assert_eq!(url(&[]), "http://localhost:8000");
}

#[tokio::test]
async fn where_there_is_no_installation_nothing_is_created() {
    let folder = Folder::empty();
    let mongo = lanyard::testing::database_url();
    let variables = [("LANYARD_DATABASE_URL", mongo.as_deref().unwrap_or_default())];
    let looked_at = if mongo.is_some() { "MongoDB" } else { "home/data/lanyard.db" };
    for command in [
        "user list",
        "user grant mira admin",
        "role list",
        "api-key create x",
        "status",
        "audit",
        "export users",
        "first-admin",
        "keys list",
        "keys reset --yes",
        "backup b.jsonl",
        "import undo --role member",
    ] {
        let args: Vec<_> = command.split(' ').collect();
        let said = folder.run_with(&variables, &args).unwrap_err();
        assert_says(&said, &[looked_at, "home/lanyard.toml", "nothing was done", "`lanyard init`"]);
    }
    assert_says(&folder.run_with(&variables, &["doctor"]).unwrap(), &["does not exist yet"]);
    folder.write("members.csv", "email\nmira@example.org\n");
    folder.run_with(&variables, &["import", "csv", "members.csv", "--dry-run"]).unwrap();
    assert_eq!(folder.files(), ["members.csv"]);
    if let Some(url) = &mongo {
        let database =
            mongodb::Client::with_uri_str(url).await.unwrap().default_database().unwrap();
        assert!(database.list_collection_names().await.unwrap().is_empty());
    }

    // A first user begins one, as it always has.
    let mut add = lanyard(&folder.path);
    folder.write("password", PASSWORD);
    add.envs(variables).stdin(std::fs::File::open(folder.path.join("password")).unwrap());
    let added = add.args(["user", "add", "ada@example.org", "--password-stdin"]).output().unwrap();
    assert!(added.status.success());
    assert_says(&folder.run_with(&variables, &["user", "list"]).unwrap(), &["ada@example.org"]);
}
