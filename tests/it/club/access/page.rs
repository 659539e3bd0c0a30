//! What `/access` says, and whom it leads on.

use super::*;
use crate::support::totp::Phone;

#[tokio::test]
async fn a_visitor_signs_in_and_is_told_what_is_needed() {
    let club = Club::new().await;
    for path in [access(WANTED), format!("/access?serviceURL={WANTED}")] {
        let visitor = club.app.browser();
        let login = visitor.open(&path).await;
        let signed_in = [("email", &*email("noor")), ("password", PASSWORD)];
        let page = visitor.follow(&login.url, visitor.post(&login.url, &signed_in).await).await;
        let page =
            page.says("You need access to wiki.club.example").says("<strong>editor</strong>");

        let other_account = visitor.submit(&page.form("Use another account")).await;
        assert!(
            other_account.url.starts_with("/login?serviceURL=%2Faccess"),
            "{}",
            other_account.url
        );
    }
    assert!(club.waiting().await.is_empty());
    for foreign in ["https://other.test/", "https://unknown.club.example/", "javascript:1"] {
        club.noor.get(&access(foreign)).await.expect(400).says("not registered");
    }
}

#[tokio::test]
async fn a_holder_is_led_on_with_a_fresh_token_but_not_for_ever() {
    let club = Club::new().await;
    club.app.run(&["user", "grant", "noor", "editor"]).await;
    let roles = || club.noor.claims()["user"]["roles"].to_string();
    assert!(!roles().contains("editor"));

    for _ in 0..5 {
        club.noor.get(&format!("/access?serviceURL={WANTED}")).await.leads_to(WANTED);
    }
    assert!(roles().contains("editor"));
    club.noor.get(&access(WANTED)).await.expect(200).says("keeps sending you back");
    club.app.advance(2 * MINUTE);
    club.noor.get(&access(WANTED)).await.leads_to(WANTED);
}

#[tokio::test]
async fn someone_who_lacks_only_a_second_step_is_led_to_it() {
    let club = Club::with("[login]\nsecond_step_roles = ['admin']").await;
    club.app.run(&["user", "grant", "noor", "admin"]).await;
    let page = club.noor.open(&access_for("admin")).await;
    assert!(page.url.starts_with("/account/second-step?serviceURL=%2Faccess"), "{}", page.url);

    Phone::enrol(&club.app, &club.noor).await;
    club.noor.get(&access_for("admin")).await.leads_to("https://wiki.club.example/app");
}

#[tokio::test]
async fn a_link_cannot_ask_for_another_sites_role_or_for_admin_power() {
    let club = Club::new().await;
    let shop_roles = json!([{"name": "cashier", "granted_only": true}]);
    club.olga.register_client("shop", shop_roles).await;
    club.add_rule("/root", "admin").await;

    let crafted = ["cashier", "admin", "EDITOR", "nonsense"].map(access_for);
    for path in crafted.into_iter().chain([access("https://wiki.club.example/root")]) {
        club.noor.get(&path).await.expect(200).says("cannot be asked for").lacks("Ask for access");
        for wanted in ["", "cashier", "admin"] {
            club.noor.post(&path, &[("wanted", wanted)]).await.expect(409);
        }
    }
    club.noor.post(&access(WANTED), &[("wanted", "member")]).await.expect(409);
    assert!(club.waiting().await.is_empty());

    // What follows an unencoded address is the site's own.
    let raw = "/access?serviceURL=https://wiki.club.example/edit?a=1&role=member&note=planted";
    club.noor
        .get(raw)
        .await
        .says("<strong>editor</strong>")
        .lacks("<strong>member")
        .lacks(">planted");

    club.add_rule("/till", "cashier").await;
    club.noor.get(&access_for("cashier")).await.says("Ask for access");
}

#[tokio::test]
async fn the_user_chooses_among_several_roles_and_can_withdraw() {
    let club = Club::new().await;
    let path = access_for("admin,editor,member");
    let form = club.noor.open(&path).await.says("Any one of these").form("Ask for access");
    let waiting = club.noor.submit(&form.with("wanted", "member")).await.lacks("Ask for access");
    assert_eq!(club.waiting().await[0]["role"], "member");

    let request = own_request(&club.noor).await;
    club.olga.post(&format!("{request}/withdraw"), &[]).await.expect(403);
    let page = club.noor.submit(&waiting.form("Withdraw request")).await;
    page.says("Your request is withdrawn.").says("Ask for access");
    assert!(club.waiting().await.is_empty());
    assert_eq!(club.audit_lines("noor", "access.withdrawn").await[0]["detail"], "member");

    let admin = club.app.admin("ada").await;
    admin.post(&format!("{request}/approve"), &[]).await.expect(409).says("withdrawn already");
    assert!(!club.noor.has_role("member").await);
}

#[tokio::test]
async fn a_filter_is_described_without_its_pattern() {
    let club = Club::new().await;
    let roles = json!([
        {"name": "student", "filter": {"email": r"@uni\.example$"}},
        {"name": "friends", "filter": {"email": r"^(priya|tomas)@uni\.example$"}},
        {"name": "knowing", "filter": {"lastname": "^swordfish$"}},
    ]);
    club.olga.register_client("notes", roles).await;
    let page = async |role: &str| {
        club.noor
            .get(&format!("/access?role={role}&serviceURL=notes.club.example"))
            .await
            .expect(200)
    };
    page("student").await.says("an email address at uni.example").says("Add an address");
    page("friends").await.says("Certain email addresses").lacks("priya").lacks("uni.example");
    page("knowing").await.says("Ask for access").lacks("swordfish").lacks("lastname");
}

#[tokio::test]
async fn only_someone_who_gives_the_role_is_told_to_add_themselves() {
    let club = Club::new().await;
    let role_page = club.olga.first_role(&club.wiki).await;
    club.olga.get(&access(WANTED)).await.says("Add yourself").says(&role_page);
    club.noor.get(&access(WANTED)).await.lacks("Add yourself");
}
