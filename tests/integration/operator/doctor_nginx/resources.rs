//! `on=`, which needs `$vestibule_resource`.

use super::{in_http, in_server};

#[tokio::test]
async fn a_location_with_on_must_name_its_resource() {
    in_server(
        "location ^~ /a/ { ASK/on=project; APP } # FAIL never sets $vestibule_resource
        location ~ ^/b/(?<vestibule_resorce>[^/]+)/ { ASK/on=project; APP } # FAIL on=project admits nobody
        location ~ ^/c/(?<vestibule_resource>[^/]+)/ { ASK/on=project; APP location ~ ^/c/[^/]+/raw$ { APP } }
        location ^~ /d/ { ASK/on=project; set $vestibule_resource handbook; APP
            location /d/e/ { APP } } # FAIL location /d/e/
        location ^~ /f/ { ASK/on=project; APP # warn never sets
            location ~ ^/f/(?P<vestibule_resource>[^/]+)/ { APP } }
        location ^~ /g/ { ASK/on=project; if ($uri ~ ^/g/(?<vestibule_resource>[0-9]+)$) { } APP }
        location ~ ^/h/(?<vestibule_resource>[^/]+)/ { ASK/on=project; try_files $uri @h; }
        location @h { ASK/on=project; APP }
        location @i { ASK/on=project; APP } # FAIL location @i",
    )
    .await;
}

#[tokio::test]
async fn a_role_on_the_site_does_not_stand_for_one_on_the_resource_nor_the_reverse() {
    in_server(
        "location ~ ^/a/(?<vestibule_resource>[^/]+)/ { ASK/on=project,role=admin; APP
            location ~ ^/a/[^/]+/raw$ { ASK/role=admin; APP } } # FAIL on=project,role=admin # warn many apps take
        location ^~ /b/ { ASK/role=admin; APP
            location ~ ^/b/(?<vestibule_resource>[^/]+)/ { ASK/on=project,role=admin; APP } } # FAIL role=admin",
    )
    .await;
}

#[tokio::test]
async fn the_server_or_a_map_may_name_it() {
    in_http(
        "server { listen {socket}; server_name ~^(?<vestibule_resource>[a-z]+)[.]test$;
            include vestibule/server.conf; location / { ASK/on=site; APP } }",
    )
    .await;
    in_http(
        "map $host $vestibule_resource { a.test a; }
        server { listen {socket}; include vestibule/server.conf; location / { ASK/on=site; APP } }",
    )
    .await;
}
