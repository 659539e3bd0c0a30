//! The snippet from a site's page, compiled as it is printed.

use std::error::Error;

use actix_web::App;
use actix_web::test::{TestRequest, call_service, init_service};

include!("../../../templates/forward_auth/snippets/actix.txt");

#[test]
fn no_spelling_of_a_path_gets_round_the_guard() -> Result<(), Box<dyn Error>> {
    // Never called, since a request without cookies needs no key.
    let url = |name: &str| (name == "LANYARD_URL").then(|| "http://127.0.0.1:1".to_owned());
    let sso = Lanyard::new(lanyard_actix::Config::from_vars(url)?)?;
    // Stands for a file server at `/`, which reads each path below as inner/minutes.txt.
    let files = web::resource("/{path:.*}").to(async || "The minutes");
    let app = App::new().configure(|app| routes(app, &sso)).service(files);
    actix_web::rt::System::new().block_on(async {
        let site = init_service(app).await;
        for folder in ["/inner", "/%69nner", "//inner", "/x/../inner"] {
            let request = TestRequest::with_uri(&format!("{folder}/minutes.txt")).to_request();
            assert_eq!(call_service(&site, request).await.status(), 401, "{folder}");
        }
        let logout = TestRequest::post().uri("/logout").to_request();
        assert_eq!(call_service(&site, logout).await.status(), 303);
    });
    Ok(())
}
