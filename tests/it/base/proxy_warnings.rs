//! The warnings of a proxy that is not trusted, and of pages opened under another host.

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::support::*;

const BANNER: &str = "Signing in does not work at this address";
const UNTRUSTED: &str = "come from 127.0.0.1, which is not a trusted proxy";

fn sending(browser: &Browser, headers: &[(&str, &str)]) -> Browser {
    headers.iter().fold(browser.copy(), |browser, (name, value)| browser.with_header(name, value))
}

/// Returns what `doctor`, which is another process, says of the proxy.
async fn warnings(app: &TestApp) -> Vec<String> {
    app.server.store_sightings().await.unwrap();
    let report = app.doctor().await;
    report.lines().filter(|line| line.contains("last seen")).map(str::to_owned).collect()
}

#[tokio::test]
async fn an_untrusted_proxy_is_reported_until_it_is_trusted() {
    let mut app = spawn_app().await;
    let ada = app.admin("ada").await;
    let trusting = app.settings.clone();
    app.restart_with_whole(trusting.replace("['127.0.0.1']", "['10.0.0.1']")).await;

    // A proxy's check carries the headers of the visitor's page.
    let elsewhere =
        [("x-forwarded-for", "198.51.100.7"), ("x-forwarded-host", "wiki.club.example")];
    let program = sending(&app.browser(), &elsewhere);
    for path in ["/healthz", "/readyz", "/metrics", "/auth/verify", "/auth/forward", "/client/me"] {
        program.for_pages().get(path).await;
    }
    for path in ["/login", "/.well-known/jwks.json", "/packages/lanyard-express.tgz"] {
        program.get(path).await.expect(200);
    }
    program.refresh().await.expect(401);
    assert_eq!(warnings(&app).await, [""; 0]);

    let visitor = app.browser().for_pages().with_header("x-forwarded-for", "198.51.100.7");
    visitor.get("/login").await.expect(200).lacks(BANNER);
    let found = warnings(&app).await;
    assert!(found.len() == 1 && found[0].contains(UNTRUSTED), "{found:?}");
    ada.at(&app.base).get("/admin").await.says(UNTRUSTED).says("trusted_proxies");

    app.restart_with_whole(trusting).await;
    visitor.at(&app.base).get("/login").await.expect(200);
    assert_eq!(warnings(&app).await, [""; 0]);
}

#[tokio::test]
async fn a_visitor_under_another_host_is_led_on_and_admins_hear_of_it_once() {
    let mut app = spawn_app().await;
    let ada = app.admin("ada").await;
    let visitor = app.browser().for_pages();
    let by_proxy = ("x-forwarded-for", "198.51.100.7");

    // nginx sends the address that it calls, unless it is told to pass the host on.
    let upstreams = ["127.0.0.1:8000", "[::1]:8000", "lanyard", "sso.internal", "a.b.example:8000"];
    for host in upstreams.into_iter().chain(["Auth.Club.Example"]) {
        sending(&visitor, &[by_proxy, ("host", host)]).get("/login").await.lacks(BANNER);
    }
    let mut nginx = tokio::net::TcpStream::connect(&app.base["http://".len()..]).await.unwrap();
    let bare = b"GET /login HTTP/1.0\r\nHost: 127.0.0.1:8000\r\nAccept: text/html\r\n\r\n";
    nginx.write_all(bare).await.unwrap();
    let mut page = String::new();
    nginx.read_to_string(&mut page).await.unwrap();
    assert!(page.contains("</html>") && !page.contains(BANNER));

    // Whoever comes to the port itself is shown the way, but that is no fault of the set-up.
    for host in ["localhost:8000", "192.168.1.5:8000", "auth.club.example:8000"] {
        visitor.with_header("host", host).get("/login").await.says(BANNER);
    }
    assert_eq!(warnings(&app).await, [""; 0]);

    // Behind nginx, only a form shows where the browser is.
    let own_form = [("sec-fetch-site", "same-origin"), ("origin", "https://old.club.example")];
    let behind_nginx = sending(&visitor, &[by_proxy, ("host", "127.0.0.1:8000")]);
    let form = [("email", "ada@example.org"), ("serviceURL", "/account")];
    let onward = format!(r#"href="{ORIGIN}/login?serviceURL=%2Faccount""#);
    sending(&behind_nginx, &own_form).post("/login", &form).await.says(BANNER).says(&onward);
    let behind_caddy = sending(&visitor, &[by_proxy, ("x-forwarded-host", "old.club.example")]);
    behind_caddy.get("/login?serviceURL=%2Faccount").await.says(BANNER).says(&onward);
    let found = warnings(&app).await;
    assert!(found.len() == 1 && found[0].contains("“old.club.example”"), "{found:?}");

    app.server.settle().await.unwrap();
    let writes = app.server.writes();
    for number in 0..20 {
        visitor.with_header("host", &format!("scan{number}.example")).get("/login").await;
        app.server.store_sightings().await.unwrap();
    }
    assert_eq!(app.server.writes(), writes);
    ada.get("/admin").await.says("“old.club.example”").lacks("scan1");
    app.run(&["backup", "copy"]).await;
    assert!(!std::fs::read_to_string(app.path("copy")).unwrap().contains("old.club.example"));

    // It goes at once if that name was meant, and otherwise a day after its last use.
    let settings = app.settings.clone();
    app.restart_with_whole(settings.replace("auth.club.example", "old.club.example")).await;
    assert_eq!(warnings(&app).await, [""; 0]);
    app.restart_with_whole(settings).await;
    let ada = ada.at(&app.base);
    ada.get("/admin").await.says("“old.club.example”");
    app.advance(DAY);
    ada.get("/admin").await.expect(200).lacks("old.club.example");
}
