### German. Translated from en.ftl by a language model; no native speaker has reviewed it.
### It says “Sie”.

## Shared

continue = Weiter
cancel = Abbrechen
to-login = Zur Anmeldung
request-id = Anfrage
ask-for-help = Wenn Sie Hilfe brauchen, wenden Sie sich an den Betreiber dieser Website.
signed-in-as = Sie sind als { $who } angemeldet.
field-email = E-Mail-Adresse
field-email-again = E-Mail-Adresse wiederholen
field-password = Passwort
field-code = Code
field-remember = { $days ->
    [0] Angemeldet bleiben
    [1] Einen Tag angemeldet bleiben
   *[other] { $days } Tage angemeldet bleiben
}
back-to-login = Zurück zur Anmeldung

## Signing in and out

login-title = Anmelden
login-submit = Anmelden
login-done = Angemeldet.
login-cookie-dropped = Sie haben sich angemeldet, aber Ihr Browser hat das Cookie dafür nicht behalten. Erlauben Sie Cookies für diese Website und melden Sie sich erneut an.
logout-title = Abmelden?
logout-submit = Abmelden
logout-done = Abgemeldet.
logout-failed = Sie sind noch angemeldet, weil das Abmelden gerade nicht möglich ist. Bitte versuchen Sie es gleich noch einmal.
login-prove-again = Um fortzufahren, bestätigen Sie, dass Sie es sind: Melden Sie sich erneut als { $who } an.
login-signed-out = Sie sind abgemeldet.
login-forgot = Passwort vergessen?
login-or = oder
login-by-mail = Anmeldelink per E-Mail
login-with = Weiter mit { $provider }
social-title = Mit { $provider } anmelden?
social-text = Ein Link hat Sie hierher geführt. Fahren Sie nur fort, wenn Sie sich bei dieser Website anmelden möchten.
login-by-sso = Weiter mit Firmen-SSO
sso-title = Firmen-SSO
sso-text = Geben Sie Ihre geschäftliche E-Mail-Adresse ein, um zur Anmeldeseite Ihrer Firma zu gelangen.
sso-too-slow = Die Anmeldung bei Ihrer Firma hat zu lange gedauert oder war schon abgeschlossen. Bitte beginnen Sie von vorn.
login-no-account = Noch kein Konto?
captcha-waiting = Lösen Sie das CAPTCHA, dann wird dieses Formular gesendet. Mit einem lokalen Konto drücken Sie einfach noch einmal auf die Schaltfläche.
captcha-unavailable = Das CAPTCHA konnte nicht geladen werden. Es braucht JavaScript und darf nicht blockiert sein. Mit einem lokalen Konto können Sie sich auch ohne CAPTCHA anmelden.

webauthn-cancelled = Das wurde abgebrochen oder hat zu lange gedauert. Versuchen Sie es erneut, wenn Sie bereit sind.
webauthn-duplicate = Dieses Gerät oder dieser Schlüssel ist für Ihr Konto schon eingerichtet.
webauthn-failed = Das hat in diesem Browser nicht geklappt. Versuchen Sie es erneut oder auf einem anderen Weg.
webauthn-unavailable = Dafür braucht es JavaScript und einen Browser, der Passkeys und Sicherheitsschlüssel unterstützt.

login-by-passkey = Mit Passkey anmelden
passkeys-title = Passkeys
passkeys-manage = Passkeys verwalten
passkeys-text = Mit einem Passkey melden Sie sich per Fingerabdruck, Gesicht oder Displaysperre an statt mit einem Passwort.
passkey-new-name = Name für einen neuen Passkey (optional)
passkey-add = Passkey hinzufügen
passkey-rename = Umbenennen
passkey-save = Speichern
passkey-added-on = Hinzugefügt am { $date }
passkey-used-on = Zuletzt verwendet am { $date }
passkey-added = Der Passkey ist hinzugefügt.
passkey-renamed = Der Passkey ist umbenannt.
passkey-remove-title = Diesen Passkey entfernen?
passkey-remove-text = Beim Entfernen eines Passkeys enden die anderen Sitzungen und die persönlichen Tokens, die mit ihm entstanden sind.
passkey-removed = Der Passkey ist entfernt und meldet Sie nicht mehr an. Sie können ihn auch von Ihrem Gerät löschen.
passkeys-remain = Ihr Passwort ist geändert, aber mit diesen Passkeys ist die Anmeldung weiter möglich. Entfernen Sie alle, die Sie nicht kennen.
refused-wrong-passkey = Dieser Passkey funktioniert hier nicht. Vielleicht wurde er aus dem Konto entfernt. Bitte melden Sie sich auf einem anderen Weg an.
refused-dead-challenge = Das hat zu lange gedauert oder wurde in einem anderen Browser begonnen. Bitte versuchen Sie es erneut.
refused-passkey-not-added = Der Passkey ließ sich nicht prüfen und wurde nicht hinzugefügt. Wenn das wieder passiert, wenden Sie sich an den Betreiber dieser Website.
refused-too-many-passkeys = Dieses Konto hat schon die Höchstzahl an Passkeys. Entfernen Sie zuerst einen.
refused-no-such-passkey = Dieser Passkey gehört nicht mehr zu Ihrem Konto.
refused-passkey-name = Ein Name braucht 1 bis 120 Zeichen in einer Zeile. Umlaute, andere Schriften und Emojis zählen mehrfach.
refused-step-up-needed = Für diese Änderung ist zuerst Ihr zweiter Faktor nötig.

## Mail

magic-title = Per E-Mail anmelden
magic-text = Wir senden Ihnen einen Link; ein Passwort brauchen Sie nicht.
recover-title = Passwort zurücksetzen
recover-text = Wir senden Ihnen einen Link, mit dem Sie ein neues Passwort wählen können.
signup-title = Konto erstellen
signup-submit = Konto erstellen
signup-done-title = Jetzt anmelden
signup-done-text = Falls es für { $email } noch kein Konto gab, gibt es jetzt eines. Andernfalls bleibt das Passwort unverändert.
mail-submit = Link senden
link-retry = Erneut versuchen
mail-again = Neuen Link anfordern
mail-sent-title = Sehen Sie in Ihr Postfach
mail-sent-text = Falls sich { $email } hier anmelden kann, ist eine E-Mail unterwegs. Öffnen Sie den Link in diesem Browser oder geben Sie den Code ein, falls sie einen enthält.
mail-sent-signup = Falls es für { $email } noch kein Konto gibt, ist eine E-Mail unterwegs. Öffnen Sie den Link in diesem Browser oder geben Sie den Code ein, falls sie einen enthält.
mail-sent-nothing = Nichts angekommen? Sehen Sie im Spam-Ordner nach und warten Sie eine Minute, bevor Sie es erneut versuchen.
mail-too-soon = Eine E-Mail an diese Adresse wurde gerade erst angefordert. Verwenden Sie diese oder fordern Sie in { $seconds } s eine neue an.
mail-in-doubt = Supabase hat nicht geantwortet, deshalb wissen wir nicht, ob die E-Mail gesendet wurde. Falls keine ankommt, fordern Sie in einer Minute eine neue an.
mail-invited = Eingeladen, aber noch nie angemeldet? Fordern Sie Ihren Link hier an.
confirm-sign-in = Anmeldung abschließen
confirm-sign-up = E-Mail-Adresse bestätigen
confirm-invitation = Einladung annehmen
confirm-text = Damit melden Sie sich bei dem Konto an, an das die E-Mail ging. Fahren Sie nur fort, wenn diese E-Mail für Sie bestimmt war.
confirm-maybe-spent = Der letzte Versuch hat diesen Link vielleicht verbraucht.
confirm-replaces = Wenn Sie fortfahren, endet diese Sitzung.
dead-link-title = Dieser Link gilt nicht mehr
dead-link-be-quick = Fordern Sie einen neuen an und öffnen Sie ihn innerhalb von fünf Minuten.
dead-link-sign-up = Falls Sie ihn schon einmal geöffnet haben, ist Ihre Adresse bestätigt, und Sie können sich anmelden.
email-title = E-Mail-Adresse ändern
email-present = Bisherige E-Mail-Adresse
email-new = Neue E-Mail-Adresse
email-text = Es ändert sich nichts, bevor Sie es per E-Mail bestätigt haben.
email-sent = Wenn { $email } hier kein Konto hat, ist eine E-Mail dorthin unterwegs, meist auch eine an Ihre bisherige Adresse. Öffnen Sie in jeder den Link oder geben Sie ihren Code ein, falls sie einen hat.
email-same-browser = Öffnen Sie die E-Mail an die neue Adresse in diesem Browser. Sonst werden Sie abgemeldet und müssen diese Adresse noch einmal bestätigen.
email-code-of = Code aus der E-Mail an
email-confirm-text = Wer E-Mails an die neue Adresse empfängt, kommt danach in das Konto. Bestätigen Sie nur, wenn Sie das selbst angefordert haben.
email-confirm-submit = Änderung bestätigen
email-one-confirmed = Eine Adresse ist bestätigt. Öffnen Sie nun den Link in der E-Mail an die andere oder geben Sie deren Code ein.
email-unknown = Wenn dieser Link noch gültig war, wurde er berücksichtigt. Sobald Sie den Link in jeder E-Mail geöffnet haben, hat Ihr Konto die neue Adresse.
email-changed = Die E-Mail-Adresse ist geändert. Melden Sie sich ab jetzt als { $email } an.

## Passwords

password-change-title = Passwort ändern
password-choose-title = Passwort wählen
password-current = Aktuelles Passwort
password-new = Neues Passwort
password-text = Damit werden Sie auf Ihren anderen Geräten abgemeldet.
password-submit = Passwort speichern
password-verify = Um die Bestätigung Ihrer E-Mail-Adresse abzuschließen, geben Sie Ihr Passwort ein, um es zu behalten, oder wählen Sie ein neues.
password-none = Passwort entfernen und per E-Mail anmelden
password-skip = Stattdessen per E-Mail anmelden
password-keep = Kreuzen Sie an, was Ihnen gehört. Nicht angekreuzte Passkeys werden entfernt.
password-later = Jetzt nicht
password-unknown = Vergessen oder nie eines gehabt?
password-changed = Ihr Passwort ist geändert und Ihre anderen Geräte sind abgemeldet.
password-saved = Ihr Passwort ist gespeichert.
password-removed = Ihr Konto hat kein Passwort. Melden Sie sich ab jetzt per E-Mail an.
rule-length = Es braucht mindestens { $least } Zeichen.
rule-longer = Es muss länger sein.
rule-characters = Es muss enthalten: { $kinds }.
list-separator = { ", " }
rule-mixed = Es braucht mehr Arten von Zeichen, etwa Großbuchstaben, Ziffern und Sonderzeichen.
rule-leaked = Es ist aus einem Datenleck bekannt.
rule-letter = einen Buchstaben
rule-lower-case = einen Kleinbuchstaben
rule-upper-case = einen Großbuchstaben
rule-digit = eine Ziffer
rule-symbol = ein Sonderzeichen

## Second factor

mfa-title = Bestätigung in zwei Schritten
mfa-account = Konto: { $who }
mfa-code-text = Geben Sie den sechsstelligen Code aus Ihrer Authenticator-App ein.
mfa-authenticator = Authenticator-App
mfa-security-key = Sicherheitsschlüssel
mfa-phone = Telefon
mfa-key-text = Halten Sie Ihren Sicherheitsschlüssel bereit. Ihr Browser fragt danach.
mfa-phone-text = Wir senden Ihnen einen Code per SMS.
mfa-text-sent = Geben Sie den Code ein, den wir an { $number } gesendet haben.
mfa-use-app = Authenticator-App verwenden
mfa-use-key = Sicherheitsschlüssel verwenden
mfa-send-text = Code an { $number } senden
mfa-send-again = Neuen Code senden
mfa-submit = Bestätigen
mfa-lost = Zweiten Faktor verloren? Wenden Sie sich an den Betreiber dieser Website.
mfa-off-text = Schützen Sie Ihr Konto bei jeder Anmeldung mit einem zweiten Schritt. Manche Seiten öffnen sich nur damit.
mfa-first-text = Wenn Sie einen zweiten Faktor einrichten, werden Sie auf Ihren anderen Geräten abgemeldet.
mfa-on-text = Jede Anmeldung fragt nach einem davon, bis Sie den letzten entfernen. Mit einem Ersatz kommen Sie auch nach einem Verlust hinein.
mfa-set-up = Authenticator-App einrichten
mfa-set-up-key = Sicherheitsschlüssel einrichten
mfa-set-up-phone = SMS-Codes einrichten
mfa-number = Telefonnummer
mfa-number-hint = Beginnen Sie mit + und der Ländervorwahl. Wir senden einen Code an diese Nummer.
mfa-name = Name (optional)
mfa-name-hint = So unterscheiden Sie diesen Faktor von Ihren anderen.
mfa-scan = Scannen Sie dies mit Ihrer Authenticator-App. Hat ein abgebrochener Versuch dort einen Eintrag hinterlassen, löschen Sie diesen.
mfa-qr-code = QR-Code des Schlüssels darunter
mfa-key = Oder geben Sie dort diesen Schlüssel ein:
mfa-first-code = Code aus der App
mfa-remove = Entfernen
mfa-remove-title = Diesen zweiten Faktor entfernen?
mfa-remove-text = Wenn Sie einen entfernen, werden Sie auf Ihren anderen Geräten abgemeldet.
mfa-remove-last = Dies ist Ihr letzter zweiter Faktor. Ohne ihn hat die Anmeldung keinen zweiten Schritt, und Seiten, die einen verlangen, bleiben geschlossen.
mfa-removed = Der zweite Faktor ist entfernt.
mfa-added = Der zweite Faktor ist eingerichtet.

## Account

account-title = Ihr Konto
account-name = Name
account-role = Rolle
account-change = Passwort ändern
account-change-email = Adresse ändern
account-email-pending = Die Änderung zu { $email } ist noch nicht vollständig bestätigt.
account-mfa-used = In dieser Sitzung verwendet
account-mfa-unused = In dieser Sitzung nicht verwendet
account-manage = Verwalten
account-back = Zurück zur Website
account-sign-ins = Letzte Anmeldungen
devices-title = Ihre Geräte
devices-this = Dieses Gerät
devices-last-seen = Zuletzt aktiv
devices-signed-in-from = Angemeldet von
devices-unknown-browser = Unbekannter Browser
devices-sign-out-others = Alle anderen Geräte abmelden
devices-signed-out = Dort abgemeldet.

## Personal tokens

tokens-title = Persönliche Tokens
tokens-text = Mit einem Token kann ein Programm wie git auf dieser Website in Ihrem Namen handeln. Halten Sie es so geheim wie ein Passwort.
tokens-new = Neues Token
tokens-name = Name
tokens-life = Gültig für
tokens-days = { $days ->
    [one] Einen Tag
   *[other] { $days } Tage
}
tokens-read-only = Nur lesen
tokens-submit = Erneut anmelden und erstellen
tokens-log-in = Um das Token „{ $name }“ zu erstellen, bestätigen Sie, dass Sie es sind: Melden Sie sich erneut an.
tokens-made-title = Ihr neues Token
tokens-made-text = Kopieren Sie das Token „{ $name }“ jetzt. Sobald Sie „Fertig“ wählen, spätestens aber nach fünf Minuten, lässt es sich nicht mehr aufrufen.
tokens-made-use = Geben Sie es Ihrem Programm als Passwort, mit beliebigem Benutzernamen, oder als Bearer-Token.
tokens-done = Fertig
tokens-not-made = Es gibt kein Token anzuzeigen. Jedes wird nur kurz angezeigt, in dem Browser, der es angefordert hat. Steht Ihres in der Liste und Sie haben keine Kopie, widerrufen Sie es und erstellen Sie ein neues.
tokens-last-used = Zuletzt verwendet
tokens-unused = Nie verwendet
tokens-valid-until = Gültig bis
tokens-revoke = Widerrufen
tokens-revoke-title = Dieses Token widerrufen?
tokens-revoke-text = Programme, die es verwenden, verlieren sofort ihren Zugang.
tokens-revoked = Das Token ist widerrufen.
tokens-end-with-password = Ihre persönlichen Tokens werden widerrufen.
tokens-end-with-first-factor = Wenn Sie einen zweiten Faktor einrichten, werden Ihre persönlichen Tokens widerrufen, und Sie brauchen neue.
tokens-end-with-factor = Beim Entfernen werden Ihre persönlichen Tokens widerrufen, außer denen, die mit einer anderen Art von zweitem Faktor erstellt wurden.
forbidden-read-only = Dieses Token darf nur lesen.
refused-token-of-other-user = Das ist nicht das Konto, das das Token angefordert hat. Es wurde kein Token erstellt.
refused-token-name-taken = Sie haben schon ein Token mit diesem Namen. Widerrufen Sie es oder wählen Sie einen anderen Namen.
refused-too-many-tokens = Sie haben schon { $most } Tokens, mehr sind nicht möglich. Widerrufen Sie zuerst eines.
problem-token-name = Ein Token braucht einen Namen mit höchstens { $most } Zeichen, in einer Zeile.
problem-token-life = Wählen Sie aus der Liste, wie lange das Token gültig ist.

## Not allowed

forbidden-title = Kein Zugriff
forbidden-text = Dieses Konto darf diese Seite nicht öffnen.
forbidden-not-a-member = Sie sind hier kein Mitglied. Bitten Sie ein Mitglied, Sie hinzuzufügen.
forbidden-role-too-low = Ihre Rolle reicht hierfür nicht aus. Bitten Sie um eine höhere.
forbidden-other-account = Anderes Konto verwenden

## A quota

over-quota-title = Kontingent aufgebraucht
over-quota-text = Sie haben Ihr Kontingent hierfür aufgebraucht.
retry-in-minutes = Bitte versuchen Sie es in { $minutes } Minuten noch einmal.
retry-in-hours = Bitte versuchen Sie es in { $hours } Stunden noch einmal.
retry-in-days = Bitte versuchen Sie es in { $days } Tagen noch einmal.

## Refusals

refused-credentials = Die E-Mail-Adresse oder das Passwort ist falsch.
refused-unconfirmed = Diese E-Mail-Adresse ist noch nicht bestätigt. Folgen Sie dem Link in der E-Mail, die Sie erhalten haben.
refused-mail-needed = Um sich so anzumelden, weisen Sie zuerst per E-Mail nach, dass diese Adresse Ihnen gehört. Wählen Sie auf der Anmeldeseite „Passwort vergessen?“. Ihr Passwort können Sie dabei behalten.
refused-unknown-linked-account = Ein verknüpftes Konto, das Sie nicht angekreuzt haben, kann sich weiterhin als Sie anmelden. Gehört es nicht Ihnen, bitten Sie die Verwaltung der Website, es zu entfernen.
refused-second-factor = Dieses Konto verlangt einen zweiten Faktor; das Passwort allein genügt nicht.
refused-jwt = Diese Anmeldung ist ungültig, abgelaufen oder schon verwendet. Bitte öffnen Sie diese Seite erneut über die Website, von der Sie kommen.
refused-not-admitted = Dieses Konto darf sich hier nicht anmelden.
refused-not-invited = Dieses Konto wurde hier nicht eingeladen. Bitten Sie den Betreiber dieser Website um eine Einladung.
refused-too-many-groups = Dieses Konto ist in zu vielen Gruppen, um sich hier anzumelden, oder deren Namen sind zu lang. Wenden Sie sich an den Betreiber dieser Website.
refused-account-too-large = Dieses Konto enthält zu viele Daten, um sich hier anzumelden, zum Beispiel in seinem Profil. Wenden Sie sich an den Betreiber dieser Website.
refused-busy = Zu viele Personen tun das gerade gleichzeitig, deshalb müssen Sie warten.
retry-in-seconds = Bitte versuchen Sie es in { $seconds } s noch einmal.
retry-in-minutes-and-seconds = Bitte versuchen Sie es in { $time } noch einmal.
refused-too-many = Zu viele Versuche. Bitte versuchen Sie es gleich noch einmal.
refused-too-many-minutes = Zu viele Versuche. Bitte versuchen Sie es in { $minutes } Minuten noch einmal.
refused-unsupported-factor = Dieses Konto hat nur eine Art von zweitem Faktor, die diese Website nicht kennt. Wenden Sie sich an ihren Betreiber.
refused-has-factor = Dieses Konto hat bereits einen zweiten Faktor mit diesem Namen oder dieser Nummer.
refused-no-such-factor = Dieser zweite Faktor gehört nicht mehr zu Ihrem Konto. Falls Sie ihn gerade einrichten wollten, beginnen Sie bitte von vorn.
refused-keys-off = Der zweite Faktor dieses Kontos ist ein Sicherheitsschlüssel, und die sind auf dieser Website nicht eingeschaltet. Wenden Sie sich an ihren Betreiber.
refused-factor-off = Diese Art von zweitem Faktor ist bei Supabase ausgeschaltet. Verwenden Sie eine andere, oder wenden Sie sich an den Betreiber dieser Website.
refused-too-many-factors = Dieses Konto hat so viele zweite Faktoren wie erlaubt. Entfernen Sie zuerst einen.
refused-factor-name = Ein Name darf bis zu 64 Zeichen haben, in einer Zeile.
refused-phone-number = Das sieht nicht nach einer Telefonnummer mit Ländervorwahl aus, etwa +49 171 3920012.
refused-wrong-key = Dieser Sicherheitsschlüssel wurde nicht angenommen.
refused-challenge-over = Dieser Versuch ist abgelaufen oder schon verbraucht. Fordern Sie einen neuen Code an, oder verwenden Sie Ihren Schlüssel erneut.
refused-change-too-soon = Gerade wurde schon eine Änderung der Adresse angefordert.
refused-text-too-soon = An dieses Telefon wurde gerade ein Code gesendet. Warten Sie eine Minute, bevor Sie einen weiteren anfordern.
refused-wrong-code = Dieser Code ist falsch oder abgelaufen.
refused-used-code = Dieser Code wurde bereits verwendet. Warten Sie auf den nächsten.
refused-unfinished = Ihr Link oder Code war richtig, aber die Anmeldung ließ sich nicht abschließen, und er ist nun verbraucht. Bitte beginnen Sie in einer Minute von vorn.
refused-email-needed = Dieser Link lässt sich nur mit seiner E-Mail-Adresse prüfen. Bitte geben Sie genau die Adresse ein, an die die E-Mail ging.
refused-emails-differ = Die beiden E-Mail-Adressen stimmen nicht überein. Bitte geben Sie sie erneut ein; der Link wurde nicht verbraucht.
refused-link-of-other-email = Dieser Link ging an eine andere E-Mail-Adresse als die eingegebene und ist jetzt verbraucht. Fordern Sie einen neuen an.
refused-dead-link = Dieser Link ist abgelaufen oder wurde bereits verwendet.
refused-other-browser = Dieser Link funktioniert nur in dem Browser, der ihn angefordert hat. Fordern Sie hier einen neuen an und öffnen Sie ihn in diesem Browser.
refused-sign-in-again = Ihre Anmeldung gilt dafür nicht mehr. Bitte melden Sie sich erneut an.
refused-stale-login = Ihre Anmeldung liegt für diese Änderung zu lange zurück. Bitte bestätigen Sie, dass Sie es sind.
refused-code-needed = Diese Änderung braucht auch Ihren zweiten Faktor. Bitte verwenden Sie ihn, und geben Sie beide Passwörter erneut ein.
refused-other-account = Diese Seite wurde für ein anderes Konto geöffnet als das, das jetzt angemeldet ist. Es wurde nichts geändert.
refused-wrong-password = Das aktuelle Passwort ist falsch.
refused-current-password-needed = Dieses Formular war veraltet, vielleicht weil Sie in einem anderen Tab ein Passwort gespeichert haben. Um das Passwort jetzt zu ändern, geben Sie auch das aktuelle ein.
refused-weak-password = Dieses Passwort ist zu schwach.
refused-password-too-long = Dieses Passwort ist zu lang. Die Grenze liegt bei 72 Zeichen, wobei Zeichen wie „ü“ mehrfach zählen.
refused-same-password = Das neue Passwort muss sich vom alten unterscheiden.
refused-same-email = Das ist bereits Ihre E-Mail-Adresse.
refused-dead-change-link = Dieser Link wurde bereits verwendet oder ist abgelaufen. Wenn Sie ihn verwendet haben, bestätigen Sie auch die andere E-Mail, falls es eine gibt. Fordern Sie sonst einen neuen Link an.
refused-domain-not-admitted = E-Mail-Adressen dieser Domain dürfen sich hier nicht anmelden.
refused-no-sso-provider = Für die Domain dieser E-Mail-Adresse ist kein Firmen-SSO eingerichtet. Prüfen Sie die Adresse oder melden Sie sich auf anderem Weg an.
refused-other-sso-domain = Ihre Firma hat Sie mit einer E-Mail-Adresse angemeldet, die nicht zur eingegebenen Domain gehört. Beginnen Sie von vorn mit der Adresse, unter der Ihre Firma Sie kennt. Hilft das nicht, wenden Sie sich an den Betreiber dieser Website.
refused-sso-account = Sie melden sich über Ihre Firma an, die Ihre E-Mail-Adresse und Ihr Passwort verwaltet.
refused-local-account = Dies ist ein lokales Konto. Sein Passwort legt der Betreiber dieser Website fest, und es hat keinen zweiten Faktor.
refused-password-login-off = Die Anmeldung mit Passwort ist hier abgeschaltet, außer für lokale Konten. Falls Sie eines haben, prüfen Sie die E-Mail-Adresse und das Passwort.
refused-captcha = Das CAPTCHA wurde nicht gelöst oder ist abgelaufen. Bitte lösen Sie es und versuchen Sie es erneut.
refused-captcha-not-set-up = Supabase verlangt ein CAPTCHA, aber diese Website ist nicht dafür eingerichtet. Bitte sagen Sie dem Betreiber Bescheid.
refused-unrecognized = Das wurde aus einem Grund abgelehnt, den diese Website nicht kennt. Ihr Betreiber findet ihn im Protokoll.
refused-not-offered = Das wird hier nicht angeboten.

## Outages

unavailable-title = Vorübergehend nicht verfügbar
unavailable = Dieser Dienst ist vorübergehend nicht verfügbar. Bitte versuchen Sie es gleich noch einmal.
unavailable-not-delivered = Was Sie gesendet haben, ist nicht angekommen. Um es noch einmal zu senden, gehen Sie zurück oder laden Sie diese Seite neu.
unavailable-after-proof = Ihr Link oder Code war richtig, aber eine Störung hat die Anmeldung unterbrochen, und er ist nun verbraucht. Bitte beginnen Sie in einer Minute von vorn.
unavailable-supabase = Supabase ist nicht erreichbar, deshalb können wir das gerade nicht prüfen. Bitte versuchen Sie es gleich noch einmal.
unavailable-text = Die SMS konnte nicht gesendet werden. Wenn die Nummer stimmt, versuchen Sie es bitte gleich noch einmal.
waiting-title = Bitte warten
waiting-text = Gerade kommen viele Personen gleichzeitig, deshalb kann es einige Minuten dauern, bis Sie an der Reihe sind. Lassen Sie diese Seite offen: Es geht von selbst weiter.
unavailable-change-unknown = Von Supabase kam keine Antwort, deshalb ist unklar, ob dies wirksam wurde. Bitte sehen Sie gleich nach und versuchen Sie es sonst noch einmal.
unavailable-password-unknown = Von Supabase kam keine Antwort, deshalb wurde Ihr Passwort möglicherweise geändert. Falls ja, werden Ihre anderen Geräte bei der nächsten Nutzung abgemeldet. Versuchen Sie bei der nächsten Anmeldung zuerst das neue Passwort.
unavailable-after-change = Die Änderung ist erfolgt, aber eine Störung hat die Schritte danach unterbrochen. Bitte prüfen Sie gleich Ihr Konto.

## Bad requests

problem-title = Das hat nicht geklappt
problem-too-large = Die Anfrage ist zu groß. Die Grenze liegt bei 16 KiB.
problem-too-slow = Die Anfrage hat zu lange gebraucht.
problem-content-type = Senden Sie ein Formular (application/x-www-form-urlencoded) oder JSON (application/json).
problem-malformed = Die Anfrage ist nicht lesbar. Sie muss ein Formular oder ein JSON-Objekt in gültigem UTF-8 sein.
problem-missing-field = Das Feld „{ $field }“ fehlt.
problem-repeated-field = Das Feld „{ $field }“ wurde mehrfach gesendet.
problem-not-text = Das Feld „{ $field }“ muss Text sein.
problem-url-not-on-site = Das Feld „url“ muss ein Pfad sein, der mit „/“ beginnt, oder eine URL dieser Website.
problem-url-too-long = Das Feld „url“ darf kodiert höchstens { $most } Zeichen lang sein.
problem-lifetime = Das Feld „expires_in“ muss zwischen 1 und 86400 Sekunden (ein Tag) liegen oder eine Dauer wie „15m“ sein.
problem-not-an-address = Das sieht nicht wie eine E-Mail-Adresse aus.
problem-not-the-login-host = Dieses Formular wird nur bei { $origin } angenommen. Bitte wechseln Sie dorthin.
problem-host-not-set-up = Die Adresse { $host } ist nicht für die Anmeldung eingerichtet. Bitte wenden Sie sich an den Betreiber.
problem-hand-over = Ihre Anmeldung konnte nicht auf diese Website übertragen werden. Bitte versuchen Sie es erneut.
problem-foreign-origin = Diese Anfrage kam von einer anderen Website und wurde abgelehnt. Bitte beginnen Sie bei { $origin }.
problem-outdated-login-form = Seit dem Öffnen dieses Formulars haben Sie sich an- oder abgemeldet. Bitte geben Sie Ihr Passwort erneut ein.
problem-stale-form = Dieses Formular ist abgelaufen, oder Ihr Browser lehnt Cookies ab. Bitte öffnen Sie es erneut.
problem-incomplete-form = Dieses Formular ist unvollständig oder veraltet. Bitte füllen Sie es erneut aus.
problem-not-found = Diese Seite gibt es nicht.
problem-method = Diese URL nimmt nur { $allowed } an.
problem-not-signed-in-frame = Sie sind hier nicht oder nicht mehr angemeldet. Bitte laden Sie die umgebende Seite neu.
problem-frame-cookie-dropped = Ihr Browser speichert keine Cookies für eine Seite, die in eine andere Website eingebettet ist. Deshalb können Sie hier nicht angemeldet werden. In einem eigenen Tab funktioniert es.
frame-own-tab = In neuem Tab öffnen
frame-maybe-no-cookies = Wenn das nicht hilft, speichert Ihr Browser vielleicht keine Cookies für eine Seite, die in eine andere Website eingebettet ist. Erlauben Sie diese, oder verwenden Sie einen anderen Browser.
problem-not-the-partner = Diese Anfrage kam nicht von einer Website, die Sie hier anmelden darf.
problem-not-signed-in = Sie sind nicht angemeldet.
problem-incomplete-link = Dieser Link ist unvollständig. Kopieren Sie ihn ganz aus der E-Mail oder fordern Sie einen neuen an.
problem-not-begun-here = Diese Anmeldung hat zu lange gedauert oder in einem anderen Browser begonnen. Bitte beginnen Sie von vorn.
problem-provider = Der Anbieter hat Sie nicht angemeldet.
