### English. Operators’ files use these keys and variables, so each keeps its name and its meaning.

## Shared

continue = Continue
cancel = Cancel
to-login = Go to sign-in
request-id = Request
ask-for-help = If you need help, ask whoever runs this site.
signed-in-as = You are signed in as { $who }.
field-email = Email address
field-email-again = Email address, once more
field-password = Password
field-code = Code
field-remember = { $days ->
    [0] Stay signed in
    [1] Stay signed in for a day
   *[other] Stay signed in for { $days } days
}
back-to-login = Back to sign-in

## Signing in and out

login-title = Sign in
login-submit = Sign in
login-done = Signed in.
login-cookie-dropped = You signed in, but your browser did not keep the cookie that says so. Allow cookies for this site, then sign in again.
logout-title = Sign out?
logout-submit = Sign out
logout-done = Signed out.
logout-failed = You are still signed in, because signing out is not possible right now. Please try again in a moment.
login-prove-again = To go on, confirm that it is you: sign in again as { $who }.
login-signed-out = You are signed out.
login-forgot = Forgot your password?
login-or = or
login-by-mail = Email me a sign-in link
login-with = Continue with { $provider }
social-title = Sign in with { $provider }?
social-text = A link has led you here. Continue only if you want to sign in to this site.
login-by-sso = Continue with company SSO
sso-title = Company SSO
sso-text = Enter your work email address to go on to your company’s sign-in page.
sso-too-slow = Signing in at your company took too long, or was already finished. Please start again.
login-no-account = No account yet?
captcha-waiting = Complete the CAPTCHA, and this form is sent. With a local account, just press the button again.
captcha-unavailable = The CAPTCHA could not load. It needs JavaScript, and must not be blocked. A local account can sign in without it.

webauthn-cancelled = That was cancelled or took too long. Try again when you are ready.
webauthn-duplicate = This device or key is already set up for your account.
webauthn-failed = That did not work in this browser. Try again, or use another way.
webauthn-unavailable = This needs JavaScript, and a browser that supports passkeys and security keys.

login-by-passkey = Sign in with a passkey
passkeys-title = Passkeys
passkeys-manage = Manage passkeys
passkeys-text = A passkey signs you in with your fingerprint, face or screen lock instead of a password.
passkey-new-name = Name for a new passkey (optional)
passkey-add = Add a passkey
passkey-rename = Rename
passkey-save = Save
passkey-added-on = Added { $date }
passkey-used-on = Last used { $date }
passkey-added = The passkey is added.
passkey-renamed = The passkey is renamed.
passkey-remove-title = Remove this passkey?
passkey-remove-text = Removing a passkey ends the other sessions and the personal tokens that it opened.
passkey-removed = The passkey is removed and no longer signs you in. You can delete it from your device too.
passkeys-remain = Your password is changed, but these passkeys still sign in to your account. Remove any that you do not know.
refused-wrong-passkey = This passkey does not work here. It may have been removed from the account. Please sign in another way.
refused-dead-challenge = That took too long, or was begun in another browser. Please try again.
refused-passkey-not-added = The passkey could not be checked, so it was not added. If this happens again, tell whoever runs this site.
refused-too-many-passkeys = This account has as many passkeys as it can have. Remove one first.
refused-no-such-passkey = This passkey is no longer on your account.
refused-passkey-name = A name needs 1 to 120 characters on one line. Accented letters, other scripts and emoji count as several.
refused-step-up-needed = This change needs your second factor first.

## Mail

magic-title = Sign in by email
magic-text = We will send you a link, so you need no password.
recover-title = Reset your password
recover-text = We will send you a link that lets you choose a new password.
signup-title = Create an account
signup-submit = Create account
signup-done-title = Now sign in
signup-done-text = If { $email } had no account, it has one now. Otherwise its password is unchanged.
mail-submit = Send the link
link-retry = Try again
mail-again = Ask for a new link
mail-sent-title = Check your email
mail-sent-text = If { $email } can sign in here, an email is on its way. Open its link in this browser, or type its code if it has one.
mail-sent-signup = If { $email } has no account yet, an email is on its way. Open its link in this browser, or type its code if it has one.
mail-sent-nothing = Nothing there? Look among your spam, and wait a minute before you ask again.
mail-too-soon = An email to this address was asked for a moment ago. Use that one, or ask again in { $seconds } s.
mail-in-doubt = Supabase did not answer, so we cannot tell whether the email was sent. If none arrives, ask again in a minute.
mail-invited = Invited, but never signed in? Ask for your link here.
confirm-sign-in = Finish signing in
confirm-sign-up = Confirm your email address
confirm-invitation = Accept your invitation
confirm-text = This signs you in to the account that the email was sent to. Continue only if that email was meant for you.
confirm-maybe-spent = The last try may have used up this link.
confirm-replaces = Continuing ends that session.
dead-link-title = This link no longer works
dead-link-be-quick = Ask for a new one, and open it within five minutes.
dead-link-sign-up = If you have opened it before, your address is confirmed, and you can sign in.
email-title = Change your email address
email-present = Present email address
email-new = New email address
email-text = Nothing changes until you have confirmed it by email.
email-sent = If { $email } has no account here, an email is on its way to it, and usually another to your present address. Open the link in each, or type its code if it has one.
email-same-browser = Open the email to the new address in this browser. Otherwise you are signed out, and have to verify that address once more.
email-code-of = Code from the email to
email-confirm-text = Whoever gets mail at the new address can then get into the account. Confirm only if you asked for this yourself.
email-confirm-submit = Confirm the change
email-one-confirmed = One address is confirmed. Now open the link in the email to the other, or type its code.
email-unknown = If that link was still good, it has been counted. Once you have opened the link in each email, your account has the new address.
email-changed = The email address is changed. From now on, sign in as { $email }.

## Passwords

password-change-title = Change your password
password-choose-title = Choose a password
password-current = Current password
password-new = New password
password-text = This signs you out on your other devices.
password-submit = Save password
password-verify = To finish verifying your email address, type your password to keep it, or choose a new one.
password-none = Remove my password, and sign in by email
password-skip = Sign in by email instead
password-keep = Tick what is yours. Passkeys that you do not tick are removed.
password-later = Not now
password-unknown = Forgot it, or never had one?
password-changed = Your password is changed, and your other devices are signed out.
password-saved = Your password is saved.
password-removed = Your account has no password. From now on, sign in by email.
rule-length = It needs at least { $least } characters.
rule-longer = It needs to be longer.
rule-characters = It needs one of each: { $kinds }.
list-separator = { ", " }
rule-mixed = It needs more kinds of characters, such as capitals, digits and symbols.
rule-leaked = It is known from a data leak.
rule-letter = a letter
rule-lower-case = a small letter
rule-upper-case = a capital letter
rule-digit = a digit
rule-symbol = a symbol

## Second factor

mfa-title = Two-step verification
mfa-account = Account: { $who }
mfa-code-text = Type the six-digit code from your authenticator app.
mfa-authenticator = Authenticator app
mfa-security-key = Security key
mfa-phone = Phone
mfa-key-text = Have your security key ready. Your browser will ask for it.
mfa-phone-text = We will send a code to your phone by text message.
mfa-text-sent = Type the code that we sent to { $number }.
mfa-use-app = Use an authenticator app
mfa-use-key = Use a security key
mfa-send-text = Text a code to { $number }
mfa-send-again = Send a new code
mfa-submit = Verify
mfa-lost = Lost your second factor? Ask whoever runs this site.
mfa-off-text = Protect your account with a second step at every sign-in. Some pages open only with one.
mfa-first-text = Setting one up signs you out on your other devices.
mfa-on-text = Every sign-in asks for one of these, until you remove the last. A spare lets you in if you lose one.
mfa-set-up = Set up an authenticator app
mfa-set-up-key = Set up a security key
mfa-set-up-phone = Set up text messages
mfa-number = Phone number
mfa-number-hint = Begin with + and the country code. We will text it a code.
mfa-name = Name (optional)
mfa-name-hint = It helps you tell this one from your others.
mfa-scan = Scan this with your authenticator app. If an unfinished try left an entry there, delete that one.
mfa-qr-code = QR code of the key below
mfa-key = Or type this key into it:
mfa-first-code = Code that the app shows
mfa-remove = Remove
mfa-remove-title = Remove this second factor?
mfa-remove-text = Removing one signs you out on your other devices.
mfa-remove-last = This is your last second factor. Without it, signing in has no second step, and pages that need one stay closed.
mfa-removed = The second factor is removed.
mfa-added = The second factor is set up.

## Account

account-title = Your account
account-name = Name
account-role = Role
account-change = Change password
account-change-email = Change address
account-email-pending = The change to { $email } is not fully confirmed yet.
account-mfa-used = Used in this session
account-mfa-unused = Not used in this session
account-manage = Manage
account-back = Back to the site
account-sign-ins = Recent sign-ins
devices-title = Your devices
devices-this = This device
devices-last-seen = Last seen
devices-signed-in-from = Signed in from
devices-unknown-browser = Unknown browser
devices-sign-out-others = Sign out all other devices
devices-signed-out = Signed out there.

## Personal tokens

tokens-title = Personal tokens
tokens-text = A token lets a program, such as git, act as you on this site. Keep it as secret as a password.
tokens-new = New token
tokens-name = Name
tokens-life = Valid for
tokens-days = { $days ->
    [one] A day
   *[other] { $days } days
}
tokens-read-only = Read only
tokens-submit = Sign in again and create it
tokens-log-in = To create the token “{ $name }”, confirm that it is you: sign in again.
tokens-made-title = Your new token
tokens-made-text = Copy the token “{ $name }” now. Once you press “Done”, or after five minutes, it cannot be opened again.
tokens-made-use = Give it to your program as the password, with any user name, or as a bearer token.
tokens-done = Done
tokens-not-made = There is no token to show. Each is shown only briefly, in the browser that asked for it. If yours is in the list and you have no copy, revoke it and create another.
tokens-last-used = Last used
tokens-unused = Never used
tokens-valid-until = Valid until
tokens-revoke = Revoke
tokens-revoke-title = Revoke this token?
tokens-revoke-text = Programs that use it lose their access at once.
tokens-revoked = The token is revoked.
tokens-end-with-password = Your personal tokens will be revoked.
tokens-end-with-first-factor = Setting one up revokes your personal tokens, so you will need new ones.
tokens-end-with-factor = Removing it revokes your personal tokens, except those made with another kind of second factor.
forbidden-read-only = This token may only read.
refused-token-of-other-user = That is not the account that asked for the token. No token was created.
refused-token-name-taken = You already have a token with this name. Revoke it, or choose another name.
refused-too-many-tokens = You already have { $most } tokens, which is the limit. Revoke one first.
problem-token-name = A token needs a name of at most { $most } characters, on one line.
problem-token-life = Choose from the list how long the token is valid.

## Not allowed

forbidden-title = No access
forbidden-text = This account may not open this page.
forbidden-not-a-member = You are not a member here. Ask a member to add you.
forbidden-role-too-low = Your role here is too low for this. Ask for a higher one.
forbidden-other-account = Use another account

## A quota

over-quota-title = Quota used up
over-quota-text = You have used up your quota for this.
retry-in-minutes = Please try again in { $minutes } minutes.
retry-in-hours = Please try again in { $hours } hours.
retry-in-days = Please try again in { $days } days.

## Refusals

refused-credentials = The email address or the password is wrong.
refused-unconfirmed = This email address is not confirmed yet. Follow the link in the email that you were sent.
refused-mail-needed = To sign in this way, first show by email that this address is yours. Use “Forgot your password?” on the sign-in page. You can keep your password there.
refused-unknown-linked-account = A linked account that you did not tick can still sign in as you. If it is not yours, ask the site’s administrator to remove it.
refused-second-factor = This account needs a second factor, so a password is not enough.
refused-jwt = This sign-in is not valid, has expired or was already used. Please open this page again from the site that sent you here.
refused-not-admitted = This account may not sign in here.
refused-not-invited = This account has not been invited here. Ask whoever runs this site for an invitation.
refused-too-many-groups = This account is in too many groups to sign in here, or their names are too long. Ask whoever runs this site.
refused-account-too-large = This account holds too much data to sign in here, for example in its profile. Ask whoever runs this site.
refused-busy = Too many people are doing this at once, so you have to wait.
retry-in-seconds = Please try again in { $seconds } s.
retry-in-minutes-and-seconds = Please try again in { $time }.
refused-too-many = Too many attempts. Please try again shortly.
refused-too-many-minutes = Too many attempts. Please try again in { $minutes } minutes.
refused-unsupported-factor = This account has only a kind of second factor that this site does not know. Ask whoever runs this site.
refused-has-factor = This account already has a second factor with this name or number.
refused-no-such-factor = This second factor is no longer on your account. If you were setting it up, please start again.
refused-keys-off = This account’s second factor is a security key, and this site has not turned those on. Ask whoever runs this site.
refused-factor-off = This kind of second factor is turned off at Supabase. Use another, or ask whoever runs this site.
refused-too-many-factors = This account has as many second factors as it may. Remove one first.
refused-factor-name = A name can have up to 64 characters, on one line.
refused-phone-number = That does not look like a phone number with its country code, such as +44 7700 900123.
refused-wrong-key = This security key was not accepted.
refused-challenge-over = This try has expired or was used already. Ask for a new code, or use your key again.
refused-change-too-soon = A change of address was asked for a moment ago.
refused-text-too-soon = A code was sent to this phone a moment ago. Wait a minute before you ask for another.
refused-wrong-code = This code is wrong or has expired.
refused-used-code = This code has been used already. Wait for the next one.
refused-unfinished = Your link or code was right, but the sign-in could not be finished, and it is now used up. Please start again in a minute.
refused-email-needed = This link cannot be checked without its email address. Please type the address that the email was sent to, exactly.
refused-emails-differ = The two email addresses differ. Please type them again; the link has not been used.
refused-link-of-other-email = This link was sent to another email address than the one you typed, and it is now used up. Ask for a new one.
refused-dead-link = This link has expired or has been used.
refused-other-browser = This link works only in the browser that asked for it. Ask for a new one here, and open it in this browser.
refused-sign-in-again = Your sign-in is no longer valid for this. Please sign in again.
refused-stale-login = You signed in too long ago for this change. Please confirm that it is you.
refused-code-needed = This change also needs your second factor. Please give it, and type both passwords again.
refused-other-account = This page was opened for another account than the one that is signed in now. Nothing was changed.
refused-wrong-password = The current password is wrong.
refused-current-password-needed = That form was out of date, perhaps because you have saved a password in another tab. To change the password now, type the current one too.
refused-weak-password = This password is too weak.
refused-password-too-long = This password is too long. The limit is 72 characters, where those such as “ü” count twice or more.
refused-same-password = The new password must differ from the old one.
refused-same-email = This is your email address already.
refused-dead-change-link = This link has been used, or has expired. If you used it, confirm the other email too, if there is one. Otherwise ask for a new link.
refused-domain-not-admitted = Email addresses at this domain may not sign in here.
refused-no-sso-provider = Company SSO is not set up for this email address’s domain. Check the address, or sign in another way.
refused-other-sso-domain = Your company signed you in with an email address that is not at the domain you entered. Start again with the address that your company knows you by. If that fails too, ask whoever runs this site.
refused-sso-account = You sign in through your company, which manages your email address and your password.
refused-local-account = This is a local account. Whoever runs this site sets its password, and it has no second factor.
refused-password-login-off = Signing in with a password is turned off here, except for local accounts. If you have one, check the email address and the password.
refused-captcha = The CAPTCHA was not passed, or has expired. Please complete it and try again.
refused-captcha-not-set-up = Supabase asks for a CAPTCHA, but this site is not set up to show one. Please tell whoever runs the site.
refused-unrecognized = This was refused, for a reason that this site does not recognize. Whoever runs the site can find it in the log.
refused-not-offered = This is not offered here.

## Outages

unavailable-title = Temporarily unavailable
unavailable = This service is temporarily unavailable. Please try again in a moment.
unavailable-not-delivered = What you sent has not arrived. To send it again, go back or reload this page.
unavailable-after-proof = Your link or code was right, but an outage stopped the sign-in, and it is now used up. Please start again in a minute.
unavailable-supabase = Supabase is unavailable, so we cannot check this right now. Please try again in a moment.
unavailable-text = The text message could not be sent. If the number is right, please try again in a moment.
waiting-title = Please wait
waiting-text = Many people are arriving at once, so it may take a few minutes until it is your turn. Leave this page open: it goes on by itself.
unavailable-change-unknown = No answer came from Supabase, so this may or may not have taken effect. Please check in a moment, and try again if it has not.
unavailable-password-unknown = No answer came from Supabase, so your password may have changed. If it has, your other devices are signed out when they are next used. When you next sign in, try the new password first.
unavailable-after-change = The change is made, but an outage interrupted the steps that follow it. Please check your account in a moment.

## Bad requests

problem-title = That did not work
problem-too-large = The request is too large. The limit is 16 KiB.
problem-too-slow = The request took too long to arrive.
problem-content-type = Send a form (application/x-www-form-urlencoded) or JSON (application/json).
problem-malformed = The request cannot be read. It must be a form or a JSON object, in valid UTF-8.
problem-missing-field = The field “{ $field }” is missing.
problem-repeated-field = The field “{ $field }” was sent more than once.
problem-not-text = The field “{ $field }” must be text.
problem-url-not-on-site = The field “url” must be a path that begins with “/”, or a URL on this site.
problem-url-too-long = The field “url” may have at most { $most } characters once it is encoded.
problem-lifetime = The field “expires_in” must be from 1 to 86400 seconds (a day), or such a time as “15m”.
problem-not-an-address = That does not look like an email address.
problem-not-the-login-host = This form is taken only at { $origin }. Please go there.
problem-host-not-set-up = The address { $host } is not set up for signing in. Please tell whoever runs it.
problem-hand-over = Your login could not be carried over to this site. Please try again.
problem-foreign-origin = This request came from another site and was refused. Please start at { $origin }.
problem-outdated-login-form = You have signed in or out since this form was opened. Please enter your password again.
problem-stale-form = This form has expired, or your browser refuses cookies. Please open it again.
problem-incomplete-form = This form is incomplete or out of date. Please fill it in again.
problem-not-found = There is no such page.
problem-method = This URL takes only { $allowed }.
problem-not-signed-in-frame = You are not signed in here, or no longer. Please reload the page around this one.
problem-frame-cookie-dropped = Your browser keeps no cookies for a page that is shown inside another site, so you cannot be signed in here. It works in a tab of its own.
frame-own-tab = Open in a new tab
frame-maybe-no-cookies = If that does not help, your browser may keep no cookies for a page that is shown inside another site. Allow them, or use another browser.
problem-not-the-partner = This request did not come from a site that may sign you in here.
problem-not-signed-in = You are not signed in.
problem-incomplete-link = This link is not complete. Copy the whole of it from the email, or ask for a new one.
problem-not-begun-here = This sign-in took too long, or began in another browser. Please start again.
problem-provider = The provider did not sign you in.
