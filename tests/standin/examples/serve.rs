//! Runs the stand-in until it is interrupted, and prints its keys and every mail.
//!
//! `cargo run -p standin --example serve -- [PORT [SITE_URL]]`

use std::time::Duration;
use std::{env, thread};

use standin::{Options, Standin, User};

fn main() {
    let mut arguments = env::args().skip(1);
    let port = arguments
        .next()
        .map_or(0, |port| port.parse().expect("a port number"));
    let site_url = arguments.next().unwrap_or(Options::default().site_url);
    let supabase = Standin::builder()
        .port(port)
        .site_url(site_url)
        .providers(vec!["github".into()])
        .start();
    supabase.add_user(User::new("demo@example.com", "demo password"));

    println!("project URL  {}", supabase.url());
    println!("provider URL {}", supabase.provider_url());
    println!("anon key     {}", supabase.anon_key());
    println!("secret key   {}", supabase.secret_key());
    println!("login        demo@example.com / demo password");

    let mut printed = 0;
    loop {
        for mail in supabase.mailbox().all().into_iter().skip(printed) {
            println!(
                "mail to {}: {} (code {})",
                mail.to,
                mail.link,
                mail.code.unwrap_or_default()
            );
            printed += 1;
        }
        thread::sleep(Duration::from_millis(200));
    }
}
