//! Roles made without a regex, warnings of loose patterns, and suggestions of a free name.

use crate::support::*;

/// Returns the role form of the page as the button sends it, with the options that are selected.
fn form_of(page: &Page, button: &str) -> Form {
    let selects = regex::Regex::new(r#"(?s)<select[^>]* name="([^"]*)".*?</select>"#).unwrap();
    let chosen = regex::Regex::new(r#"value="([^"]*)" selected"#).unwrap();
    let mut form = page.form(button);
    for select in selects.captures_iter(&form.html.clone()) {
        let value = chosen.captures(&select[0]).map(|found| found[1].to_owned());
        form = form.with(&select[1], &value.unwrap_or_default());
    }
    form
}

fn choosing(mut form: Form, row: usize, inputs: &[(&str, &str)]) -> Form {
    for (input, value) in inputs {
        form = form.with(&format!("roles.0.filter.{row}.{input}"), value);
    }
    form
}

async fn filter_of(app: &TestApp, name: &str) -> Value {
    let roles = app.run_json(&["role", "list"]).await;
    roles.as_array().unwrap().iter().find(|role| role["name"] == name).unwrap()["filter"].clone()
}

async fn user_at(app: &TestApp, address: &str) -> Browser {
    assert!(
        app.cli(&["user", "add", address, "--password-stdin"], PASSWORD).await.status.success()
    );
    let browser = app.browser();
    browser.post("/login", &[("email", address), ("password", PASSWORD)]).await.expect(303);
    browser
}

#[tokio::test]
async fn a_domain_admits_its_own_addresses_and_opens_as_a_domain_again() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let site = mira.register_client("wiki", json!([])).await;
    let new = form_of(&mira.open(&format!("{site}/roles")).await, "Save role");
    let new = new.with("roles.0.name", "student");
    mira.submit(&new).await.says("Choose who holds the role");
    let mistyped = choosing(new, 0, &[("choice", "domain"), ("domain", "https://uni.example")]);
    let refused = mira.submit(&mistyped).await.says("is not a domain");
    let kept = form_of(&refused, "Save role");
    assert_eq!(kept.value("roles.0.filter.0.domain"), "https://uni.example");

    let typed = choosing(kept, 0, &[("domain", " @Uni.Example, MÜLLER.example,")]);
    mira.submit(&typed).await.says("Email domain is one of uni.example, müller.example");
    for (address, holds) in [
        ("Max@Müller.example", true),
        ("ana@uni.example", true),
        ("eve@uni.example.other.test", false),
        ("eve@notuni.example", false),
    ] {
        assert_eq!(user_at(&app, address).await.has_role("student").await, holds, "{address}");
    }

    let page = mira.open(&mira.first_role(&site).await).await.lacks("stranger");
    let trial = form_of(&page, "Try the filter");
    assert_eq!(trial.value("roles.0.filter.0.choice"), "domain");
    assert_eq!(trial.value("roles.0.filter.0.domain"), "uni.example, müller.example");
    let trial =
        choosing(Form { action: page.url, ..trial }, 0, &[("sample", "Max@MÜLLER.example")]);
    mira.submit(&trial).await.says(r#"Max@MÜLLER.example</code><span class="tag good">"#);
}

#[tokio::test]
async fn every_stored_pattern_opens_as_its_choice_and_is_saved_unchanged() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    for (number, (field, pattern, choice)) in [
        ("email", r"@my-uni\.example$", "domain"),
        ("email", r"^.+@uni\.example$", "pattern"),
        ("entry_num", "^2023", "starts_with"),
        ("entry_num", r"(?i)^C\+\+, ok$", "is"),
        ("entry_num", "(?i)^(a|b c)$", "one_of"),
        ("entry_num", "(?i)^(a, b|c)$", "pattern"),
        ("entry_num", "^CS", "pattern"),
        ("username", "^1$", "pattern"),
    ]
    .into_iter()
    .enumerate()
    {
        let name = format!("role{number}");
        let path = format!("/admin/roles/{name}");
        let released_form = [
            ("roles.0.name", &*name),
            ("roles.0.filter.0.field", field),
            ("roles.0.filter.0.pattern", pattern),
        ];
        ada.post("/admin/new-role", &released_form).await.leads_to(&path);
        let form = form_of(&ada.open(&path).await, "Save role");
        assert_eq!(form.value("roles.0.filter.0.choice"), choice, "{pattern}");
        ada.click(&form).await.leads_to(&path);
        assert_eq!(filter_of(&app, &name).await, json!({field: pattern}));
    }
    ada.get("/admin/roles").await.says("entry_num is one of “a”, “b c”").says("<code>^CS</code>");
}

#[tokio::test]
async fn a_condition_can_be_removed_and_the_last_one_swapped_for_picked_people() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let conditions = json!({"email": {"domain": ["example.org"]}, "entry_num": {"is": "7"}});
    let site =
        mira.register_client("wiki", json!([{"name": "few", "conditions": conditions}])).await;
    let role = mira.first_role(&site).await;
    assert!(!mira.has_role("few").await);

    let page = mira.open(&role).await;
    let remove = form_of(&page, r#"Remove<span class="offscreen"> condition 2"#);
    let page = mira.submit(&remove).await.lacks("And also");
    assert!(!mira.has_role("few").await);
    mira.click(&form_of(&page, "Save role")).await.leads_to(&site);
    assert!(mira.has_role("few").await);

    let form = form_of(&mira.open(&role).await, "Save role");
    mira.submit(&choosing(form, 0, &[("choice", "picked")])).await.says("People you pick");
    assert!(!mira.has_role("few").await);
    let form = form_of(&mira.open(&role).await, "Save role");
    assert_eq!(form.value("roles.0.filter.0.choice"), "picked");
}

#[tokio::test]
async fn a_simple_choice_cannot_test_a_private_attribute() {
    let app = spawn_app().await;
    let mira = app.user("mira", &["--role", "member", "--attr", "locker=7"]).await;
    app.run(&["attribute", "close", "locker"]).await;
    let page = mira.open("/client/register").await.lacks("locker");
    let form =
        form_of(&page, "Register site").with("subdomain", "wiki").with("roles.0.name", "few");
    let form = choosing(form, 0, &[("choice", "is"), ("attribute", "locker"), ("value", "7")]);
    mira.submit(&form).await.says("“locker” is private");
    mira.get("/client").await.lacks("wiki");
}

#[tokio::test]
async fn the_api_and_the_command_line_take_the_simple_choices() {
    let app = spawn_app().await;
    let ravi = app.user("ravi", &["--attr", "faculty=LAW", "--attr", "entry_num=2023CS1"]).await;
    let flags = "role save one --email-domain Example.org --one-of faculty=Law,Arts --starts-with entry_num=2023";
    let by_command = app.run_json(&flags.split(' ').collect::<Vec<_>>()).await;
    assert_eq!(
        by_command["filter_in_words"],
        json!([
            "Email domain is example.org",
            "entry_num starts with “2023”",
            "faculty is one of “Law”, “Arts”"
        ])
    );
    let api = app.keyed(&["roles:write"]).await;
    let save = async |conditions| {
        api.call("PUT", "/api/v1/roles/two", json!({"conditions": conditions})).await
    };
    let conditions = json!({
        "email": {"domain": ["example.org"]},
        "faculty": {"one_of": ["Law", "Arts"]},
        "entry_num": {"starts_with": "2023"},
    });
    assert_eq!(save(conditions).await.expect(200).json()["filter"], by_command["filter"]);
    assert_eq!(ravi.roles().await, ["regular_user", "one", "two"]);

    for (conditions, cause) in [
        (json!({"faculty": {"starts_with": " "}}), "Enter a value"),
        (json!({"faculty": {"domain": ["uni.example"]}}), "Only email has a domain"),
        (json!({"email": {"is": "a@uni.example"}}), "is no attribute"),
        (json!({"email": {"domain": ["example"]}}), "is not a domain"),
        (json!({"faculty": {"equals": "Law"}}), "unknown variant"),
        (
            json!({"faculty": {"one_of": (0..400).map(|n| n.to_string()).collect::<Vec<_>>()}}),
            "too long",
        ),
    ] {
        save(conditions).await.expect(400).says(cause);
    }
}

#[tokio::test]
async fn a_loose_pattern_is_saved_and_names_a_stranger_who_does_get_the_role() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    let saved = app.run_json(&["role", "save", "student", "--filter", "email=uni.example"]).await;
    let address = capture(saved["warnings"][0].as_str().unwrap(), r"such as (\S+)\. ");
    let stranger = user_at(&app, &address).await;
    eventually("the role", async || stranger.has_role("student").await.then_some(())).await;
    ada.get("/admin/roles/student").await.says(&address);
    ada.get("/admin/roles").await.says(&address);

    let api = app.keyed(&["roles:write"]).await;
    let filter = json!({"email": r".*@uni\.example"});
    api.call("PUT", "/api/v1/roles/student", json!({"filter": filter}))
        .await
        .expect(200)
        .says(&address);
    let roles = json!([{"name": "reader", "filter": filter}]);
    let site = ada.try_register_client("wiki", roles).await.expect(201).says(&address).json();
    ada.get(&format!("/client/{}", site["client_id"].as_str().unwrap())).await.says(&address);
    let trial = [
        ("roles.0.name", ""),
        ("roles.0.filter.0.field", "email"),
        ("roles.0.filter.0.pattern", "@uni.example"),
        ("try", "true"),
    ];
    ada.post("/client/register", &trial).await.expect(200).says(&address);
}

#[tokio::test]
async fn a_name_that_cannot_be_had_comes_with_one_that_can() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    let picked = |name: &str| json!({"name": name, "granted_only": true});
    let suggestion = |reply: Reply| capture(&reply.body, "“([^”]+)” is free");
    let long = "x".repeat(64);
    let roles = json!(["shop_editor", "editor", "editor_2", &long].map(picked));
    let wiki = ada.register_client("wiki", roles).await;
    // A deleted role's name is kept for its site.
    ada.post(&format!("{}/delete", ada.first_role(&wiki).await), &[]).await.expect(303);

    let eve = app.member("eve").await;
    let free = suggestion(eve.try_register_client("shop", json!([picked("editor")])).await);
    assert_eq!(free, "shop_editor_2");
    let shop = format!("{}/roles", eve.register_client("shop", json!([picked(&free)])).await);
    for (browser, path, names) in [
        (&eve, &*shop, ["editor", "Admin", "root", &long]),
        (&ada, "/admin/new-role", ["editor", "member", "shop_root", &long]),
    ] {
        let save = async |name: &str| {
            browser.post(path, &[("roles.0.name", name), ("roles.0.granted_only", "true")]).await
        };
        for name in names {
            save(&suggestion(save(name).await)).await.expect(303);
        }
    }
    app.fails(&["role", "save", "editor"], "“editor_4” is free").await;
}
