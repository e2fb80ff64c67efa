//! App hosts, whose cookies count only in a server that names them.

use super::{Config, expanded};

#[tokio::test]
async fn a_server_must_name_each_of_its_app_hosts() {
    let text = "server { server_name login.test old.test; OURS }
        server { server_name a.test; OURS }
        server { server_name *.b.test x.b.test; OURS }
        server { server_name c.test www.c.test; OURS } # FAIL nobody can sign in at www.c.test
        server { server_name d.test www.d.test; set $vestibule_server \"d.test www.d.test\"; OURS }
        server { server_name e.test; set $vestibule_server $host; OURS } # warn if a client can choose
        server { server_name f.test; location = /_vestibule/login { return 404; } OURS } # FAIL does not go to Vestibule";
    let ours = "listen {socket}; include vestibule/protect.conf; location / { APP }";
    let config = Config::http(&expanded(&text.replace("OURS", ours)));
    let hosts = "a.test,*.b.test,c.test,www.c.test,d.test,www.d.test,e.test,f.test";
    let doctor = config
        .doctor()
        .set("VESTIBULE_PUBLIC_URL", "https://login.test");
    config
        .assert_marked_by(doctor.set("VESTIBULE_ALLOWED_HOSTS", hosts))
        .await;
}
