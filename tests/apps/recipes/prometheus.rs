//! Prometheus, which scrapes its own metrics through nginx.

use kit::{Visitor, eventually};

use super::{ADA, Plan, forging};

#[tokio::test]
async fn it_scrapes_with_the_token_as_its_password() {
    let plan = Plan::new("Prometheus").app_at("127.0.0.1:3000");
    let mut site = plan.directory("/etc/prometheus", "etc").start().await;
    let token = site.token("prometheus", "user").await;
    site.home.write("etc/token", token + "\n");
    let often = "global:\n  scrape_interval: 2s\n".to_owned();
    site.home
        .write("prometheus.yml", often + &site.recipe.block("yaml"));
    let address = site.app_port.address();
    let options = "--config.file prometheus.yml --storage.tsdb.path data";
    let command = format!("prometheus {options} --web.listen-address {address}");
    site.serve(&command).await;

    let api = Visitor::new(&format!("http://{address}"));
    eventually("the scrape has brought a metric", async || {
        let reply = api.get("/api/v1/query?query=prometheus_build_info").await;
        reply.text().contains(r#""job":"app""#)
    })
    .await;
    site.assert_app_got_only("Prometheus/");

    forging(site.stack.visitor().get("/metrics"))
        .await
        .expect(401);
    let ada = site.signed_in(ADA, "user").await;
    forging(ada.get("/metrics")).await.expect(200);
    site.assert_app_got_only(ADA);
}
