//! The headers that reach an app.

use std::fs;

use kit::repository;

use super::{in_http, in_server};

#[tokio::test]
async fn each_module_needs_its_include_in_effect() {
    in_server(
        "location /a/ { auth_request off; proxy_pass http://app; } # FAIL include vestibule/app.conf
        location /b/ { include vestibule/app.conf; fastcgi_pass app; } # FAIL app.conf has no effect
        location /c/ { include vestibule/fastcgi.conf; uwsgi_pass app; } # FAIL vestibule/uwsgi.conf
        location /d/ { grpc_pass app; } # FAIL vestibule/grpc.conf
        location /e/ { scgi_pass app; } # FAIL scgi_param
        location /f/ { include vestibule/remote-user.conf; proxy_pass http://app; } # FAIL X-User-Id
        location /g/ { APP
            location /g/inherits/ { proxy_pass http://app; }
            location /g/own/ { proxy_set_header A b; proxy_pass http://app; } } # FAIL drops all
        location /h/ { if ($arg_a) { proxy_pass http://app; } } # FAIL location /h/
        location /i/ { limit_except GET { proxy_pass http://app; } } # FAIL location /i/
        location @named { proxy_pass http://app; } # FAIL location @named
        location /j/ { APP if ($arg_a) { proxy_pass http://127.0.0.1:3001; } }
        location /k/ { proxy_pass_request_headers off; proxy_pass http://app; }
        location /l/ { set $memcached_key $uri; memcached_pass 127.0.0.1:11211; }
        location /m/ { include vestibule/grpc.conf; grpc_pass app; }",
    )
    .await;
}

#[tokio::test]
async fn a_copy_by_hand_passes_until_it_lacks_a_line() {
    let copy = fs::read_to_string(repository().join("nginx/vestibule/app.conf")).unwrap();
    let lines: Vec<_> = copy
        .lines()
        .filter(|line| line.starts_with("proxy_set_header"))
        .collect();
    let whole = lines.concat().to_lowercase();
    let without = |name: &str| whole.replace(&format!("header {name} "), "header other ");
    in_server(&format!(
        "location /a/ {{ {whole} proxy_pass http://app; }}
        location /b/ {{ {} proxy_pass http://app; }} # FAIL own X-WebAuth-User
        location /c/ {{ {} proxy_pass http://app; }} # FAIL own Cookie
        location /d/ {{ {} proxy_pass http://app; }}
        location /e/ {{ {2} ASK/basic; proxy_pass http://app; }} # FAIL own Authorization",
        without("x-webauth-user"),
        without("cookie"),
        without("authorization"),
    ))
    .await;
}

#[tokio::test]
async fn lines_beside_the_include_may_undo_it_or_double_it() {
    in_server(
        "location /a/ { APP proxy_set_header Remote-User $http_remote_user; } # FAIL what the client sent
        location /b/ { APP set $who $arg_user; proxy_set_header X-User ${who}; } # FAIL what the client sent
        location /c/ { APP proxy_set_header Cookie $http_cookie; } # FAIL Cookie is what # warn twice
        location /d/ { PHP; fastcgi_param REMOTE_USER $remote_user; } # FAIL in place of # warn twice
        location /e/ { proxy_set_header Host $host; APP } # warn Host twice
        location /f/ { APP proxy_set_header X-User-Role admin; } # warn X-User-Role twice
        location /g/ { APP proxy_set_header Authorization 'Bearer key'; } # FAIL set $vestibule_authorization
        location /h/ { APP proxy_set_header Authorization 'Bearer key'; set $vestibule_authorization '';
            location /h/nested/ { APP proxy_set_header Authorization 'Bearer key'; } } # FAIL twice
        location /i/ { APP include vestibule/remote-user.conf; proxy_set_header X-User $vestibule_user_id; }
        location /j/ { PHP; fastcgi_param SCRIPT_FILENAME /srv/index.php; }",
    )
    .await;
}

#[tokio::test]
async fn a_clients_value_is_followed_through_maps_and_conditions() {
    in_http(
        "map $http_who $cut { ~^(.+)@ $1; } map $host $whole { default $http_who; } map $http_key $fixed { k ci; }
        server { listen {socket}; include vestibule/server.conf;
            location /a/ { APP proxy_set_header X-User $cut; } # FAIL what the client sent
            location /b/ { APP proxy_set_header X-User $whole; } # FAIL what the client sent
            location /c/ { APP if ($arg_a) { set $who $arg_a; } proxy_set_header X-User $who; } # FAIL what the client sent
            location /d/ { APP proxy_set_header X-User $fixed; } }",
    )
    .await;
}

#[tokio::test]
async fn odd_header_names_count_on_the_ports_default_server() {
    in_http(
        "underscores_in_headers on; # FAIL X_User_Id
        server { listen {socket}1; server_name a; }
        server { listen {socket}1; server_name b; include vestibule/server.conf; }
        server { listen {socket}2; server_name c; include vestibule/server.conf; }
        server { listen {socket}2 default_server; ignore_invalid_headers off; } # FAIL X_User_Id
        server { listen {socket}3; server_name d; ignore_invalid_headers off; }
        server { listen {socket}3 default_server; include vestibule/server.conf; }
        server { listen {socket}4; ignore_invalid_headers off; }",
    )
    .await;
}

#[tokio::test]
async fn a_header_that_names_the_user_in_one_location_is_cleared_in_the_others() {
    in_http(
        "map $vestibule_user_role $group { admin staff; }
        server { listen {socket}; include vestibule/server.conf;
            location /a/ { APP proxy_set_header X-My-User $vestibule_user_email; }
            location /b/ { APP auth_request off; } # FAIL proxy_set_header X-My-User \"\";
            location /c/ { APP proxy_set_header x-my-user ''; }
            location /d/ { APP proxy_set_header X-My-User $http_x_my_user; } # FAIL what the client sent
            location /e/ { include vestibule/grpc.conf; grpc_pass app; } # FAIL grpc_set_header X-My-User
            location /f/ { include vestibule/app.conf; proxy_pass http://127.0.0.1:3001; }
            location /g/ { PHP; fastcgi_param HTTP_X_GROUP $group; fastcgi_param WHO $vestibule_remote_user; }
            location /h/ { PHP; } # FAIL fastcgi_param HTTP_X_GROUP
            location /i/ { PHP; fastcgi_param HTTP_X_GROUP ''; } }
        server { listen {socket}2; include vestibule/protect.conf;
            location / { APP } } # FAIL own X-My-User",
    )
    .await;
}

#[tokio::test]
async fn only_websocket_may_upgrade() {
    in_server(
        "location /a/ { APP
            proxy_set_header Upgrade $http_upgrade; # FAIL h2c # warn Upgrade twice
            proxy_set_header Connection upgrade; } # warn Connection twice
        location /b/ { APP proxy_set_header Connection ''; }",
    )
    .await;
}

#[tokio::test]
async fn a_third_party_is_not_to_get_the_include() {
    in_server(
        "location / { APP }
        location /a/ { proxy_set_header Cookie ''; proxy_set_header Host b.test; proxy_pass http://127.0.0.1:3001; } # warn proxy_pass_request_headers off
        location /b/ { proxy_pass http://127.0.0.1:3001; } # FAIL proxy_pass_request_headers off
        location /c/ { ASK/basic; proxy_set_header Cookie ''; proxy_pass http://127.0.0.1:3001; } # FAIL own Authorization
        location /d/ { proxy_set_header Cookie ''; proxy_set_header Host b.test; proxy_pass http://app; } # FAIL app.conf",
    )
    .await;
}
