//! JupyterLab, and a kernel's WebSocket through the relay.

use kit::{PASSWORD, TempDir, Visitor, WebSocket, random_hex};
use serde_json::{Value, json};

use super::{ADA, BOB, Plan, Recipe};

#[tokio::test]
async fn a_kernel_runs_no_code_after_the_logout() {
    let run = TempDir::new("jupyter");
    let directory = run.path().display().to_string();
    let recipe = Recipe::under("JupyterLab").change("/run/jupyter", &directory);
    let [settings, command] = recipe.blocks("sh");
    let plan = Plan::new("JupyterLab").change("/run/jupyter", &directory);
    let site = plan.settings(&settings).start().await;
    // Root's nginx works as nobody.
    let share =
        format!("[ $(id -u) != 0 ] || chgrp $(id -g nobody) {directory}; chmod 2750 {directory}");
    site.run(&share).await.unwrap();
    let lab = site.spawn(&format!("{} --allow-root", command.trim_end()), "TERM");

    let ada = site.signed_in(ADA, "admin").await;
    let serves = async || ada.navigate("/lab").await.status == 200;
    lab.wait_until("JupyterLab serves", serves).await;
    let create = ada.post("/api/kernels").json(&json!({}));
    let create = create.header("x-xsrftoken", &ada.cookies()["_xsrf"]);
    let kernel = create.await.expect(201).json();
    let channels = format!("/api/kernels/{}/channels", kernel["id"].as_str().unwrap());
    let connect = |visitor: &Visitor| {
        let request = visitor.get(&format!("{channels}?session_id={}", random_hex()));
        request.header("origin", site.stack.url("")).websocket()
    };

    let bob = site.signed_in(BOB, "user").await;
    connect(&bob).await.unwrap_err().expect(403);
    let mut socket = connect(&ada).await.unwrap();
    assert_eq!(evaluate(&mut socket, "answer = 6 * 7; answer").await, "42");

    let stolen = ada.copy();
    let asked = ada.navigate("/logout").await.expect(200).text();
    assert!(asked.contains("action=\"/_vestibule/logout\""), "{asked}");
    ada.submit("/_vestibule/logout", &[]).await.expect(303);
    socket.send(&execute_request("answer = 0")).await;
    assert_eq!(socket.closed().await, Some(4401));
    connect(&stolen).await.unwrap_err().expect(401);

    ada.login(ADA, PASSWORD).await;
    let mut socket = connect(&ada).await.unwrap();
    assert_eq!(evaluate(&mut socket, "answer").await, "42");
}

fn execute_request(code: &str) -> String {
    let header = json!({
        "msg_id": random_hex(),
        "msg_type": "execute_request",
        "session": "test",
        "username": "",
        "version": "5.3",
    });
    let request = json!({
        "channel": "shell",
        "header": header,
        "parent_header": {},
        "metadata": {},
        "content": { "code": code, "silent": false },
    });
    request.to_string()
}

async fn evaluate(socket: &mut WebSocket, code: &str) -> Value {
    socket.send(&execute_request(code)).await;
    loop {
        let mut message: Value = serde_json::from_str(&socket.receive().await).unwrap();
        if message["header"]["msg_type"] == "execute_result" {
            return message["content"]["data"]["text/plain"].take();
        }
    }
}
