//! The HTTP server, on a thread of its own, and the path of a request through it.

use std::net::TcpListener;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use actix_web::{App, HttpRequest, HttpResponse, HttpServer, rt, web};
use parking_lot::Mutex;
use tokio::sync::oneshot;
use tokio::time::sleep;

use crate::faults::{Faults, Plan};
use crate::http::{Reply, Request, refusal};
use crate::world::World;
use crate::{Call, Fault, api, gateway};

pub struct Shared {
    pub world: Mutex<World>,
    pub faults: Mutex<Faults>,
    pub calls: Mutex<Vec<Call>>,
}

/// Stops the server when dropped.
pub struct Server(Option<(oneshot::Sender<()>, JoinHandle<()>)>);

impl Server {
    pub fn spawn(listener: TcpListener, shared: Arc<Shared>) -> Self {
        let (stop, stopped) = oneshot::channel();
        let app = move || {
            App::new()
                .app_data(web::Data::from(shared.clone()))
                .app_data(web::PayloadConfig::new(8 << 20))
                .default_service(web::to(handle))
        };
        let serve = async move {
            // Either timeout would close connections under a caller on a loaded machine.
            let server = HttpServer::new(app)
                .workers(1)
                .disable_signals()
                .client_request_timeout(Duration::ZERO)
                .keep_alive(Duration::from_secs(600))
                .listen(listener)
                .expect("a usable listener")
                .run();
            let handle = server.handle();
            let running = rt::spawn(server);
            let _ = stopped.await;
            handle.stop(false).await;
            let _ = running.await;
        };
        let (ready, started) = std::sync::mpsc::channel();
        let thread = thread::spawn(move || {
            let system = rt::System::new();
            let _ = ready.send(());
            system.block_on(serve);
        });
        started.recv().expect("a runtime for the stand-in");
        Self(Some((stop, thread)))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

async fn handle(request: HttpRequest, body: web::Bytes, shared: web::Data<Shared>) -> HttpResponse {
    let request = Request::new(&request, &body);
    let plan = shared.faults.lock().plan(request.endpoint);
    let index = {
        let mut calls = shared.calls.lock();
        calls.push(request.to_call());
        calls.len() - 1
    };
    // A task of its own, so that a caller who hangs up does not undo the request.
    let reply = rt::spawn(follow(plan, request, shared.clone()))
        .await
        .unwrap_or_else(|_| Reply::empty(500));
    shared.calls.lock()[index].status = Some(reply.status);
    reply.into_response()
}

async fn follow(plan: Plan, request: Request, shared: web::Data<Shared>) -> Reply {
    let proxy_page = |status| {
        Reply::html(
            status,
            "<html><body><h1>The origin is unreachable</h1></body></html>",
        )
    };
    let one_way = shared.world.lock().options.latency / 2;
    pause(one_way).await;
    if let Some(latch) = plan.before {
        latch.wait().await;
    }
    let reply = match plan.fault {
        None => serve(request, &shared).await,
        Some(Fault::Error(status, code)) => {
            refusal(status, code, "Injected fault").into_reply(&request)
        }
        Some(Fault::GatewayUnauthorized) => gateway::invalid_key(),
        Some(Fault::Html(status)) => proxy_page(status),
        Some(Fault::LostAnswer(status)) => {
            serve(request, &shared).await;
            proxy_page(status)
        }
        Some(Fault::Hang) => std::future::pending().await,
        Some(Fault::Delay(delay)) => {
            sleep(delay).await;
            serve(request, &shared).await
        }
    };
    if let Some(latch) = plan.after {
        latch.wait().await;
    }
    pause(one_way).await;
    reply
}

async fn serve(mut request: Request, shared: &Shared) -> Reply {
    let (reply, delay) = {
        let mut world = shared.world.lock();
        if let Err(reply) = gateway::admit(&world, &mut request) {
            return reply;
        }
        let reply = api::answer(&mut world, &request)
            .unwrap_or_else(|refusal| refusal.into_reply(&request));
        let hashed = reply.status != 429 && api::hashes_a_password(&world, &request);
        (reply, hashed.then_some(world.options.hash_delay))
    };
    pause(delay.unwrap_or_default()).await;
    reply
}

/// Even a sleep of no time waits for the timer's next tick.
async fn pause(time: Duration) {
    if !time.is_zero() {
        sleep(time).await;
    }
}
