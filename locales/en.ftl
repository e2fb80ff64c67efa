## Shared

continue = Continue
cancel = Cancel
to-login = Go to sign-in
request-id = Request
signed-in-as = You are signed in as { $who }.
field-email = Email address
field-password = Password

## Signing in and out

login-title = Sign in
login-submit = Sign in
login-done = Signed in.
login-cookie-dropped = You signed in, but your browser did not keep the cookie that says so. Allow cookies for this site, then sign in again.
logout-title = Sign out?
logout-submit = Sign out
logout-done = Signed out.

## Not allowed

forbidden-title = No access
forbidden-text = This account may not open this page.
forbidden-other-account = Use another account

## Refusals

refused-credentials = The email address or the password is wrong.
refused-unconfirmed = This address is not confirmed yet. Follow the link in the email that you were sent.
refused-second-factor = This account needs a second factor, so a password is not enough.
refused-not-admitted = This account may not sign in here.
refused-too-many = Too many attempts. Please try again shortly.
refused-too-many-minutes = Too many attempts. Please try again in { $minutes } minutes.

## Outages

unavailable-title = Temporarily unavailable
unavailable = This service is temporarily unavailable. Please try again in a moment.
unavailable-supabase = Supabase is unavailable, so we cannot check this right now. Please try again in a moment.

## Bad requests

problem-title = That did not work
problem-too-large = The request is too large. The limit is 16 KiB.
problem-too-slow = The request took too long to arrive.
problem-content-type = Send a form (application/x-www-form-urlencoded) or JSON (application/json).
problem-malformed = The request cannot be read. It must be a form or a JSON object, in valid UTF-8.
problem-missing-field = The field “{ $field }” is missing.
problem-repeated-field = The field “{ $field }” was sent more than once.
problem-not-text = The field “{ $field }” must be text.
problem-not-an-address = That does not look like an email address.
problem-foreign-origin = This request came from another site and was refused. Please start at { $origin }.
problem-stale-form = This form has expired, or your browser refuses cookies. Please open it again.
problem-not-found = There is no such page.
problem-method = This address takes only { $allowed }.
problem-not-signed-in = You are not signed in.
