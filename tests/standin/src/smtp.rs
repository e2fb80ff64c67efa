//! Just enough SMTP to take mail from a real Supabase Auth server.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use url::Url;

use crate::{Mail, MailKind, Mailbox};

/// A loopback SMTP server that fills a [`Mailbox`]. It stops when dropped.
///
/// It keeps mail with a link that carries `token` or `token_hash`, and drops the rest.
/// The kind is the link's `type`, where `email` counts as a magic link.
pub struct SmtpSink {
    address: SocketAddr,
    mailbox: Mailbox,
    stopping: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl SmtpSink {
    /// Listens on this loopback port, or on a free one for 0.
    pub fn start(port: u16) -> Self {
        let listener =
            TcpListener::bind((Ipv4Addr::LOCALHOST, port)).expect("a free loopback port");
        let address = listener.local_addr().expect("a bound port");
        let (mailbox, stopping) = (Mailbox::default(), Arc::new(AtomicBool::new(false)));
        let thread = thread::spawn({
            let (mailbox, stopping) = (mailbox.clone(), stopping.clone());
            move || {
                for stream in listener
                    .incoming()
                    .take_while(|_| !stopping.load(Ordering::SeqCst))
                    .flatten()
                {
                    let mailbox = mailbox.clone();
                    thread::spawn(move || converse(&stream, &mailbox));
                }
            }
        });
        Self {
            address,
            mailbox,
            stopping,
            thread: Some(thread),
        }
    }

    /// The port it listens on.
    pub fn port(&self) -> u16 {
        self.address.port()
    }

    /// The mail it receives.
    pub fn mailbox(&self) -> Mailbox {
        self.mailbox.clone()
    }
}

impl Drop for SmtpSink {
    fn drop(&mut self) {
        self.stopping.store(true, Ordering::SeqCst);
        // One last connection wakes the thread that waits in `accept`.
        if let (Ok(_), Some(thread)) = (TcpStream::connect(self.address), self.thread.take()) {
            let _ = thread.join();
        }
    }
}

fn converse(mut stream: &TcpStream, mailbox: &Mailbox) -> io::Result<()> {
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    let mut recipient = String::new();
    stream.write_all(b"220 localhost\r\n")?;
    while let Some(line) = lines.next() {
        match line.get(..4).unwrap_or_default().to_uppercase().as_str() {
            "RCPT" => recipient = line.split(['<', '>']).nth(1).unwrap_or_default().into(),
            "DATA" => {
                stream.write_all(b"354 Go on\r\n")?;
                let message: String = lines
                    .by_ref()
                    .take_while(|line| line != ".")
                    .map(|line| format!("{}\r\n", line.strip_prefix('.').unwrap_or(&line)))
                    .collect();
                if let Some(mail) = parse(&recipient, &message) {
                    mailbox.deliver(mail);
                }
            }
            "QUIT" => return stream.write_all(b"221 Bye\r\n"),
            _ => {}
        }
        stream.write_all(b"250 OK\r\n")?;
    }
    Ok(())
}

/// Auth sends a single part of quoted-printable HTML.
fn parse(recipient: &str, message: &str) -> Option<Mail> {
    let (_headers, body) = message.split_once("\r\n\r\n")?;
    let html = quoted_printable::decode(body, quoted_printable::ParseMode::Robust).ok()?;
    let html = String::from_utf8(html).ok()?;
    let code = html
        .split('<')
        .filter_map(|tag_and_text| Some(tag_and_text.split_once('>')?.1))
        .flat_map(|text| text.split(|character: char| !character.is_alphanumeric()))
        .find(|word| {
            (6..=10).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_digit())
        });
    html.split("href=\"").skip(1).find_map(|rest| {
        let link = rest.split('"').next()?.replace("&amp;", "&");
        let query: HashMap<_, _> = Url::parse(&link).ok()?.query_pairs().into_owned().collect();
        Some(Mail {
            to: recipient.into(),
            kind: match query.get("type")?.as_str() {
                "email" => MailKind::MagicLink,
                other => MailKind::parse(other)?,
            },
            token_hash: query.get("token_hash").or(query.get("token"))?.clone(),
            code: code.map(Into::into),
            link,
        })
    })
}
