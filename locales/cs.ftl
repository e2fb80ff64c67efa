### Czech. Translated from en.ftl by a language model; no native speaker has reviewed it.
### It says “vy”. Counts take [one], [few] (2 to 4) and [other]; [many] is for fractions, which do not occur.

## Shared

continue = Pokračovat
cancel = Zrušit
to-login = Přejít na přihlášení
request-id = Požadavek
ask-for-help = Potřebujete-li pomoc, obraťte se na správce tohoto webu.
signed-in-as = Jste přihlášeni jako { $who }.
field-email = E-mailová adresa
field-email-again = E-mailová adresa ještě jednou
field-password = Heslo
field-code = Kód
field-remember = { $days ->
    [0] Neodhlašovat
    [one] Neodhlašovat jeden den
    [few] Neodhlašovat { $days } dny
   *[other] Neodhlašovat { $days } dní
}
back-to-login = Zpět na přihlášení

## Signing in and out

login-title = Přihlášení
login-submit = Přihlásit se
login-done = Přihlášení proběhlo.
login-cookie-dropped = Přihlášení proběhlo, ale váš prohlížeč si neuložil cookie, která to dokládá. Povolte pro tento web cookies a přihlaste se znovu.
logout-title = Odhlásit se?
logout-submit = Odhlásit se
logout-done = Odhlášení proběhlo.
logout-failed = Jste stále přihlášeni, protože odhlášení teď není možné. Zkuste to prosím za chvíli znovu.
login-prove-again = Chcete-li pokračovat, potvrďte, že jste to vy: přihlaste se znovu jako { $who }.
login-signed-out = Jste odhlášeni.
login-forgot = Zapomněli jste heslo?
login-or = nebo
login-by-mail = Poslat odkaz e-mailem
login-with = Pokračovat přes { $provider }
social-title = Přihlásit se přes { $provider }?
social-text = Přivedl vás sem odkaz. Pokračujte, jen pokud se chcete k tomuto webu přihlásit.
login-by-sso = Pokračovat přes firemní SSO
sso-title = Firemní SSO
sso-text = Zadejte svou pracovní e-mailovou adresu a přejdete na přihlašovací stránku své firmy.
sso-too-slow = Přihlášení u vaší firmy trvalo příliš dlouho, nebo už bylo dokončeno. Začněte prosím znovu.
login-no-account = Ještě nemáte účet?
captcha-waiting = Dokončete test CAPTCHA a formulář se odešle. S místním účtem stačí stisknout tlačítko znovu.
captcha-unavailable = Test CAPTCHA se nepodařilo načíst. Potřebuje JavaScript a nesmí být blokován. Místní účet se může přihlásit i bez něj.

webauthn-cancelled = Akce byla zrušena nebo trvala příliš dlouho. Až budete chtít, zkuste to znovu.
webauthn-duplicate = Toto zařízení nebo klíč už je pro váš účet nastaven.
webauthn-failed = V tomto prohlížeči se to nepodařilo. Zkuste to znovu nebo použijte jiný způsob.
webauthn-unavailable = Je k tomu potřeba JavaScript a prohlížeč, který podporuje přístupové a bezpečnostní klíče.

login-by-passkey = Přihlásit se přístupovým klíčem
passkeys-title = Přístupové klíče
passkeys-manage = Spravovat přístupové klíče
passkeys-text = S přístupovým klíčem se přihlásíte otiskem prstu, obličejem nebo zámkem obrazovky místo hesla.
passkey-new-name = Název nového přístupového klíče (nepovinný)
passkey-add = Přidat přístupový klíč
passkey-rename = Přejmenovat
passkey-save = Uložit
passkey-added-on = Přidán { $date }
passkey-used-on = Naposledy použit { $date }
passkey-added = Přístupový klíč byl přidán.
passkey-renamed = Přístupový klíč byl přejmenován.
passkey-remove-title = Odebrat tento přístupový klíč?
passkey-remove-text = Odebráním přístupového klíče skončí ostatní relace a osobní tokeny, které s ním vznikly.
passkey-removed = Přístupový klíč byl odebrán a už se jím nepřihlásíte. Můžete ho smazat i ze svého zařízení.
passkeys-remain = Heslo je změněno, ale těmito přístupovými klíči se k účtu stále lze přihlásit. Odeberte ty, které neznáte.
refused-wrong-passkey = Tento přístupový klíč tu nefunguje. Možná byl z účtu odebrán. Přihlaste se prosím jinak.
refused-dead-challenge = Trvalo to příliš dlouho nebo to začalo v jiném prohlížeči. Zkuste to prosím znovu.
refused-passkey-not-added = Přístupový klíč se nepodařilo ověřit, a proto nebyl přidán. Pokud se to bude opakovat, dejte vědět správci tohoto webu.
refused-too-many-passkeys = Tento účet už má nejvyšší možný počet přístupových klíčů. Nejprve jeden odeberte.
refused-no-such-passkey = Tento přístupový klíč už k vašemu účtu nepatří.
refused-passkey-name = Název musí mít 1 až 120 znaků na jednom řádku. Písmena s diakritikou, jiná písma a emoji se počítají za více znaků.
refused-step-up-needed = Tato změna nejprve vyžaduje váš druhý faktor.

## Mail

magic-title = Přihlášení e-mailem
magic-text = Pošleme vám odkaz, takže heslo nepotřebujete.
recover-title = Obnovení hesla
recover-text = Pošleme vám odkaz, přes který si zvolíte nové heslo.
signup-title = Vytvořit účet
signup-submit = Vytvořit účet
signup-done-title = Teď se přihlaste
signup-done-text = Pokud adresa { $email } účet neměla, teď ho má. V opačném případě se její heslo nemění.
mail-submit = Poslat odkaz
link-retry = Zkusit znovu
mail-again = Požádat o nový odkaz
mail-sent-title = Zkontrolujte si e-mail
mail-sent-text = Pokud se zde adresa { $email } může přihlásit, e-mail je na cestě. Otevřete odkaz z něj v tomto prohlížeči, nebo zadejte kód, pokud ho obsahuje.
mail-sent-signup = Pokud adresa { $email } ještě nemá účet, e-mail je na cestě. Otevřete odkaz z něj v tomto prohlížeči, nebo zadejte kód, pokud ho obsahuje.
mail-sent-nothing = Nic nepřišlo? Podívejte se do spamu a před další žádostí minutu počkejte.
mail-too-soon = O e-mail na tuto adresu bylo požádáno před chvílí. Použijte ho, nebo požádejte znovu za { $seconds } s.
mail-in-doubt = Služba Supabase neodpověděla, proto nevíme, zda byl e-mail odeslán. Pokud žádný nepřijde, požádejte za minutu znovu.
mail-invited = Máte pozvánku, ale ještě jste se nepřihlásili? Požádejte o odkaz zde.
confirm-sign-in = Dokončení přihlášení
confirm-sign-up = Potvrďte svou e-mailovou adresu
confirm-invitation = Přijměte pozvánku
confirm-text = Tímto se přihlásíte k účtu, na který byl e-mail odeslán. Pokračujte, jen pokud byl určen vám.
confirm-maybe-spent = Poslední pokus mohl tento odkaz už použít.
confirm-replaces = Pokračováním tuto relaci ukončíte.
dead-link-title = Tento odkaz už neplatí
dead-link-be-quick = Požádejte o nový a otevřete ho do pěti minut.
dead-link-sign-up = Pokud jste ho už dříve otevřeli, je vaše adresa potvrzena a můžete se přihlásit.
email-title = Změna e-mailové adresy
email-present = Současná e-mailová adresa
email-new = Nová e-mailová adresa
email-text = Dokud změnu nepotvrdíte e-mailem, nic se nezmění.
email-sent = Pokud zde { $email } nemá účet, míří na tuto adresu e-mail a obvykle další na vaši současnou. V každém otevřete odkaz, nebo zadejte jeho kód, pokud ho má.
email-same-browser = E-mail zaslaný na novou adresu otevřete v tomto prohlížeči. Jinak budete odhlášeni a adresu budete muset ověřit ještě jednou.
email-code-of = Kód z e-mailu na adresu
email-confirm-text = Kdo dostává e-maily na novou adresu, dostane se pak do účtu. Potvrďte jen tehdy, pokud jste o změnu žádali vy.
email-confirm-submit = Potvrdit změnu
email-one-confirmed = Jedna adresa je potvrzena. Nyní otevřete odkaz v e-mailu na druhou, nebo zadejte jeho kód.
email-unknown = Pokud byl odkaz ještě platný, byl přijat. Jakmile otevřete odkaz v každém e-mailu, bude mít váš účet novou adresu.
email-changed = E-mailová adresa je změněna. Od nynějška se přihlašujte jako { $email }.

## Passwords

password-change-title = Změna hesla
password-choose-title = Zvolte si heslo
password-current = Současné heslo
password-new = Nové heslo
password-text = Na ostatních zařízeních vás to odhlásí.
password-submit = Uložit heslo
password-verify = Ověření e-mailové adresy dokončíte tak, že zadáte své heslo a ponecháte si ho, nebo si zvolíte nové.
password-none = Odebrat heslo a přihlašovat se e-mailem
password-skip = Raději se přihlašovat e-mailem
password-keep = Zaškrtněte, co je vaše. Nezaškrtnuté přístupové klíče budou odebrány.
password-later = Teď ne
password-unknown = Zapomněli jste ho, nebo jste žádné neměli?
password-changed = Heslo je změněno a ostatní zařízení jsou odhlášena.
password-saved = Heslo je uloženo.
password-removed = Váš účet nemá heslo. Od nynějška se přihlašujte e-mailem.
rule-length = { $least ->
    [one] Musí mít alespoň { $least } znak.
    [few] Musí mít alespoň { $least } znaky.
   *[other] Musí mít alespoň { $least } znaků.
}
rule-longer = Musí být delší.
rule-characters = Musí obsahovat: { $kinds }.
list-separator = { ", " }
rule-mixed = Musí obsahovat více druhů znaků, například velká písmena, číslice a symboly.
rule-leaked = Objevilo se v úniku dat.
rule-letter = písmeno
rule-lower-case = malé písmeno
rule-upper-case = velké písmeno
rule-digit = číslici
rule-symbol = symbol

## Second factor

mfa-title = Dvoufázové ověření
mfa-account = Účet: { $who }
mfa-code-text = Zadejte šestimístný kód z ověřovací aplikace.
mfa-authenticator = Ověřovací aplikace
mfa-security-key = Bezpečnostní klíč
mfa-phone = Telefon
mfa-key-text = Připravte si bezpečnostní klíč. Prohlížeč o něj požádá.
mfa-phone-text = Pošleme vám kód v SMS.
mfa-text-sent = Zadejte kód, který jsme poslali na číslo { $number }.
mfa-use-app = Použít ověřovací aplikaci
mfa-use-key = Použít bezpečnostní klíč
mfa-send-text = Poslat kód na { $number }
mfa-send-again = Poslat nový kód
mfa-submit = Ověřit
mfa-lost = Přišli jste o druhý faktor? Obraťte se na správce tohoto webu.
mfa-off-text = Chraňte svůj účet při každém přihlášení druhým krokem. Některé stránky se bez něj neotevřou.
mfa-first-text = Nastavením druhého faktoru se odhlásíte na ostatních zařízeních.
mfa-on-text = Každé přihlášení vyžaduje jeden z nich, dokud neodeberete poslední. Se záložním se přihlásíte, i když o jiný přijdete.
mfa-set-up = Nastavit ověřovací aplikaci
mfa-set-up-key = Nastavit bezpečnostní klíč
mfa-set-up-phone = Nastavit kódy v SMS
mfa-number = Telefonní číslo
mfa-number-hint = Začněte znakem + a předvolbou země. Na toto číslo pošleme kód.
mfa-name = Název (nepovinný)
mfa-name-hint = Pomůže vám odlišit tento faktor od ostatních.
mfa-scan = Naskenujte tento kód ověřovací aplikací. Pokud v ní zůstal záznam z nedokončeného pokusu, smažte ho.
mfa-qr-code = QR kód níže uvedeného klíče
mfa-key = Nebo do ní zadejte tento klíč:
mfa-first-code = Kód z aplikace
mfa-remove = Odebrat
mfa-remove-title = Odebrat tento druhý faktor?
mfa-remove-text = Odebráním kteréhokoli se odhlásíte na ostatních zařízeních.
mfa-remove-last = Toto je váš poslední druhý faktor. Bez něj nebude mít přihlášení druhý krok a stránky, které ho vyžadují, zůstanou nepřístupné.
mfa-removed = Druhý faktor byl odebrán.
mfa-added = Druhý faktor je nastaven.

## Account

account-title = Váš účet
account-name = Jméno
account-role = Role
account-change = Změnit heslo
account-change-email = Změnit adresu
account-email-pending = Změna na { $email } ještě není zcela potvrzena.
account-mfa-used = V této relaci použito
account-mfa-unused = V této relaci nepoužito
account-manage = Spravovat
account-back = Zpět na web
account-sign-ins = Nedávná přihlášení
devices-title = Vaše zařízení
devices-this = Toto zařízení
devices-last-seen = Naposledy aktivní
devices-signed-in-from = Přihlášeno z adresy
devices-unknown-browser = Neznámý prohlížeč
devices-sign-out-others = Odhlásit všechna ostatní zařízení
devices-signed-out = Odhlášení tam proběhlo.

## Personal tokens

tokens-title = Osobní tokeny
tokens-text = Token umožňuje programu, například gitu, jednat na tomto webu vaším jménem. Chraňte ho stejně jako heslo.
tokens-new = Nový token
tokens-name = Název
tokens-life = Platnost
tokens-days = { $days ->
    [one] Jeden den
    [few] { $days } dny
   *[other] { $days } dní
}
tokens-read-only = Jen pro čtení
tokens-submit = Znovu se přihlásit a vytvořit
tokens-log-in = Chcete-li vytvořit token „{ $name }“, potvrďte, že jste to vy: přihlaste se znovu.
tokens-made-title = Váš nový token
tokens-made-text = Zkopírujte si token „{ $name }“ hned. Jakmile stisknete „Hotovo“, nejpozději však po pěti minutách, už ho nepůjde znovu zobrazit.
tokens-made-use = Zadejte ho svému programu jako heslo s libovolným uživatelským jménem, nebo jako token Bearer.
tokens-done = Hotovo
tokens-not-made = Není žádný token k zobrazení. Každý se zobrazí jen krátce, a to v prohlížeči, který o něj požádal. Pokud je ten váš v seznamu a nemáte jeho kopii, zrušte ho a vytvořte nový.
tokens-last-used = Naposledy použit
tokens-unused = Dosud nepoužit
tokens-valid-until = Platí do
tokens-revoke = Zrušit token
tokens-revoke-title = Zrušit tento token?
tokens-revoke-text = Programy, které ho používají, okamžitě ztratí přístup.
tokens-revoked = Token je zrušen.
tokens-end-with-password = Vaše osobní tokeny se zruší.
tokens-end-with-first-factor = Nastavením druhého faktoru se zruší vaše osobní tokeny, takže budete potřebovat nové.
tokens-end-with-factor = Odebráním se zruší vaše osobní tokeny kromě těch, které vznikly s jiným druhem druhého faktoru.
forbidden-read-only = Tento token smí jen číst.
refused-token-of-other-user = Toto není účet, který o token požádal. Žádný token nebyl vytvořen.
refused-token-name-taken = Token s tímto názvem už máte. Zrušte ho, nebo zvolte jiný název.
refused-too-many-tokens = Už máte { $most } tokenů, což je nejvyšší počet. Nejprve některý zrušte.
problem-token-name = Token potřebuje název o nejvýše { $most } znacích, na jednom řádku.
problem-token-life = Vyberte ze seznamu, jak dlouho má token platit.

## Not allowed

forbidden-title = Přístup odepřen
forbidden-text = Tento účet nemá k této stránce přístup.
forbidden-not-a-member = Nejste zde členem. Požádejte někoho z členů, aby vás přidal.
forbidden-role-too-low = Vaše zdejší role na to nestačí. Požádejte o vyšší.
forbidden-other-account = Použít jiný účet

## A quota

over-quota-title = Kvóta vyčerpána
over-quota-text = Svou kvótu pro tuto akci jste vyčerpali.
retry-in-minutes = { $minutes ->
    [one] Zkuste to prosím znovu za minutu.
    [few] Zkuste to prosím znovu za { $minutes } minuty.
   *[other] Zkuste to prosím znovu za { $minutes } minut.
}
retry-in-hours = { $hours ->
    [one] Zkuste to prosím znovu za hodinu.
    [few] Zkuste to prosím znovu za { $hours } hodiny.
   *[other] Zkuste to prosím znovu za { $hours } hodin.
}
retry-in-days = { $days ->
    [one] Zkuste to prosím znovu za den.
    [few] Zkuste to prosím znovu za { $days } dny.
   *[other] Zkuste to prosím znovu za { $days } dní.
}

## Refusals

refused-credentials = E-mailová adresa nebo heslo nejsou správné.
refused-unconfirmed = Tato e-mailová adresa ještě není potvrzena. Otevřete odkaz v e-mailu, který vám přišel.
refused-mail-needed = Chcete-li se přihlásit takto, nejprve e-mailem prokažte, že je tato adresa vaše. Na přihlašovací stránce zvolte „Zapomněli jste heslo?“. Své heslo si tam můžete ponechat.
refused-unknown-linked-account = Propojený účet, který jste nezaškrtli, se za vás stále může přihlásit. Pokud není váš, požádejte správce webu o jeho odebrání.
refused-second-factor = Tento účet vyžaduje druhý faktor, samotné heslo nestačí.
refused-jwt = Toto přihlášení je neplatné, vypršelo nebo už bylo použito. Otevřete prosím tuto stránku znovu z webu, odkud přicházíte.
refused-not-admitted = Tento účet se zde nesmí přihlásit.
refused-not-invited = Tento účet sem nebyl pozván. Požádejte správce tohoto webu o pozvánku.
refused-too-many-groups = Tento účet se zde nemůže přihlásit, protože je v příliš mnoha skupinách nebo jsou jejich názvy příliš dlouhé. Obraťte se na správce tohoto webu.
refused-account-too-large = Tento účet se zde nemůže přihlásit, protože obsahuje příliš mnoho dat, například v profilu. Obraťte se na správce tohoto webu.
refused-busy = Totéž teď dělá příliš mnoho lidí najednou, proto musíte počkat.
retry-in-seconds = Zkuste to prosím znovu za { $seconds } s.
retry-in-minutes-and-seconds = Zkuste to prosím znovu za { $time }.
refused-too-many = Příliš mnoho pokusů. Zkuste to prosím za chvíli znovu.
refused-too-many-minutes = { $minutes ->
    [one] Příliš mnoho pokusů. Zkuste to prosím znovu za minutu.
    [few] Příliš mnoho pokusů. Zkuste to prosím znovu za { $minutes } minuty.
   *[other] Příliš mnoho pokusů. Zkuste to prosím znovu za { $minutes } minut.
}
refused-unsupported-factor = Tento účet má jen takový druhý faktor, který tento web nezná. Obraťte se na jeho správce.
refused-has-factor = Tento účet už má druhý faktor s tímto názvem nebo číslem.
refused-no-such-factor = Tento druhý faktor už k vašemu účtu nepatří. Pokud jste ho právě nastavovali, začněte prosím znovu.
refused-keys-off = Druhým faktorem tohoto účtu je bezpečnostní klíč, a ty nejsou na tomto webu zapnuté. Obraťte se na jeho správce.
refused-factor-off = Tento typ druhého faktoru je v Supabase vypnutý. Použijte jiný, nebo se obraťte na správce tohoto webu.
refused-too-many-factors = Tento účet už má nejvyšší povolený počet druhých faktorů. Nejprve jeden odeberte.
refused-factor-name = Název může mít nejvýše 64 znaků na jednom řádku.
refused-phone-number = To nevypadá jako telefonní číslo s předvolbou země, například +44 7700 900123.
refused-wrong-key = Tento bezpečnostní klíč nebyl přijat.
refused-challenge-over = Tento pokus vypršel nebo už byl použit. Požádejte o nový kód, nebo znovu použijte klíč.
refused-change-too-soon = O změnu adresy bylo požádáno před chvílí.
refused-text-too-soon = Na tento telefon byl před chvílí odeslán kód. Než požádáte o další, minutu počkejte.
refused-wrong-code = Tento kód je nesprávný nebo vypršel.
refused-used-code = Tento kód už byl použit. Počkejte na další.
refused-unfinished = Váš odkaz nebo kód byl správný, ale přihlášení se nepodařilo dokončit a znovu ho použít nelze. Začněte prosím za minutu znovu.
refused-email-needed = Tento odkaz nelze ověřit bez e-mailové adresy. Zadejte prosím přesně tu adresu, na kterou e-mail přišel.
refused-emails-differ = E-mailové adresy se liší. Zadejte je prosím znovu; odkaz zatím použit nebyl.
refused-link-of-other-email = Tento odkaz byl odeslán na jinou adresu, než jste zadali, a znovu ho použít nelze. Požádejte o nový.
refused-dead-link = Tento odkaz vypršel nebo už byl použit.
refused-other-browser = Tento odkaz funguje jen v prohlížeči, který o něj požádal. Požádejte zde o nový a otevřete ho v tomto prohlížeči.
refused-sign-in-again = Vaše přihlášení už pro tuto akci neplatí. Přihlaste se prosím znovu.
refused-stale-login = Pro tuto změnu uplynulo od vašeho přihlášení příliš mnoho času. Potvrďte prosím, že jste to vy.
refused-code-needed = Tato změna vyžaduje také druhý faktor. Použijte ho prosím a zadejte znovu obě hesla.
refused-other-account = Tato stránka byla otevřena pro jiný účet, než který je teď přihlášen. Nic se nezměnilo.
refused-wrong-password = Současné heslo není správné.
refused-current-password-needed = Formulář už neplatil, možná proto, že jste heslo uložili na jiné kartě. Chcete-li teď heslo změnit, zadejte i to současné.
refused-weak-password = Toto heslo je příliš slabé.
refused-password-too-long = Toto heslo je příliš dlouhé. Limit je 72 znaků, přičemž znaky jako „ř“ se počítají dvakrát i vícekrát.
refused-same-password = Nové heslo se musí lišit od starého.
refused-same-email = Tohle už je vaše e-mailová adresa.
refused-dead-change-link = Tento odkaz už byl použit, nebo vypršel. Pokud jste ho použili, potvrďte i druhý e-mail, jestli přišel. Jinak požádejte o nový odkaz.
refused-domain-not-admitted = E-mailové adresy z této domény se zde nesmějí přihlásit.
refused-no-sso-provider = Pro doménu této e-mailové adresy není firemní SSO nastaveno. Zkontrolujte adresu, nebo se přihlaste jinak.
refused-other-sso-domain = Vaše firma vás přihlásila s e-mailovou adresou, která nepatří k zadané doméně. Začněte znovu s adresou, pod kterou vás firma zná. Pokud to nepomůže, obraťte se na správce tohoto webu.
refused-sso-account = Přihlašujete se přes svou firmu, která spravuje vaši e-mailovou adresu i heslo.
refused-local-account = Toto je místní účet. Heslo mu nastavuje správce tohoto webu a druhý faktor nemá.
refused-password-login-off = Přihlašování heslem je zde vypnuto, s výjimkou místních účtů. Pokud takový máte, zkontrolujte e-mailovou adresu a heslo.
refused-captcha = Test CAPTCHA nebyl splněn nebo vypršel. Dokončete ho a zkuste to znovu.
refused-captcha-not-set-up = Supabase vyžaduje test CAPTCHA, ale tento web není nastaven tak, aby ho zobrazil. Dejte prosím vědět správci webu.
refused-unrecognized = Požadavek byl odmítnut z důvodu, který tento web nezná. Správce ho najde v protokolu.
refused-not-offered = Tato možnost zde není k dispozici.

## Outages

unavailable-title = Dočasně nedostupné
unavailable = Tato služba je dočasně nedostupná. Zkuste to prosím za chvíli znovu.
unavailable-not-delivered = To, co jste odeslali, nedorazilo. Chcete-li to odeslat znovu, vraťte se zpět nebo tuto stránku znovu načtěte.
unavailable-after-proof = Váš odkaz nebo kód byl správný, ale přihlášení přerušil výpadek a znovu ho použít nelze. Začněte prosím za minutu znovu.
unavailable-supabase = Služba Supabase je nedostupná, proto to teď nemůžeme ověřit. Zkuste to prosím za chvíli znovu.
unavailable-text = SMS se nepodařilo odeslat. Pokud je číslo správné, zkuste to prosím za chvíli znovu.
waiting-title = Počkejte prosím
waiting-text = Přichází mnoho lidí najednou, takže může trvat několik minut, než na vás přijde řada. Nechte tuto stránku otevřenou: bude pokračovat sama.
unavailable-change-unknown = Služba Supabase neodpověděla, takže není jisté, zda se to provedlo. Za chvíli to prosím zkontrolujte a případně to zkuste znovu.
unavailable-password-unknown = Služba Supabase neodpověděla, takže se vaše heslo možná změnilo. Pokud ano, ostatní zařízení budou při příštím použití odhlášena. Při příštím přihlášení zkuste nejdřív nové heslo.
unavailable-after-change = Změna je provedena, ale navazující kroky přerušil výpadek. Za chvíli prosím zkontrolujte svůj účet.

## Bad requests

problem-title = To se nepovedlo
problem-too-large = Požadavek je příliš velký. Limit je 16 KiB.
problem-too-slow = Odeslání požadavku trvalo příliš dlouho.
problem-content-type = Odešlete formulář (application/x-www-form-urlencoded) nebo JSON (application/json).
problem-malformed = Požadavek nelze přečíst. Musí to být formulář nebo objekt JSON v platném UTF-8.
problem-missing-field = Chybí pole „{ $field }“.
problem-repeated-field = Pole „{ $field }“ bylo odesláno vícekrát.
problem-not-text = Pole „{ $field }“ musí být text.
problem-url-not-on-site = Pole „url“ musí být cesta začínající znakem „/“ nebo URL tohoto webu.
problem-url-too-long = Pole „url“ smí mít po zakódování nejvýše { $most } znaků.
problem-lifetime = Pole „expires_in“ musí být od 1 do 86400 sekund (jeden den) nebo doba jako „15m“.
problem-not-an-address = Toto nevypadá jako e-mailová adresa.
problem-not-the-login-host = Tento formulář lze odeslat jen na { $origin }. Pokračujte prosím tam.
problem-host-not-set-up = Adresa { $host } není nastavena pro přihlašování. Dejte prosím vědět jejímu správci.
problem-hand-over = Vaše přihlášení se nepodařilo přenést na tento web. Zkuste to prosím znovu.
problem-foreign-origin = Tento požadavek přišel z jiného webu a byl odmítnut. Začněte prosím na { $origin }.
problem-outdated-login-form = Od otevření tohoto formuláře jste se přihlásili nebo odhlásili. Zadejte prosím heslo znovu.
problem-stale-form = Platnost formuláře vypršela, nebo váš prohlížeč odmítá cookies. Otevřete ho prosím znovu.
problem-incomplete-form = Tento formulář je neúplný nebo zastaralý. Vyplňte ho prosím znovu.
problem-not-found = Taková stránka neexistuje.
problem-method = Tato adresa URL přijímá jen { $allowed }.
problem-not-signed-in-frame = Nejste zde přihlášeni, nebo přihlášení skončilo. Načtěte prosím znovu stránku, do které je tato vložena.
problem-frame-cookie-dropped = Váš prohlížeč neukládá cookies stránce vložené do jiného webu, proto vás zde nelze přihlásit. Na samostatné kartě to funguje.
frame-own-tab = Otevřít na nové kartě
frame-maybe-no-cookies = Pokud to nepomůže, váš prohlížeč možná neukládá cookies stránce vložené do jiného webu. Povolte je, nebo použijte jiný prohlížeč.
problem-not-the-partner = Tento požadavek nepřišel z webu, který vás zde smí přihlásit.
problem-not-signed-in = Nejste přihlášeni.
problem-incomplete-link = Tento odkaz není úplný. Zkopírujte ho z e-mailu celý, nebo požádejte o nový.
problem-not-begun-here = Toto přihlášení trvalo příliš dlouho nebo začalo v jiném prohlížeči. Začněte prosím znovu.
problem-provider = Poskytovatel vás nepřihlásil.
