//! Making a personal token as its user does.

use url::Url;

use crate::{Reply, Request, Visitor};

impl Visitor {
    /// Sends the form for a token named "laptop" that lives a day, but for these `choices`.
    pub fn try_ask_for_token(&self, choices: &[(&str, &str)]) -> Request {
        let usual = [("name", "laptop"), ("life", "86400")].into_iter();
        let usual = usual.filter(|(name, _)| choices.iter().all(|(chosen, _)| chosen != name));
        let fields: Vec<_> = usual.chain(choices.iter().copied()).collect();
        self.submit("/auth/tokens", &fields)
    }

    /// The same. Gives the return URL with which a login makes the token.
    pub async fn ask_for_token(&self, choices: &[(&str, &str)]) -> String {
        let reply = self.try_ask_for_token(choices).await.expect(303);
        let login = Url::parse(reply.location()).expect("the login page's URL");
        let target = login.query_pairs().find(|(name, _)| name == "redirect_to");
        target.expect("a return URL").1.into_owned()
    }

    /// Asks for a token, logs in for it, and gives it.
    pub async fn personal_token(
        &self,
        email: &str,
        password: &str,
        choices: &[(&str, &str)],
    ) -> String {
        let target = self.ask_for_token(choices).await;
        let login = self.login_to(email, password, &target).await;
        let page = self.navigate(login.location()).await;
        page.personal_token().expect("the page shows a token")
    }
}

impl Reply {
    /// The personal token that this page shows.
    pub fn personal_token(&self) -> Option<String> {
        let page = self.text();
        let (token, _) = page[page.find("vsp1.")?..].split_once('<')?;
        Some(token.to_owned())
    }
}
