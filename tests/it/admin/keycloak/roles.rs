//! Realm roles and groups become club roles that give no power.

use super::*;

#[tokio::test]
async fn a_user_keeps_what_groups_and_composites_gave_them() {
    let app = spawn_app().await;
    let mappings = json!({
        "realmRoles": ["default-roles-club", "editor"],
        "clientRoles": {"wiki": ["upload"]},
        "groups": ["/events/Bar crew"],
    });
    write_realm(&app, json!({"users": [user("mira", mappings), user("noor", json!({}))]}));
    assert_says(&import(&app, &[]).await, &["do not get them here: reader, freshers."]);

    assert_eq!(
        roles_of(&signed_in(&app, "mira").await).await,
        ["author", "editor", "events.bar-crew", "keyholder", "reader", "uploader"]
    );
    assert!(roles_of(&signed_in(&app, "noor").await).await.is_empty());
    let roles = app.run(&["role", "list"]).await;
    assert_says(&roles, &["Edits the wiki", "events/Bar crew"]);
    assert!(!roles.contains("offline_access") && !roles.contains("default-roles"));
}

#[tokio::test]
async fn a_name_or_an_attribute_gives_no_power() {
    let board = "[roles.board]\npower = 'admin'\nfilter = { office = '^chair$' }";
    let app = spawn_with(&format!("attributes = ['office']\n[roles.admin]\npower = 'admin'\n[roles.member]\npower = 'member'\n[roles.chair]\n[roles.alumni]\n{board}")).await;
    let site_role = json!([{"name": "editor", "granted_only": true}]);
    app.member("ada").await.register_client("wiki", site_role).await;
    app.run(&["role", "manager", "add", "alumni", "--holders-of", "chair"]).await;

    let mappings = json!({
        "realmRoles": ["admin", "Member", "chair", "editor", "alumni", "root"],
        "groups": ["/admin"],
        "attributes": {"office": ["chair"]},
    });
    write_realm(&app, json!({"roles": {}, "users": [user("mira", mappings)]}));
    assert_says(&import(&app, &[]).await, &["power filters on them: office."]);

    let mira = signed_in(&app, "mira").await;
    assert_eq!(
        roles_of(&mira).await,
        [
            "alumni",
            "group-admin",
            "keycloak-Member",
            "keycloak-admin",
            "keycloak-chair",
            "keycloak-editor",
            "keycloak-root"
        ]
    );
    mira.get("/admin").await.expect(403);
    mira.try_register_client("mine", json!([])).await.expect(403);
}

#[tokio::test]
async fn names_that_look_alike_stay_apart() {
    let app = spawn_app().await;
    let held = [
        json!({"realmRoles": ["bar-crew"]}),
        json!({"realmRoles": ["Bar-Crew"]}),
        json!({"realmRoles": ["Bar crew"]}),
        json!({"realmRoles": ["Bär crew"]}),
        json!({"groups": ["/bar-crew"]}),
        json!({"groups": ["/理事会"]}),
        json!({"groups": ["/会员"]}),
    ];
    let users: Vec<Value> =
        held.into_iter().enumerate().map(|(n, held)| user(&format!("u{n}"), held)).collect();

    // The names that the first export took are not given again to those of the second.
    write_realm(&app, json!({"users": users[2..4]}));
    import(&app, &[]).await;
    write_realm(&app, json!({"users": users}));
    import(&app, &[]).await;

    let mut names = std::collections::BTreeSet::new();
    for n in 0..users.len() {
        let roles = roles_of(&signed_in(&app, &format!("u{n}")).await).await;
        assert!(
            roles.len() == 1 && names.insert(roles[0].to_lowercase()),
            "{roles:?} in {names:?}"
        );
    }
}

#[tokio::test]
async fn two_groups_with_one_path_give_nothing() {
    let app = spawn_app().await;
    let groups = json!([
        {"name": "a/b"},
        {"name": "a", "subGroups": [{"name": "b", "realmRoles": ["keyholder"]}]},
    ]);
    write_realm(
        &app,
        json!({"groups": groups, "users": [user("mira", json!({"groups": ["/a/b"]}))]}),
    );
    assert_says(&import(&app, &[]).await, &["group /a/b: Two groups have this path"]);
    assert!(roles_of(&signed_in(&app, "mira").await).await.is_empty());
}

#[tokio::test]
async fn a_role_that_got_power_since_goes_to_nobody_new() {
    let app = spawn_app().await;
    let waiting = user("ravi", json!({"groups": ["/freshers"], "emailVerified": false}));
    write_realm(&app, json!({"users": [waiting]}));
    import(&app, &[]).await;
    let api = app.keyed(&["roles:write"]).await;
    api.call("PUT", "/api/v1/roles/freshers", json!({"power": "admin"})).await.expect(200);

    write_realm(&app, json!({"users": [waiting, user("noor", json!({"groups": ["/freshers"]}))]}));
    assert_says(&import(&app, &[]).await, &["freshers has got power since"]);
    signed_in(&app, "noor").await.get("/admin").await.expect(403);
    users::verify(&app, "ravi").await.get("/admin").await.expect(403);
}
