### Italian. Translated from en.ftl by a language model; no native speaker has reviewed it.
### It says “tu”.

## Shared

continue = Continua
cancel = Annulla
to-login = Vai all’accesso
request-id = Richiesta
ask-for-help = Se ti serve aiuto, rivolgiti a chi gestisce questo sito.
signed-in-as = Hai effettuato l’accesso come { $who }.
field-email = Indirizzo email
field-email-again = Ripeti l’indirizzo email
field-password = Password
field-code = Codice
field-remember = { $days ->
    [0] Mantieni l’accesso
    [one] Mantieni l’accesso per un giorno
   *[other] Mantieni l’accesso per { $days } giorni
}
back-to-login = Torna all’accesso

## Signing in and out

login-title = Accedi
login-submit = Accedi
login-done = Accesso effettuato.
login-cookie-dropped = Hai effettuato l’accesso, ma il browser non ha conservato il cookie che lo attesta. Consenti i cookie per questo sito, poi accedi di nuovo.
logout-title = Vuoi uscire?
logout-submit = Esci
logout-done = Sessione chiusa.
logout-failed = La tua sessione è ancora aperta, perché in questo momento non è possibile uscire. Riprova tra poco.
login-prove-again = Per continuare, conferma che sei tu: accedi di nuovo come { $who }.
login-signed-out = La tua sessione è chiusa.
login-forgot = Password dimenticata?
login-or = oppure
login-by-mail = Ricevi un link via email
login-with = Continua con { $provider }
social-title = Vuoi accedere con { $provider }?
social-text = Questa pagina è stata aperta da un link. Continua solo se vuoi accedere a questo sito.
login-by-sso = Continua con l’SSO aziendale
sso-title = SSO aziendale
sso-text = Inserisci il tuo indirizzo email di lavoro per passare alla pagina di accesso della tua azienda.
sso-too-slow = L’accesso presso la tua azienda ha richiesto troppo tempo o era già concluso. Ricomincia da capo.
login-no-account = Non hai ancora un account?
captcha-waiting = Completa il CAPTCHA e il modulo verrà inviato. Con un account locale basta premere di nuovo il pulsante.
captcha-unavailable = Impossibile caricare il CAPTCHA. Richiede JavaScript e non deve essere bloccato. Un account locale può accedere anche senza.

webauthn-cancelled = L’operazione è stata annullata o ha richiesto troppo tempo. Riprova quando vuoi.
webauthn-duplicate = Questo dispositivo o questa chiave è già configurato per il tuo account.
webauthn-failed = Non ha funzionato in questo browser. Riprova o usa un altro metodo.
webauthn-unavailable = Servono JavaScript e un browser che supporti passkey e chiavi di sicurezza.

login-by-passkey = Accedi con una passkey
passkeys-title = Passkey
passkeys-manage = Gestisci le passkey
passkeys-text = Con una passkey accedi con l’impronta, il volto o il blocco schermo, senza password.
passkey-new-name = Nome della nuova passkey (facoltativo)
passkey-add = Aggiungi una passkey
passkey-rename = Rinomina
passkey-save = Salva
passkey-added-on = Aggiunta il { $date }
passkey-used-on = Ultimo utilizzo il { $date }
passkey-added = La passkey è stata aggiunta.
passkey-renamed = La passkey è stata rinominata.
passkey-remove-title = Rimuovere questa passkey?
passkey-remove-text = Se rimuovi una passkey, terminano le altre sessioni e i token personali creati con essa.
passkey-removed = La passkey è stata rimossa e non permette più di accedere. Puoi eliminarla anche dal tuo dispositivo.
passkeys-remain = La password è stata cambiata, ma queste passkey permettono ancora di accedere al tuo account. Rimuovi quelle che non riconosci.
refused-wrong-passkey = Questa passkey non funziona qui. Forse è stata rimossa dall’account. Accedi in un altro modo.
refused-dead-challenge = L’operazione ha richiesto troppo tempo o è iniziata in un altro browser. Riprova.
refused-passkey-not-added = Non è stato possibile verificare la passkey, quindi non è stata aggiunta. Se succede di nuovo, avvisa chi gestisce questo sito.
refused-too-many-passkeys = Questo account ha già il numero massimo di passkey. Rimuovine prima una.
refused-no-such-passkey = Questa passkey non è più nel tuo account.
refused-passkey-name = Un nome deve avere da 1 a 120 caratteri su una sola riga. Lettere accentate, altre scritture ed emoji contano per più caratteri.
refused-step-up-needed = Questa modifica richiede prima il tuo secondo fattore.

## Mail

magic-title = Accedi via email
magic-text = Ti invieremo un link, quindi non serve la password.
recover-title = Reimposta la password
recover-text = Ti invieremo un link per scegliere una nuova password.
signup-title = Crea un account
signup-submit = Crea l’account
signup-done-title = Ora accedi
signup-done-text = Se { $email } non aveva un account, ora ce l’ha. Altrimenti la sua password non è cambiata.
mail-submit = Invia il link
link-retry = Riprova
mail-again = Richiedi un nuovo link
mail-sent-title = Controlla la posta
mail-sent-text = Se { $email } può accedere qui, è in arrivo un’email. Apri il link in questo browser, oppure digita il codice se ne contiene uno.
mail-sent-signup = Se { $email } non ha ancora un account, è in arrivo un’email. Apri il link in questo browser, oppure digita il codice se ne contiene uno.
mail-sent-nothing = Non è arrivato nulla? Guarda nello spam e aspetta un minuto prima di richiederlo.
mail-too-soon = Un’email a questo indirizzo è stata richiesta poco fa. Usa quella, oppure richiedine un’altra tra { $seconds } s.
mail-in-doubt = Supabase non ha risposto, quindi non sappiamo se l’email è stata inviata. Se non arriva, richiedila tra un minuto.
mail-invited = Hai un invito ma non hai mai effettuato l’accesso? Richiedi qui il tuo link.
confirm-sign-in = Completa l’accesso
confirm-sign-up = Conferma il tuo indirizzo email
confirm-invitation = Accetta l’invito
confirm-text = Accederai all’account a cui è stata inviata l’email. Continua solo se quell’email era destinata a te.
confirm-maybe-spent = L’ultimo tentativo potrebbe aver già usato questo link.
confirm-replaces = Se continui, quella sessione verrà chiusa.
dead-link-title = Questo link non funziona più
dead-link-be-quick = Richiedine uno nuovo e aprilo entro cinque minuti.
dead-link-sign-up = Se lo hai già aperto, il tuo indirizzo è confermato e puoi accedere.
email-title = Cambia il tuo indirizzo email
email-present = Indirizzo email attuale
email-new = Nuovo indirizzo email
email-text = Non cambia nulla finché non confermi via email.
email-sent = Se { $email } non ha un account qui, sta per ricevere un’email, e di solito ne arriva un’altra al tuo indirizzo attuale. Apri il link di ciascuna o digita il suo codice, se c’è.
email-same-browser = Apri in questo browser l’email inviata al nuovo indirizzo. Altrimenti la sessione termina e dovrai verificare di nuovo quell’indirizzo.
email-code-of = Codice dell’email inviata a
email-confirm-text = Chi riceve le email del nuovo indirizzo potrà poi entrare nell’account. Conferma solo se l’hai chiesto tu.
email-confirm-submit = Conferma la modifica
email-one-confirmed = Un indirizzo è confermato. Ora apri il link nell’email inviata all’altro, o digita il suo codice.
email-unknown = Se il link era ancora valido, è stato registrato. Quando avrai aperto il link di ogni email, il tuo account avrà il nuovo indirizzo.
email-changed = L’indirizzo email è stato cambiato. D’ora in poi accedi come { $email }.

## Passwords

password-change-title = Cambia la password
password-choose-title = Scegli una password
password-current = Password attuale
password-new = Nuova password
password-text = Gli altri tuoi dispositivi verranno disconnessi.
password-submit = Salva la password
password-verify = Per completare la verifica del tuo indirizzo email, digita la tua password per mantenerla, oppure scegline una nuova.
password-none = Rimuovi la password e accedi via email
password-skip = Preferisco accedere via email
password-keep = Seleziona ciò che è tuo. Le passkey non selezionate vengono rimosse.
password-later = Non ora
password-unknown = L’hai dimenticata o non l’hai mai avuta?
password-changed = La password è stata cambiata e gli altri tuoi dispositivi sono stati disconnessi.
password-saved = La password è stata salvata.
password-removed = Il tuo account non ha una password. D’ora in poi accedi via email.
rule-length = Deve avere almeno { $least } caratteri.
rule-longer = Deve essere più lunga.
rule-characters = Deve contenere: { $kinds }.
list-separator = { ", " }
rule-mixed = Deve contenere più tipi di caratteri, come maiuscole, cifre e simboli.
rule-leaked = Compare in una fuga di dati.
rule-letter = una lettera
rule-lower-case = una minuscola
rule-upper-case = una maiuscola
rule-digit = una cifra
rule-symbol = un simbolo

## Second factor

mfa-title = Verifica in due passaggi
mfa-account = Account: { $who }
mfa-code-text = Digita il codice a sei cifre della tua app di autenticazione.
mfa-authenticator = App di autenticazione
mfa-security-key = Chiave di sicurezza
mfa-phone = Telefono
mfa-key-text = Tieni pronta la chiave di sicurezza. Il browser te la chiederà.
mfa-phone-text = Ti invieremo un codice via SMS.
mfa-text-sent = Digita il codice inviato al numero { $number }.
mfa-use-app = Usa un’app di autenticazione
mfa-use-key = Usa una chiave di sicurezza
mfa-send-text = Invia un codice a { $number }
mfa-send-again = Invia un nuovo codice
mfa-submit = Verifica
mfa-lost = Hai perso il secondo fattore? Rivolgiti a chi gestisce questo sito.
mfa-off-text = Proteggi il tuo account con un secondo passaggio a ogni accesso. Alcune pagine si aprono solo così.
mfa-first-text = Se configuri un secondo fattore, gli altri tuoi dispositivi vengono disconnessi.
mfa-on-text = Ogni accesso ne chiede uno, finché non rimuovi l’ultimo. Con uno di riserva entri anche se ne perdi un altro.
mfa-set-up = Configura un’app di autenticazione
mfa-set-up-key = Configura una chiave di sicurezza
mfa-set-up-phone = Configura i codici via SMS
mfa-number = Numero di telefono
mfa-number-hint = Inizia con + e il prefisso internazionale. Ti invieremo un codice.
mfa-name = Nome (facoltativo)
mfa-name-hint = Ti aiuta a distinguere questo fattore dagli altri.
mfa-scan = Inquadra questo codice con la tua app di autenticazione. Se un tentativo interrotto vi ha lasciato una voce, eliminala.
mfa-qr-code = Codice QR della chiave qui sotto
mfa-key = Oppure digita questa chiave nell’app:
mfa-first-code = Codice mostrato dall’app
mfa-remove = Rimuovi
mfa-remove-title = Rimuovere questo secondo fattore?
mfa-remove-text = Se ne rimuovi uno, gli altri tuoi dispositivi vengono disconnessi.
mfa-remove-last = È l’unico secondo fattore che ti resta. Senza, l’accesso non ha un secondo passaggio e le pagine che lo richiedono restano chiuse.
mfa-removed = Il secondo fattore è stato rimosso.
mfa-added = Il secondo fattore è stato configurato.

## Account

account-title = Il tuo account
account-name = Nome
account-role = Ruolo
account-change = Cambia password
account-change-email = Cambia indirizzo
account-email-pending = Il cambio in { $email } non è ancora del tutto confermato.
account-mfa-used = Usata in questa sessione
account-mfa-unused = Non usata in questa sessione
account-manage = Gestisci
account-back = Torna al sito
account-sign-ins = Accessi recenti
devices-title = I tuoi dispositivi
devices-this = Questo dispositivo
devices-last-seen = Ultima attività
devices-signed-in-from = Accesso effettuato da
devices-unknown-browser = Browser sconosciuto
devices-sign-out-others = Disconnetti tutti gli altri dispositivi
devices-signed-out = Disconnessione eseguita.

## Personal tokens

tokens-title = Token personali
tokens-text = Un token permette a un programma, come git, di agire a tuo nome su questo sito. Tienilo segreto come una password.
tokens-new = Nuovo token
tokens-name = Nome
tokens-life = Valido per
tokens-days = { $days ->
    [one] Un giorno
   *[other] { $days } giorni
}
tokens-read-only = Sola lettura
tokens-submit = Accedi di nuovo e crealo
tokens-log-in = Per creare il token «{ $name }», conferma che sei tu: accedi di nuovo.
tokens-made-title = Il tuo nuovo token
tokens-made-text = Copia ora il token «{ $name }». Dopo che avrai premuto «Fatto», o dopo cinque minuti, non potrà più essere mostrato.
tokens-made-use = Dallo al tuo programma come password, con un nome utente qualsiasi, oppure come token Bearer.
tokens-done = Fatto
tokens-not-made = Non c’è alcun token da mostrare. Ognuno viene mostrato solo per poco, nel browser che lo ha richiesto. Se il tuo è nell’elenco e non ne hai una copia, revocalo e creane un altro.
tokens-last-used = Ultimo utilizzo
tokens-unused = Mai usato
tokens-valid-until = Valido fino al
tokens-revoke = Revoca
tokens-revoke-title = Revocare questo token?
tokens-revoke-text = I programmi che lo usano perdono subito l’accesso.
tokens-revoked = Il token è stato revocato.
tokens-end-with-password = I tuoi token personali verranno revocati.
tokens-end-with-first-factor = Se configuri un secondo fattore, i tuoi token personali vengono revocati e te ne serviranno di nuovi.
tokens-end-with-factor = Se lo rimuovi, i tuoi token personali vengono revocati, tranne quelli creati con un altro tipo di secondo fattore.
forbidden-read-only = Questo token può solo leggere.
refused-token-of-other-user = Questo non è l’account che ha richiesto il token. Non è stato creato alcun token.
refused-token-name-taken = Hai già un token con questo nome. Revocalo o scegli un altro nome.
refused-too-many-tokens = Hai già { $most } token, che è il limite. Revocane prima uno.
problem-token-name = Un token richiede un nome di al massimo { $most } caratteri, su una sola riga.
problem-token-life = Scegli dall’elenco per quanto tempo è valido il token.

## Not allowed

forbidden-title = Accesso negato
forbidden-text = Questo account non può aprire questa pagina.
forbidden-not-a-member = Non sei tra i membri. Chiedi a un membro di aggiungerti.
forbidden-role-too-low = Il tuo ruolo qui non è sufficiente. Chiedine uno superiore.
forbidden-other-account = Usa un altro account

## A quota

over-quota-title = Quota esaurita
over-quota-text = Hai esaurito la tua quota per questa operazione.
retry-in-minutes = Riprova tra { $minutes } minuti.
retry-in-hours = Riprova tra { $hours } ore.
retry-in-days = Riprova tra { $days } giorni.

## Refusals

refused-credentials = L’indirizzo email o la password non sono corretti.
refused-unconfirmed = Questo indirizzo email non è ancora confermato. Segui il link nell’email che hai ricevuto.
refused-mail-needed = Per accedere in questo modo, dimostra prima via email che questo indirizzo è tuo. Usa «Password dimenticata?» nella pagina di accesso. Lì puoi mantenere la tua password.
refused-unknown-linked-account = Un account collegato che non hai selezionato può ancora accedere a tuo nome. Se non è tuo, chiedi all’amministratore del sito di rimuoverlo.
refused-second-factor = Questo account richiede un secondo fattore, quindi la password non basta.
refused-jwt = Questo accesso non è valido, è scaduto o è già stato usato. Riapri questa pagina dal sito da cui provieni.
refused-not-admitted = Questo account non può accedere qui.
refused-not-invited = Questo account non è stato invitato qui. Chiedi un invito a chi gestisce questo sito.
refused-too-many-groups = Questo account è in troppi gruppi per accedere qui, oppure i loro nomi sono troppo lunghi. Rivolgiti a chi gestisce questo sito.
refused-account-too-large = Questo account contiene troppi dati per accedere qui, ad esempio nel profilo. Rivolgiti a chi gestisce questo sito.
refused-busy = Troppe persone lo stanno facendo nello stesso momento, quindi devi attendere.
retry-in-seconds = Riprova tra { $seconds } s.
retry-in-minutes-and-seconds = Riprova tra { $time }.
refused-too-many = Troppi tentativi. Riprova tra poco.
refused-too-many-minutes = Troppi tentativi. Riprova tra { $minutes } minuti.
refused-unsupported-factor = Questo account ha solo un tipo di secondo fattore che questo sito non conosce. Rivolgiti a chi lo gestisce.
refused-has-factor = Questo account ha già un secondo fattore con questo nome o numero.
refused-no-such-factor = Questo secondo fattore non è più nel tuo account. Se lo stavi configurando, ricomincia da capo.
refused-keys-off = Il secondo fattore di questo account è una chiave di sicurezza, e questo sito non le ha attivate. Rivolgiti a chi lo gestisce.
refused-factor-off = Questo tipo di secondo fattore è disattivato su Supabase. Usane un altro o rivolgiti a chi gestisce questo sito.
refused-too-many-factors = Questo account ha già il numero massimo di secondi fattori. Prima rimuovine uno.
refused-factor-name = Un nome può avere fino a 64 caratteri, su una sola riga.
refused-phone-number = Non sembra un numero di telefono con il prefisso internazionale, come +44 7700 900123.
refused-wrong-key = Questa chiave di sicurezza non è stata accettata.
refused-challenge-over = Questo tentativo è scaduto o è già stato usato. Chiedi un nuovo codice o usa di nuovo la chiave.
refused-change-too-soon = È appena stato chiesto un cambio di indirizzo.
refused-text-too-soon = È appena stato inviato un codice a questo telefono. Aspetta un minuto prima di chiederne un altro.
refused-wrong-code = Questo codice è errato o è scaduto.
refused-used-code = Questo codice è già stato usato. Aspetta il prossimo.
refused-unfinished = Il link o il codice era corretto, ma non è stato possibile completare l’accesso e ora non è più valido. Ricomincia tra un minuto.
refused-email-needed = Questo link non si può verificare senza il suo indirizzo email. Digita esattamente l’indirizzo a cui è stata inviata l’email.
refused-emails-differ = I due indirizzi email non coincidono. Digitali di nuovo; il link non è stato usato.
refused-link-of-other-email = Questo link è stato inviato a un indirizzo diverso da quello che hai digitato e ora non è più valido. Richiedine uno nuovo.
refused-dead-link = Questo link è scaduto o è già stato usato.
refused-other-browser = Questo link funziona solo nel browser che lo ha richiesto. Richiedine uno nuovo qui e aprilo in questo browser.
refused-sign-in-again = Il tuo accesso non è più valido per questa operazione. Accedi di nuovo.
refused-stale-login = È passato troppo tempo dal tuo accesso per questa modifica. Conferma che sei tu.
refused-code-needed = Questa modifica richiede anche il secondo fattore. Usalo e digita di nuovo le due password.
refused-other-account = Questa pagina è stata aperta per un account diverso da quello ora connesso. Non è stato modificato nulla.
refused-wrong-password = La password attuale non è corretta.
refused-current-password-needed = Quel modulo non era più valido, forse perché hai salvato una password in un’altra scheda. Per cambiarla ora, digita anche quella attuale.
refused-weak-password = Questa password è troppo debole.
refused-password-too-long = Questa password è troppo lunga. Il limite è di 72 caratteri, e quelli come «è» contano il doppio o più.
refused-same-password = La nuova password deve essere diversa dalla precedente.
refused-same-email = Questo è già il tuo indirizzo email.
refused-dead-change-link = Questo link è già stato usato o è scaduto. Se lo hai usato, conferma anche l’altra email, se c’è. Altrimenti richiedi un nuovo link.
refused-domain-not-admitted = Gli indirizzi email di questo dominio non possono accedere qui.
refused-no-sso-provider = L’SSO aziendale non è configurato per il dominio di questo indirizzo email. Controlla l’indirizzo o accedi in un altro modo.
refused-other-sso-domain = La tua azienda ha fornito un indirizzo email che non appartiene al dominio inserito. Ricomincia con l’indirizzo con cui ti conosce la tua azienda. Se non funziona, rivolgiti a chi gestisce questo sito.
refused-sso-account = L’accesso avviene tramite la tua azienda, che gestisce il tuo indirizzo email e la tua password.
refused-local-account = Questo è un account locale. La password è impostata da chi gestisce questo sito e non c’è un secondo fattore.
refused-password-login-off = L’accesso con password qui è disattivato, tranne che per gli account locali. Se ne hai uno, controlla l’indirizzo email e la password.
refused-captcha = Il CAPTCHA non è stato superato o è scaduto. Completalo e riprova.
refused-captcha-not-set-up = Supabase richiede un CAPTCHA, ma questo sito non è configurato per mostrarlo. Avvisa chi gestisce il sito.
refused-unrecognized = La richiesta è stata rifiutata per un motivo che questo sito non riconosce. Chi lo gestisce può trovarlo nel log.
refused-not-offered = Questa funzione qui non è disponibile.

## Outages

unavailable-title = Temporaneamente non disponibile
unavailable = Questo servizio è temporaneamente non disponibile. Riprova tra poco.
unavailable-not-delivered = Ciò che hai inviato non è arrivato. Per inviarlo di nuovo, torna indietro o ricarica questa pagina.
unavailable-after-proof = Il link o il codice era corretto, ma un guasto ha interrotto l’accesso e ora non è più valido. Ricomincia tra un minuto.
unavailable-supabase = Supabase non è disponibile, quindi ora non possiamo fare la verifica. Riprova tra poco.
unavailable-text = Non è stato possibile inviare l’SMS. Se il numero è giusto, riprova tra poco.
waiting-title = Attendi
waiting-text = Stanno arrivando molte persone insieme, quindi il tuo turno può richiedere qualche minuto. Lascia aperta questa pagina: proseguirà da sola.
unavailable-change-unknown = Supabase non ha risposto, quindi non si sa se l’operazione ha avuto effetto. Controlla tra poco e, in caso contrario, riprova.
unavailable-password-unknown = Supabase non ha risposto, quindi la password potrebbe essere cambiata. In tal caso, gli altri tuoi dispositivi verranno disconnessi al prossimo utilizzo. Al prossimo accesso prova prima quella nuova.
unavailable-after-change = La modifica è stata fatta, ma un disservizio ha interrotto i passaggi successivi. Controlla il tuo account tra poco.

## Bad requests

problem-title = Non ha funzionato
problem-too-large = La richiesta è troppo grande. Il limite è di 16 KiB.
problem-too-slow = La richiesta ha impiegato troppo tempo ad arrivare.
problem-content-type = Invia un modulo (application/x-www-form-urlencoded) o JSON (application/json).
problem-malformed = La richiesta non è leggibile. Deve essere un modulo o un oggetto JSON, in UTF-8 valido.
problem-missing-field = Manca il campo «{ $field }».
problem-repeated-field = Il campo «{ $field }» è stato inviato più di una volta.
problem-not-text = Il campo «{ $field }» deve essere un testo.
problem-url-not-on-site = Il campo «url» deve essere un percorso che inizia con «/» o un URL di questo sito.
problem-url-too-long = Il campo «url» può avere al massimo { $most } caratteri una volta codificato.
problem-lifetime = Il campo «expires_in» deve andare da 1 a 86400 secondi (un giorno) o essere una durata come «15m».
problem-not-an-address = Questo non sembra un indirizzo email.
problem-not-the-login-host = Questo modulo è accettato solo su { $origin }. Continua da lì.
problem-host-not-set-up = L’indirizzo { $host } non è configurato per l’accesso. Avvisa chi lo gestisce.
problem-hand-over = Non è stato possibile trasferire il tuo accesso a questo sito. Riprova.
problem-foreign-origin = Questa richiesta proveniva da un altro sito ed è stata rifiutata. Inizia da { $origin }.
problem-outdated-login-form = Dall’apertura di questo modulo c’è stato un accesso o un’uscita. Inserisci di nuovo la password.
problem-stale-form = Questo modulo è scaduto, oppure il browser rifiuta i cookie. Aprilo di nuovo.
problem-incomplete-form = Questo modulo è incompleto o non più valido. Compilalo di nuovo.
problem-not-found = Questa pagina non esiste.
problem-method = Questo URL accetta solo { $allowed }.
problem-not-signed-in-frame = Non hai effettuato l’accesso qui, oppure la sessione è terminata. Ricarica la pagina che contiene questa.
problem-frame-cookie-dropped = Il tuo browser non conserva i cookie di una pagina mostrata dentro un altro sito, quindi non puoi accedere qui. In una scheda a parte funziona.
frame-own-tab = Apri in una nuova scheda
frame-maybe-no-cookies = Se non basta, forse il tuo browser non conserva i cookie di una pagina mostrata dentro un altro sito. Consentili, oppure usa un altro browser.
problem-not-the-partner = Questa richiesta non proviene da un sito autorizzato a farti accedere qui.
problem-not-signed-in = Non hai effettuato l’accesso.
problem-incomplete-link = Questo link è incompleto. Copialo per intero dall’email o richiedine uno nuovo.
problem-not-begun-here = Questo accesso ha richiesto troppo tempo o è iniziato in un altro browser. Ricomincia.
problem-provider = Il provider non ha autorizzato l’accesso.
