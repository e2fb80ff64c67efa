//! A link to which a mail program or a social network has appended something.

use super::{ADA, guarding, link_to, path, secret_of};

#[tokio::test]
async fn it_leads_to_the_link_itself_so_the_app_sees_nothing_of_the_rest() {
    const OPEN: &str = "optional,link";
    let stack = guarding(&[OPEN])
        .location("auth_request /_vestibule/verify/link;")
        .start()
        .await;
    let (ada, holder) = (stack.signed_in(ADA).await, stack.visitor());
    let other = link_to(&ada, "/link/echo?file=2").await;
    let second_link = format!("&vestibule_link={}", secret_of(&other));

    for url in ["/link/a%2Fb/echo", "/link/echo?file=1", &path(OPEN)] {
        let link = link_to(&ada, url).await;
        let before = stack.app.requests();
        for appended in [
            "&fbclid=IwAR-0_x",
            "&utm_source=mail&utm_medium=a%20b",
            "?utm_source=mail",
            "&",
            ").",
            "&file=2",
            &second_link,
        ] {
            let sent = format!("{link}{appended}");
            for request in [holder.navigate(&sent), holder.get(&sent), ada.get(&sent)] {
                assert_eq!(request.await.expect(303).location(), link, "{appended}");
            }
        }
        assert_eq!(stack.app.requests(), before);
        let seen = holder.get(&link).await.expect(200).echo();
        assert_eq!(stack.url(&seen.uri), link);
    }

    for refused in [
        holder.get(&format!("{other}&_method=DELETE")),
        holder.post(&format!("{other}&fbclid=1")),
        holder.get(&format!("{}&file=2", other.replace("file=2", "file=1"))),
        holder.get(&format!("{}&file=2", other.replace("file=2&", ""))),
    ] {
        refused.await.expect(401);
    }
}
