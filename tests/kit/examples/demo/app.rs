//! The app behind the door. It has no auth code: nginx's locations say who may see what.

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use actix_web::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};
use actix_web::middleware::DefaultHeaders;
use actix_web::web::{Data, Html, Payload};
use actix_web::{App, HttpRequest, HttpResponse, HttpServer, rt, web};
use askama::Template;
use futures_util::{SinkExt, StreamExt};
use kit::{IDENTITY_HEADERS, ServerSocket, Wiring, accept_websocket, decoded_header};
use tokio_tungstenite::tungstenite::{self, Message};

use crate::mailbox::MailboxPage;
use crate::project::{PASSWORD, Project};

/// These are credentials, so the page shows only how they begin.
const TOKEN_HEADERS: [&str; 2] = ["X-Access-Token", "X-Vestibule-Identity"];

/// Serves on a free port until the process ends.
pub fn start(project: Arc<Project>, wiring: Wiring) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").expect("bind the app");
    let address = listener.local_addr().expect("the app's address");
    let app = move || {
        let headers = DefaultHeaders::new()
            .add((CACHE_CONTROL, "no-store"))
            .add((CONTENT_SECURITY_POLICY, "default-src 'self'; img-src data:"));
        App::new()
            .app_data(Data::from(project.clone()))
            .app_data(Data::new(wiring))
            .wrap(headers)
            .configure(routes)
    };
    thread::spawn(move || {
        let server = HttpServer::new(app).workers(1).disable_signals();
        rt::System::new().block_on(async { server.listen(listener)?.run().await })
    });
    address
}

fn routes(app: &mut web::ServiceConfig) {
    let file = |content_type: &'static str, body: &'static str| {
        web::to(move || async move { HttpResponse::Ok().content_type(content_type).body(body) })
    };
    let (style, script) = (include_str!("style.css"), include_str!("script.js"));
    app.route("/style.css", file("text/css; charset=utf-8", style))
        .route("/script.js", file("text/javascript; charset=utf-8", script))
        .route("/drafts", web::to(drafts))
        .route("/mailbox", web::to(mailbox))
        .route("/socket", web::to(socket))
        .default_service(web::to(home));
}

#[derive(Template)]
#[template(path = "demo/welcome.html")]
struct WelcomePage {
    standin: bool,
}

#[derive(Template)]
#[template(path = "demo/home.html")]
struct HomePage {
    standin: bool,
    email: String,
    headers: Vec<(&'static str, String)>,
}

#[derive(Template)]
#[template(path = "demo/drafts.html")]
struct DraftsPage {
    standin: bool,
    uses_module: bool,
    role: String,
}

async fn home(request: HttpRequest, project: Data<Project>) -> Html {
    let standin = project.is_standin();
    let shown = |name| {
        let value = decoded_header(&request, name)?;
        Some(match TOKEN_HEADERS.contains(&name) {
            true => (name, format!("{value:.20}…")),
            false => (name, value),
        })
    };
    let headers: Vec<_> = IDENTITY_HEADERS.into_iter().filter_map(shown).collect();
    if headers.is_empty() {
        return html(&WelcomePage { standin });
    }
    html(&HomePage {
        standin,
        email: decoded_header(&request, "X-User-Email").unwrap_or_default(),
        headers,
    })
}

async fn drafts(request: HttpRequest, project: Data<Project>, wiring: Data<Wiring>) -> Html {
    html(&DraftsPage {
        standin: project.is_standin(),
        uses_module: **wiring == Wiring::Module,
        role: decoded_header(&request, "X-User-Role").unwrap_or_default(),
    })
}

async fn mailbox(project: Data<Project>) -> Option<Html> {
    match &**project {
        Project::Standin(standin) => Some(html(&MailboxPage::of(standin))),
        Project::Real(_) => None,
    }
}

async fn socket(request: HttpRequest, body: Payload) -> HttpResponse {
    accept_websocket(&request, body, count_seconds)
}

async fn count_seconds(mut socket: ServerSocket) -> tungstenite::Result<()> {
    let mut clock = tokio::time::interval(Duration::from_secs(1));
    let mut count = 0_u64;
    loop {
        tokio::select! {
            _ = clock.tick() => {
                count += 1;
                socket.send(Message::text(count.to_string())).await?;
            }
            received = socket.next() => if received.transpose()?.is_none() {
                return Ok(());
            },
        }
    }
}

fn html(page: &impl Template) -> Html {
    Html::new(page.render().expect("the page renders"))
}
