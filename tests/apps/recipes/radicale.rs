//! Radicale, with vdirsyncer as its CalDAV client.

use kit::Method;

use super::{ADA, BOB, BOSS, Plan, Site, forging};

const EVENT: &str = "BEGIN:VCALENDAR\r\nVERSION:2.0\r\nPRODID:test\r\nBEGIN:VEVENT\r\nUID:tea\r\n\
    DTSTAMP:20300101T120000Z\r\nDTSTART:20300101T160000Z\r\nSUMMARY:Tea at four\r\n\
    END:VEVENT\r\nEND:VCALENDAR\r\n";

fn plan() -> Plan {
    let plan = Plan::new("Radicale").app_at("127.0.0.1:5232");
    plan.directory("/var/lib/radicale", "radicale")
}

async fn start(plan: Plan) -> Site {
    let mut site = plan.start().await;
    let [settings, _] = site.recipe.blocks("ini");
    site.home.write("radicale.ini", settings);
    site.serve("radicale --config radicale.ini").await;
    site
}

/// Brings the calendars in the directory `device` into line with the server.
async fn sync(site: &Site, device: &str, token: &str) -> Result<String, String> {
    let [_, server] = site.recipe.blocks("ini");
    let settings = format!(
        "[general]\nstatus_path = \"~/{device}.status\"\n\
         [pair calendars]\na = \"device\"\nb = \"server\"\ncollections = [\"from a\", \"from b\"]\n\
         [storage device]\ntype = \"filesystem\"\npath = \"~/{device}\"\nfileext = \".ics\"\n\
         {server}"
    );
    site.home.write(".vdirsyncer/config", settings);
    let script = format!("mkdir -p {device}; yes | vdirsyncer discover; vdirsyncer sync");
    site.run_with(token, &script).await
}

#[tokio::test]
async fn a_calendar_is_its_owners_on_each_device_and_in_the_browser() {
    let site = start(plan()).await;
    let token = site.token(ADA, "user").await;
    site.home.write("laptop/home/tea.ics", EVENT);
    sync(&site, "laptop", &token).await.unwrap();
    sync(&site, "phone", &token).await.unwrap();
    site.run("grep -r 'Tea at four' phone").await.unwrap();

    let calendar = format!("/{ADA}/home/");
    let ada = site.signed_in(ADA, "user").await;
    let shown = forging(ada.get(&calendar)).await.expect(200).text();
    assert!(shown.contains("Tea at four"), "{shown}");

    // Bob's client gives Ada's name too.
    let bobs_token = site.token(BOB, "user").await;
    sync(&site, "tablet", &bobs_token).await.unwrap();
    site.run("! grep -r Tea tablet").await.unwrap();
    let bob = site.signed_in(BOB, "user").await;
    let claim = bob.get(&calendar).header("x-remote-user", ADA);
    claim.await.expect(403);

    let refusal = sync(&site, "stolen", "wrong").await.unwrap_err();
    assert!(refusal.contains("401"), "{refusal}");
    site.assert_app_got_only(ADA);
}

#[tokio::test]
async fn on_a_public_location_nobody_can_name_themselves() {
    let site = start(plan().public()).await;
    let make = Method::from_bytes(b"MKCALENDAR").unwrap();
    let request = site
        .stack
        .visitor()
        .request(make, &format!("/{BOSS}/home/"));
    let reply = forging(request).await.expect(403);
    assert!(reply.text().contains("Access to the requested resource"));
}
