//! A small site with one route of each kind. The shared behaviour suite runs against it.

use actix_web::{App, HttpResponse, HttpServer, web};
use lanyard_actix::{Check, CheckError, Lanyard, User};

#[derive(serde::Deserialize)]
struct Question {
    action: String,
    path: String,
    state: String,
}

async fn may(
    sso: web::Data<Lanyard>,
    user: Option<User>,
    ask: web::Query<Question>,
) -> Result<web::Json<bool>, CheckError> {
    sso.may(Check::new(user.as_ref(), &ask.action, &ask.path).state(&ask.state))
        .await
        .map(web::Json)
}

async fn cacheable() -> HttpResponse {
    HttpResponse::Ok()
        .insert_header(("Cache-Control", "public, max-age=600"))
        .insert_header(("Vary", "Accept-Language"))
        .finish()
}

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
            .route("/may", web::get().to(may).wrap(sso.optional()))
            .app_data(web::Data::new(sso.clone()))
            .route("/cacheable", web::get().to(cacheable).wrap(sso.signed_in()))
            .route("/echo", web::post().to(async |body: String| body).wrap(sso.signed_in()))
            .route("/vault", show().wrap(sso.second_step()))
            .route("/me", show().wrap(sso.signed_in()))
            .route("/staff", show().wrap(sso.require(["editor", "final_year"])))
            .route("/ask", show().wrap(sso.require_or_ask(["editor", "final_year"])))
            .route("/ask-nobody", show().wrap(sso.require_or_ask([""; 0])))
            .route("/logout", sso.logout())
    });
    let server = server.workers(2).bind(address)?;
    println!("listening");
    Ok(actix_web::rt::System::new().block_on(server.run())?)
}
