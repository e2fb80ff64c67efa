//! Logging in and out by password, through nginx.

mod bad_input;
mod cookies;
mod csrf;
mod form;
mod logout;
mod page;
mod password;
mod return_url;

use kit::{Stack, StackBuilder, Visitor};
use standin::{User, Uuid};

pub use form::{Form, follow, target};

pub const ADA: &str = "ada@example.com";
pub const PASSWORD: &str = "correct horse battery staple";

/// Starts a stack in which Ada has an account.
pub async fn with_ada(builder: StackBuilder) -> Stack {
    let stack = builder.start().await;
    stack.standin.add_user(User::new(ADA, PASSWORD));
    stack
}

/// Starts a stack in which Ada is signed in.
pub async fn signed_in(builder: StackBuilder) -> (Stack, Visitor) {
    let stack = builder.start().await;
    let ada = sign_in(&stack, User::new(ADA, PASSWORD)).await;
    (stack, ada)
}

/// Adds a user whose password is [`PASSWORD`], and signs them in.
pub async fn sign_in(stack: &Stack, user: User) -> Visitor {
    let (visitor, email) = (stack.visitor(), user.email.clone());
    stack.standin.add_user(user);
    visitor.login(&email, PASSWORD).await;
    visitor
}

pub fn id_of_ada(stack: &Stack) -> Uuid {
    stack.standin.find_user(ADA).expect("Ada has an account").id
}

/// The address under which the app knows this visitor, or `None` if nginx turns them away.
pub async fn known_as(visitor: &Visitor) -> Option<String> {
    let reply = visitor.get("/echo").await;
    if reply.status == 401 {
        return None;
    }
    let echo = reply.expect(200).echo();
    Some(echo.header("x-user-email").expect("an address").to_owned())
}

async fn stored_sessions(stack: &Stack) -> i64 {
    stack.database.count("vestibule.sessions").await
}
