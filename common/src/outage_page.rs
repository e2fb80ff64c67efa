//! The page that nginx shows by itself when Vestibule cannot answer.

pub const TRY_AGAIN: &str = "Please try again in a moment.";
/// For a form that stopped at the check.
pub const NOT_ARRIVED: &str =
    "What you sent has not arrived. In a moment, go back or reload this page to send it again.";
pub const STILL_SIGNED_IN: &str = "You are probably still signed in. Please try again in a moment.";

/// Both arguments must be safe as HTML.
pub fn html(advice: &str, request_id: &str) -> String {
    format!(
        r#"<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Temporarily unavailable</title>
<body style="font: 1rem/1.5 system-ui, sans-serif; max-width: 28rem; margin: 15vh auto; padding: 0 1rem">
<h1>Temporarily unavailable</h1>
<p>This site is temporarily unavailable. {advice}</p>
<p><a href="">Open this page again</a></p>
<p><small>If this lasts, tell whoever runs this site. Request <code>{request_id}</code></small></p>
</html>
"#
    )
}
