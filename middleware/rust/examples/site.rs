//! A small site with one route of each kind. The shared behaviour suite runs against it.

use actix_web::{App, HttpServer, web};
use lanyard_actix::{Lanyard, User};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sso = Lanyard::from_env()?;
    let address = format!("127.0.0.1:{}", std::env::var("PORT")?);
    let server = HttpServer::new(move || {
        let show = || {
            web::get().to(async |user: Option<User>| web::Json(serde_json::json!({"user": user})))
        };
        let nested = web::scope("/nested")
            .route("/staff", show().wrap(sso.require(["editor", "final_year"])))
            .route("/nobody", show().wrap(sso.require([""; 0])))
            .route("/logout", sso.logout());
        App::new()
            .service(nested.wrap(sso.optional()))
            .route("/open", show().wrap(sso.optional()))
            .route("/me", show().wrap(sso.signed_in()))
            .route("/staff", show().wrap(sso.require(["editor", "final_year"])))
            .route("/logout", sso.logout())
    });
    let server = server.workers(2).bind(address)?;
    println!("listening");
    Ok(actix_web::rt::System::new().block_on(server.run())?)
}
