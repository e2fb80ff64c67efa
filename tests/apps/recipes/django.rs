//! Django's admin, in a project as `startproject` makes it.

use std::fs;

use super::{ADA, BOB, BOSS, Plan, Recipe, Site, forging};

/// The admin once more on the public location, where it shows whom Django takes a visitor for.
const PUBLIC_ADMIN: &str = "urlpatterns += [path('public/', admin.site.urls)]\n";

async fn project(plan: Plan) -> Site {
    let site = plan.start().await;
    let command = "django-admin startproject mysite . && python manage.py migrate";
    site.run(command).await.unwrap();
    let [create, _] = Recipe::under("Django over uWSGI").blocks("sh");
    let both = create.replace(ADA, BOSS) + &create;
    site.run(&both).await.unwrap();
    append(&site, "mysite/urls.py", PUBLIC_ADMIN);
    site
}

fn append(site: &Site, name: &str, text: &str) {
    let old = fs::read_to_string(site.home.path().join(name)).unwrap();
    site.home.write(name, old + text);
}

async fn each_is_who_they_are(site: &Site) {
    let ada = site.signed_in(ADA, "user").await;
    let page = forging(ada.navigate("/admin/")).await.expect(200).text();
    assert!(page.contains(&format!("<strong>{ADA}</strong>")), "{page}");

    // Django's CSRF check needs its cookie, and the right host and scheme.
    let token = &ada.cookies()["csrftoken"];
    let fields = [("csrfmiddlewaretoken", token.as_str()), ("name", "Poets")];
    let form = ada.submit("/admin/auth/group/add/", &fields);
    forging(form).await.expect(302);
    let history = ada.navigate("/admin/auth/group/1/history/").await;
    let history = history.expect(200).text();
    assert!(history.contains(&format!("<td>{ADA}</td>")), "{history}");

    let bob = site.signed_in(BOB, "user").await;
    forging(bob.navigate("/admin/")).await.expect(302);
    let refusal = forging(bob.navigate("/admin/login/")).await.text();
    let named = format!("authenticated as {BOB}");
    assert!(refusal.contains(&named), "{refusal}");

    forging(site.stack.visitor().get("/admin/"))
        .await
        .expect(401);
    for visitor in [site.stack.visitor(), bob, ada.clone()] {
        let reply = forging(visitor.navigate("/public/")).await.expect(302);
        assert!(reply.location().contains("/login/"), "{reply:?}");
    }
    site.assert_app_got_only(ADA);

    ada.navigate("/admin/").await.expect(200);
    let token = &ada.cookies()["csrftoken"];
    let own_logout = ada.submit("/admin/logout/", &[("csrfmiddlewaretoken", token.as_str())]);
    let onward = own_logout.await.expect(302);
    ada.submit(onward.location(), &[]).await.expect(303);
    ada.get("/admin/").await.expect(401);
}

#[tokio::test]
async fn over_uwsgi_each_is_who_they_are() {
    let mut site = project(Plan::new("Django over uWSGI").app_at("127.0.0.1:3031")).await;
    append(&site, "mysite/settings.py", &site.recipe.block("python"));
    // uWSGI has the system's Python, which may not be the one of the virtual environment.
    let ask = "python -c 'import site; print(site.getsitepackages()[0])'";
    let [_, uwsgi] = site.recipe.blocks("sh");
    let command = format!("env PYTHONPATH=\"$({ask})\" {uwsgi}");
    site.serve(&command).await;
    each_is_who_they_are(&site).await;
}

#[tokio::test]
async fn over_http_each_is_who_they_are() {
    let mut site = project(Plan::new("Django over HTTP").app_at("127.0.0.1:3000")).await;
    let [middleware, settings] = site.recipe.blocks("python");
    site.home.write("mysite/middleware.py", middleware);
    append(&site, "mysite/settings.py", &settings);
    site.serve(&site.recipe.block("sh")).await;
    each_is_who_they_are(&site).await;
}
