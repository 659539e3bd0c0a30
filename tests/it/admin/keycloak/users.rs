//! Who gets in after the import, and with what.

use super::*;
use crate::admin::import::contents;
use crate::support::totp::Phone;

/// Signs in with the old password, and opens the link that this brings.
pub async fn verify(app: &TestApp, name: &str) -> Browser {
    let browser = app.browser();
    browser.login(name, OLD_PASSWORD).await.expect(403).says("Verify your address");
    let link = app.mail(name, "").await.link();
    browser.get(&link).await.says("you keep your account");
    assert_ne!(browser.post(&link, &[("password", "a stranger's guess")]).await.status, 303);
    browser.post(&link, &[("password", OLD_PASSWORD)]).await.expect(303);
    browser
}

pub fn unverified(name: &str) -> Value {
    user(
        name,
        json!({"emailVerified": false, "groups": ["/freshers"], "attributes": {"hall": ["north"]}}),
    )
}

#[tokio::test]
async fn names_and_attributes_are_kept_but_no_secrets() {
    let app = spawn_app().await;
    let attributes = json!({
        "phoneNumber": ["+44 7700 900123"], "team": ["red", "blue"], "Student no.": "0071234",
        "initialPassword": ["hunter2"], "legacy": ["$2y$10$hunter2hunter2hunter2hunter2"],
        "LDAP_ID": ["7"], "essay": ["x".repeat(501)],
    });
    let mira = json!({"firstName": "Míra", "lastName": "Sen", "username": "msen", "attributes": attributes});
    let plain = json!({"credentials": [{"type": "password", "value": "hunter2"}]});
    write_realm(&app, json!({"users": [user("mira", mira), user("noor", plain)]}));
    let report = import(&app, &[]).await;
    assert_says(
        &report,
        &["left out: initialPassword, legacy.", "too much: essay.", "as plain text"],
    );
    assert!(!format!("{report}{}", json!(contents(&app).await)).contains("hunter2"));

    let mira = app.run_json(&["user", "show", "msen"]).await;
    assert_eq!((&mira["firstname"], &mira["lastname"]), (&json!("Míra"), &json!("Sen")));
    assert_says(&mira["attributes"].to_string(), &["red", "blue", "0071234"]);
    assert_eq!(
        app.run_json(&["attribute", "list"]).await,
        json!([
            {"name": "entry_num", "private": false},
            {"name": "phoneNumber", "private": true},
            {"name": "student_no", "private": false},
            {"name": "team", "private": false},
        ])
    );
}

#[tokio::test]
async fn nobody_gets_in_more_easily_than_before() {
    let app = spawn_app().await;
    let ada = app.add_user("ada", &[]).await;
    let costly = password().to_string().replace("7168", "7168000");
    let users = json!([
        user("off", json!({"enabled": false})),
        user("robot", json!({"serviceAccountClientId": "wiki"})),
        user("ldap", json!({"federationLink": "6f1c"})),
        user("temporary", json!({"credentials": [merged(password(), json!({"temporary": true}))]})),
        user("expired", json!({"requiredActions": ["UPDATE_PASSWORD", "CONFIGURE_TOTP"]})),
        user("key", json!({"credentials": [password(), {"type": "webauthn"}]})),
        user("costly", json!({"credentials": [serde_json::from_str::<Value>(&costly).unwrap()]})),
        user("ada", json!({"realmRoles": ["editor"]})),
        user("twin", json!({"email": "OFF@example.org", "emailVerified": false})),
        user("nameless", json!({"email": null})),
        7,
    ]);
    write_realm(&app, json!({"users": users}));
    assert_says(
        &import(&app, &[]).await,
        &[
            "Service accounts are left out: 1.",
            "LDAP, are left out: 1.",
            "(temporary@example.org): Its password is left out: it was temporary",
            "required actions: CONFIGURE_TOTP.",
            "(key@example.org): Its second step cannot be moved",
            "(costly@example.org): The password is left out",
            "(ada@example.org): Its address belongs to the account ada",
            "(OFF@example.org): Collision",
            "user nameless: It has no valid email address",
            "user number 11: It has no username",
            "5 created",
        ],
    );

    app.browser().login("off", OLD_PASSWORD).await.expect(403).says("disabled");
    for name in ["robot", "ldap", "temporary", "expired", "key", "costly", "ada"] {
        assert_eq!(app.browser().login(name, OLD_PASSWORD).await.status, 401, "{name}");
    }
    app.sign_in_by_code(&app.browser(), "key").await.leads_to("/");
    let browser = app.signed_in("ada").await;
    assert_eq!((browser.id(), roles_of(&browser).await), (ada, vec![]));
}

#[tokio::test]
async fn an_authenticator_app_stays_the_second_step() {
    const KEY: &str = "Xq3TfL9aBw71KdPz0mVc";
    let app = spawn_app().await;
    let otp = |digits: u32| {
        let settings =
            json!({"subType": "totp", "digits": digits, "period": 30, "algorithm": "HmacSHA1"});
        let secret = json!({"value": KEY});
        json!({"type": "otp", "secretData": secret.to_string(), "credentialData": settings.to_string()})
    };
    let users = [("mira", 6), ("noor", 8)].map(|(name, digits)| {
        user(name, json!({"totp": true, "credentials": [password(), otp(digits)]}))
    });
    write_realm(&app, json!({"users": users}));
    import(&app, &[]).await;
    assert!(!json!(contents(&app).await).to_string().contains(KEY));
    app.browser().login("noor", OLD_PASSWORD).await.expect(401);

    let browser = app.browser();
    let reply = browser.login("mira", OLD_PASSWORD).await;
    Phone::with_key(KEY.as_bytes()).finish(&app, &browser, reply).await.leads_to("/");
}

#[tokio::test]
async fn an_unverified_user_gets_their_account_with_both_password_and_mailbox() {
    let app = spawn_with("[login]\nregistration = 'invite'").await;
    let disabled = user("off", json!({"emailVerified": false, "enabled": false}));
    write_realm(&app, json!({"users": [unverified("ravi"), unverified("noor"), disabled]}));
    assert_says(&import(&app, &[]).await, &["0 created", "within 90 days"]);
    let imported = contents(&app).await;
    import(&app, &[]).await;
    assert_eq!(contents(&app).await, imported);
    assert!(app.take_all_mail().await.is_empty());
    app.fails(&["user", "show", "ravi"], "").await;
    app.browser().login("off", OLD_PASSWORD).await.expect(401);

    assert_eq!(roles_of(&verify(&app, "ravi").await).await, ["freshers"]);
    assert_says(&app.run(&["user", "show", "ravi"]).await, &["north"]);
    assert_says(&import(&app, &[]).await, &["1 unchanged"]);

    app.run(&["attribute", "delete", "hall"]).await;
    verify(&app, "noor").await;
    assert!(!app.run(&["user", "show", "noor"]).await.contains("north"));

    app.run(&["user", "delete", "ravi"]).await;
    assert_says(&import(&app, &[]).await, &["deleted since"]);
    app.browser().login("ravi", OLD_PASSWORD).await.expect(401);
}

#[tokio::test]
async fn an_unverified_address_attaches_to_nobody() {
    let app = spawn_app().await;
    app.add_user("ada", &[]).await;
    write_realm(&app, json!({"users": [unverified("ravi"), unverified("ada")]}));
    import(&app, &[]).await;

    let owner = app.browser();
    app.sign_in_by_code(&owner, "ravi").await.expect(303);
    import(&app, &[]).await;
    assert!(roles_of(&owner).await.is_empty());
    for name in ["ravi", "ada"] {
        app.browser().login(name, OLD_PASSWORD).await.expect(401);
    }
}

#[tokio::test]
async fn the_operator_can_vouch_for_addresses_that_give_no_power() {
    let app =
        spawn_with("[roles.board]\npower = 'admin'\nfilter = { email = '^chair@example[.]org$' }")
            .await;
    let asked = user("asked", json!({"requiredActions": ["VERIFY_EMAIL"]}));
    let users = [unverified("ravi"), unverified("chair"), asked];
    write_realm(&app, json!({"registrationAllowed": true, "users": users}));
    app.fails(&["import", "keycloak", "realm.json", "--trust-addresses"], "anyone could register")
        .await;

    write_realm(&app, json!({"users": users}));
    import(&app, &[]).await;
    assert_says(&import(&app, &["--trust-addresses"]).await, &["1 created"]);
    assert_eq!(roles_of(&signed_in(&app, "ravi").await).await, ["freshers"]);
    for name in ["chair", "asked"] {
        app.browser().login(name, OLD_PASSWORD).await.expect(403).says("Verify your address");
    }
}

#[tokio::test]
async fn what_a_user_may_have_chosen_is_not_trusted() {
    let app = spawn_app().await;
    let provider = json!({"federatedIdentities": [{"identityProvider": "google", "userId": "7"}]});
    let users = [
        merged(unverified("ravi"), provider.clone()),
        user("admin", provider),
        user("root", json!({})),
    ];
    write_realm(&app, json!({"editUsernameAllowed": false, "users": users}));
    assert_says(&import_at_once(&app, &["--trust-addresses"]).await, &["2 created"]);
    app.fails(&["user", "show", &email("ravi")], "waits to be verified").await;
    app.fails(&["user", "show", "admin"], "No user").await;
    app.run(&["user", "show", "root"]).await;

    let no_settings = json!({"realm": "club", "users": [user("support", json!({}))]});
    std::fs::write(app.path("realm.json"), no_settings.to_string()).unwrap();
    app.fails(&["import", "keycloak", "realm.json", "--trust-addresses"], "does not say").await;
    assert_says(&import_at_once(&app, &[]).await, &["“support” is reserved"]);
}

#[tokio::test]
async fn an_imported_user_has_not_signed_in_here_until_they_do() {
    let app = spawn_app().await;
    app.admin("chair").await;
    write_realm(&app, json!({"users": [user("mira", json!({"credentials": []}))]}));
    import_at_once(&app, &[]).await;
    app.run(&["user", "grant", "mira", "admin"]).await;
    app.fails(&["user", "disable", "chair"], "last administrator").await;

    app.run(&["user", "invite", &email("mira")]).await;
    let link = app.mail("mira", "").await.link();
    app.browser().post(&link, &[]).await.expect(303);
    app.run(&["user", "disable", "chair"]).await;
}

#[tokio::test]
async fn the_report_names_a_waiting_user_who_will_be_an_admin() {
    let app =
        spawn_with("[roles.board]\npower = 'admin'\nfilter = { email = '^ravi@example[.]org$' }")
            .await;
    write_realm(&app, json!({"users": [unverified("ravi"), unverified("noor")]}));
    for source in [["keycloak", "realm.json"], ["casi", &fixture("casi")]] {
        let report = app.run(&["import", source[0], source[1], "--dry-run"]).await;
        assert_says(&report, &["(ravi@example.org): ravi becomes an administrator once"]);
        assert_eq!(report.matches("becomes an administrator").count(), 1);
    }
}

#[tokio::test]
async fn imported_users_are_listed_by_when_they_joined() {
    let app = spawn_app().await;
    let users = [
        user("second", json!({"createdTimestamp": 1_700_000_000_000_i64})),
        user("undated", json!({})),
        user("first", json!({"createdTimestamp": 1_600_000_000_000_i64})),
    ];
    write_realm(&app, json!({"users": users}));
    import_at_once(&app, &[]).await;
    app.add_user("newcomer", &[]).await;
    let listed = app.run(&["user", "list"]).await;
    let places =
        ["newcomer", "second", "first", "undated"].map(|name| listed.find(&email(name)).unwrap());
    assert!(places.is_sorted(), "{listed}");
}

#[tokio::test]
async fn a_reserved_username_that_a_user_chose_is_changed() {
    let app = spawn_app().await;
    let users = [user("root", json!({})), user("admin", json!({"username": email("admin")}))];
    write_realm(&app, json!({"registrationAllowed": true, "users": users}));
    import(&app, &[]).await;
    for name in ["root", "admin"] {
        let shown = app.run_json(&["user", "show", &email(name)]).await;
        assert!(shown["username"].as_str().unwrap().starts_with(&format!("{name}-")), "{shown}");
    }
}
