//! Keeping a role in step with a list.

use super::*;

#[tokio::test]
async fn those_who_are_missing_lose_the_role_once_that_is_confirmed() {
    let club = Club::new().await;
    let bo = club.app.user("bo", &[]).await;
    club.app.add_user("hand", &["--role", "crew"]).await;
    assert!(club.command(&list_of("ada bo hand"), "--role crew --sync").await.0);
    assert!(bo.has_role("crew").await);

    let (worked, said) = club.command(&list_of("ada cy"), "--role crew --sync").await;
    assert!(!worked);
    assert_says(
        &said,
        &[
            "stays: ada <ada@",
            "joins: cy <cy@",
            "leaves: bo <bo@",
            "1 join, 1 stay, 1 leave",
            "by hand: 1",
            "--yes",
        ],
    );
    assert_eq!(club.crew().await, "ada bo hand");
    club.send("role=crew&sync=true", list_of("ada cy")).await.expect(409).says("Confirm");

    assert!(club.command(&list_of("ada cy"), "--role crew --sync --yes").await.0);
    assert_eq!(club.crew().await, "ada cy hand");
    assert!(!bo.has_role("crew").await);
    assert!(club.app.take_all_mail().await.is_empty());
    assert_says(&club.app.run(&["export", "audit"]).await, &["role.list_applied", "role.revoked"]);
}

#[tokio::test]
async fn without_sync_a_list_only_adds_and_never_shortens() {
    let club = Club::new().await;
    club.send("role=crew&until=2099-06-30", list_of("ada bo")).await.expect(202);
    club.send("role=crew&until=2098-06-30", list_of("bo cy")).await.expect(202);
    assert_eq!(club.crew().await, "ada:2099-06-30 bo:2099-06-30 cy:2098-06-30");

    let report =
        club.send("role=crew&until=2097-06-30&sync=true", list_of("ada bo cy")).await.json();
    assert_eq!(report["role"]["stays"][0]["term"], "Until 30 Jun 2097");
    assert_eq!(club.crew().await, "ada:2097-06-30 bo:2097-06-30 cy:2097-06-30");

    club.send("role=crew&until=2001-01-01", list_of("ada")).await.expect(400).says("has passed");
    club.send("sync=true", list_of("ada")).await.expect(400).says("Choose the role");
    club.send("role=regular_user", list_of("ada")).await.expect(400).says("Everyone holds");
}

#[tokio::test]
async fn a_row_that_has_ended_or_lapsed_counts_as_missing() {
    let club = Club::new().await;
    club.sync("ada bo cy").await;
    let list = "Email,Expires,Status\nada@example.org,31/05/2099,Paid\nbo@example.org,01/02/2020,Paid\n\
        cy@example.org,,Cancelled\ndi@example.org,,Expired\n";
    club.send("role=crew&sync=true&yes=true", list)
        .await
        .expect(202)
        .says("1 Feb 2020, has passed");
    assert_eq!(club.crew().await, "ada:2099-05-31");
    club.key.get("/api/v1/users/di").await.expect(404);
}

#[tokio::test]
async fn a_list_with_unreadable_rows_removes_nobody_unasked() {
    let club = Club::new().await;
    club.sync("ada bo cy").await;
    let list = "Email,Name\nada@example.org,Ada\nbo(at)example.org,Bo\ncy@example.org,Ek, Cy\ndi@example.org,Di\n";

    let (worked, said) = club.command(list, "--role crew --sync --yes").await;
    assert!(!worked);
    assert_says(&said, &["nobody lost the role", "--despite-unreadable"]);
    assert_eq!(club.crew().await, "ada bo cy di");

    // Cy's row is broken too, but it is plainly hers.
    assert!(club.command(list, "--role crew --sync --yes --despite-unreadable").await.0);
    assert_eq!(club.crew().await, "ada cy di");
}

#[tokio::test]
async fn a_mistyped_address_is_pointed_out_and_a_line_of_totals_holds_nothing_up() {
    let club = Club::new().await;
    let list = |ida: &str, rest: &str| {
        format!("Name,Email\nIda Lind,{ida}\nAda Obi,ada@example.org\n{rest}Total: 3,\n")
    };
    club.send("role=crew", list("ida@example.org", "Bo Ek,bo@example.org\nCy Ng,cy@example.org\n"))
        .await
        .expect(202);
    club.send("role=crew&sync=true&yes=true", list("ida@example.org", "Bo Ek,bo@example.org\n"))
        .await
        .expect(202);
    assert_eq!(club.crew().await, "ada bo ida");

    let forced = "role=crew&sync=true&yes=true&despite_unreadable=true";
    club.send(forced, list("ida(at)example.org", "")).await.says("may be about Ida Lind");
    assert_eq!(club.crew().await, "ada ida");
    club.send("role=crew&sync=true&dry_run=true", list("ida@exmaple.org", ""))
        .await
        .says("Ida Lind both joins and leaves");
}

#[tokio::test]
async fn a_list_waits_for_a_handover_and_one_that_is_called_off_leaves_the_lists_grants() {
    let club = Club::new().await;
    club.sync("ada bo").await;
    club.app.add_user("noor", &[]).await;
    club.app
        .run(&["role", "handover", "plan", "crew", "noor", "--from", &club.app.day_in(30)])
        .await;
    club.send("role=crew&sync=true&yes=true", list_of("ada bo"))
        .await
        .expect(409)
        .says("changes hands");

    club.app.run(&["role", "handover", "call-off", "crew"]).await;
    club.sync("ada").await;
    assert_eq!(club.crew().await, "ada");
}

#[tokio::test]
async fn what_was_given_by_hand_outlasts_the_list_also_through_a_merge() {
    let club = Club::new().await;
    for name in ["ada", "bo", "bo2", "cy", "cy2"] {
        club.app.add_user(name, &[]).await;
    }
    club.grant("ada", "crew", json!({"until": "2090-01-31"})).await;
    club.grant("bo", "crew", json!({"until": "2091-01-31"})).await;
    club.sync("ada bo2 cy2 di ed").await;
    club.grant("di", "crew", json!({})).await;
    merge(&club.app, "bo", "bo2").await;
    merge(&club.app, "cy", "cy2").await;
    assert_eq!(club.crew().await, "ada bo cy di ed");

    club.sync("ed").await;
    assert_eq!(club.crew().await, "ada:2090-01-31 bo:2091-01-31 di ed");
}

#[tokio::test]
async fn granting_a_listed_holder_the_role_again_makes_it_theirs_by_hand() {
    let club = Club::new().await;
    club.sync("ada bo cy").await;
    club.app.run(&["user", "bulk", "grant", "crew", "--search", "ada", "--yes"]).await;
    let admin = club.app.admin("root1").await;
    admin.post("/committees/crew/holders", &[("people", "bo")]).await.expect(303);
    club.sync("di").await;
    assert_eq!(club.crew().await, "ada bo di");
}

#[tokio::test]
async fn a_list_does_not_remove_the_last_admin() {
    let club = Club::new().await;
    club.app.add_user("ada", &[]).await;
    club.send("role=admin", list_of("ada")).await.expect(202);
    let ada = club.app.signed_in("ada").await;

    let (_, said) = club.command(&list_of("bo"), "--role admin --sync --yes").await;
    assert_says(&said, &["They keep the role", "last administrator", "0 leave"]);
    ada.get("/admin").await.expect(200);
}

#[tokio::test]
async fn a_key_needs_roles_write_to_give_or_undo_a_role() {
    let mut club = Club::new().await;
    club.sync("ada").await;
    for scopes in [&["users:write", "roles:read"], &["roles:write", "users:read"]] {
        club.key = club.app.keyed(scopes).await;
        club.send("role=crew", list_of("eve")).await.expect(403);
        club.send("role=crew&dry_run=true", list_of("eve")).await.expect(403);
        club.undo().await.expect(403);
        assert_eq!(club.crew().await, "ada");
    }
}

#[tokio::test]
async fn a_sync_that_dies_after_any_write_is_finished_and_can_be_undone_whole() {
    let mut club = Club::new().await;
    club.sync("ada bo").await;
    for writes in (0..).step_by(3) {
        let new = format!("n{writes}");
        let list = list_of(&format!("ada {new}"));
        club.app.server.die_after(writes);
        let request =
            club.key.request(Method::POST, "/api/v1/import/csv?role=crew&sync=true&yes=true");
        let reply = club.key.send(request.body(list)).await;
        let has_finished = tokio::select! {
            settled = club.app.server.settle() => settled.is_ok() && !club.app.server.has_died(),
            () = eventually("its death", async || club.app.server.has_died().then_some(())) => false,
        };
        club.app.server.die_after(0);

        club.app.restart("[roles.crew]").await;
        club.key = club.key.at(&club.app.base);
        club.app.advance(HOUR);
        club.app.server.settle().await.unwrap();
        if reply.status != 202 && club.crew().await == "ada bo" {
            continue;
        }
        assert_eq!(club.crew().await, format!("ada {new}"), "after {writes} writes");
        club.undo().await.expect(202);
        assert_eq!(club.crew().await, "ada bo", "after {writes} writes");
        if has_finished {
            assert!(writes > 10);
            break;
        }
    }
}
