//! A static site with server-side includes.

use kit::{by_wiring, uses_module};

use super::{ADA, Plan, forging};

#[tokio::test]
async fn pages_get_their_parts_and_their_user_whether_protected_or_public() {
    let plan = Plan::new("A static site with SSI").directory("/srv/www", "www");
    let site = plan.start().await;
    site.home.write("www/parts/menu.html", "<nav>Menu</nav>");
    for page in ["www/index.html", "www/public/index.html"] {
        site.home.write(page, site.recipe.block("html"));
    }
    let greeting = |name| format!("<nav>Menu</nav>\n<p>Signed in as: {name}</p>\n");
    let (ada, stranger) = (site.signed_in(ADA, "user").await, site.stack.visitor());

    let page = forging(ada.navigate("/")).await.expect(200);
    assert_eq!(page.text(), greeting(ADA));
    let rules = by_wiring("no-cache, private, no-cache", "private, no-cache");
    assert_eq!(page.all("cache-control").join(", "), rules);
    for visitor in [&ada, &stranger] {
        let page = forging(visitor.navigate("/public/")).await.expect(200);
        let page = page.text();
        assert!(page.ends_with("<p>Signed in as: </p>\n"), "{page}");
        // The menu is in a protected location, and only the module checks what a page includes.
        assert_eq!(page.contains("Menu"), !uses_module(), "{page}");
    }
    for path in ["/", "/parts/menu.html"] {
        forging(stranger.get(path)).await.expect(401);
    }
}
