//! The Distribution registry, with skopeo as its client.

use super::{ADA, BOB, Plan, Site, forging};

/// Logs in with `token` and runs `skopeo ARGUMENTS`, where `$IMAGE` is an image in the registry.
async fn skopeo(site: &Site, token: &str, arguments: &str) -> Result<String, String> {
    let (login, host) = (site.recipe.block("sh"), site.stack.nginx.address());
    let script = format!(
        "export REGISTRY_AUTH_FILE=auth.json IMAGE=docker://{host}/notes
        {login}skopeo --insecure-policy {arguments}"
    );
    site.run_with(token, &script).await
}

#[tokio::test]
async fn an_editor_pushes_an_image_and_a_reader_only_pulls() {
    let plan = Plan::new("A container registry").app_at("127.0.0.1:5000");
    let mut site = plan
        .directory("/var/lib/docker-registry", "images")
        .start()
        .await;
    site.home.write("registry.yml", site.recipe.block("yaml"));
    site.serve("docker-registry serve registry.yml").await;
    let (editor, reader) = (
        site.token(ADA, "editor").await,
        site.token(BOB, "user").await,
    );

    let pack = "head -c 3000000 /dev/urandom >large; tar -czf layer.tar.gz large";
    site.run(pack).await.unwrap();
    let push = |tag| format!("copy tarball:layer.tar.gz $IMAGE:{tag}");
    skopeo(&site, &editor, &push("ada")).await.unwrap();
    let pull = "copy $IMAGE:ada dir:pulled";
    skopeo(&site, &reader, pull).await.unwrap();
    let same = "cmp layer.tar.gz pulled/$(sha256sum layer.tar.gz | cut -d ' ' -f 1)";
    site.run(same).await.unwrap();

    let refusal = skopeo(&site, &reader, &push("bob")).await.unwrap_err();
    assert!(refusal.contains("403"), "{refusal}");
    let refusal = skopeo(&site, "wrong", pull).await.unwrap_err();
    assert!(refusal.contains("invalid username/password"), "{refusal}");

    let tags = "/v2/notes/tags/list";
    forging(site.stack.visitor().get(tags)).await.expect(401);
    let bob = site.signed_in(BOB, "user").await;
    let listed = forging(bob.get(tags)).await.expect(200).json();
    assert_eq!(listed["tags"], serde_json::json!(["ada"]));
    site.assert_app_got_only("X-User-Role: editor");
}
