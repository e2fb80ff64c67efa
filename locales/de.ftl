## Shared

continue = Weiter
cancel = Abbrechen
to-login = Zur Anmeldung
request-id = Anfrage
signed-in-as = Sie sind als { $who } angemeldet.
field-email = E-Mail-Adresse
field-password = Passwort

## Signing in and out

login-title = Anmelden
login-submit = Anmelden
login-done = Angemeldet.
login-cookie-dropped = Sie haben sich angemeldet, aber Ihr Browser hat das Cookie dafür nicht behalten. Erlauben Sie Cookies für diese Website und melden Sie sich erneut an.
logout-title = Abmelden?
logout-submit = Abmelden
logout-done = Abgemeldet.

## Not allowed

forbidden-title = Kein Zugriff
forbidden-text = Dieses Konto darf diese Seite nicht öffnen.
forbidden-other-account = Anderes Konto verwenden

## Refusals

refused-credentials = Die E-Mail-Adresse oder das Passwort ist falsch.
refused-unconfirmed = Diese Adresse ist noch nicht bestätigt. Folgen Sie dem Link in der E-Mail, die Sie erhalten haben.
refused-second-factor = Dieses Konto verlangt einen zweiten Faktor; das Passwort allein genügt nicht.
refused-not-admitted = Dieses Konto darf sich hier nicht anmelden.
refused-too-many = Zu viele Versuche. Bitte versuchen Sie es gleich noch einmal.
refused-too-many-minutes = Zu viele Versuche. Bitte versuchen Sie es in { $minutes } Minuten noch einmal.

## Outages

unavailable-title = Vorübergehend nicht verfügbar
unavailable = Dieser Dienst ist vorübergehend nicht verfügbar. Bitte versuchen Sie es gleich noch einmal.
unavailable-supabase = Supabase ist nicht erreichbar, deshalb können wir das gerade nicht prüfen. Bitte versuchen Sie es gleich noch einmal.

## Bad requests

problem-title = Das hat nicht geklappt
problem-too-large = Die Anfrage ist zu groß. Die Grenze liegt bei 16 KiB.
problem-too-slow = Die Anfrage hat zu lange gebraucht.
problem-content-type = Senden Sie ein Formular (application/x-www-form-urlencoded) oder JSON (application/json).
problem-malformed = Die Anfrage ist nicht lesbar. Sie muss ein Formular oder ein JSON-Objekt in gültigem UTF-8 sein.
problem-missing-field = Das Feld „{ $field }“ fehlt.
problem-repeated-field = Das Feld „{ $field }“ wurde mehrfach gesendet.
problem-not-text = Das Feld „{ $field }“ muss Text sein.
problem-not-an-address = Das sieht nicht wie eine E-Mail-Adresse aus.
problem-foreign-origin = Diese Anfrage kam von einer anderen Website und wurde abgelehnt. Bitte beginnen Sie bei { $origin }.
problem-stale-form = Dieses Formular ist abgelaufen, oder Ihr Browser lehnt Cookies ab. Bitte öffnen Sie es erneut.
problem-not-found = Diese Seite gibt es nicht.
problem-method = Diese Adresse nimmt nur { $allowed } an.
problem-not-signed-in = Sie sind nicht angemeldet.
