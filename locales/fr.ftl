### French. Translated from en.ftl by a language model; no native speaker has reviewed it.
### It says “vous”, and has a no-break space before ? : ; and inside « ».

## Shared

continue = Continuer
cancel = Annuler
to-login = Aller à la connexion
request-id = Requête
ask-for-help = Si vous avez besoin d’aide, contactez l’équipe qui gère ce site.
signed-in-as = Votre session est ouverte en tant que { $who }.
field-email = Adresse e-mail
field-email-again = Répétez l’adresse e-mail
field-password = Mot de passe
field-code = Code
field-remember = { $days ->
    [0] Garder ma session ouverte
    [one] Garder ma session ouverte un jour
   *[other] Garder ma session ouverte { $days } jours
}
back-to-login = Retour à la connexion

## Signing in and out

login-title = Connexion
login-submit = Se connecter
login-done = Connexion réussie.
login-cookie-dropped = La connexion a réussi, mais votre navigateur n’a pas gardé le cookie qui l’atteste. Autorisez les cookies pour ce site, puis reconnectez-vous.
logout-title = Se déconnecter ?
logout-submit = Se déconnecter
logout-done = Déconnexion réussie.
logout-failed = Votre session est toujours ouverte, car la déconnexion est impossible pour le moment. Veuillez réessayer dans un instant.
login-prove-again = Pour continuer, confirmez votre identité : reconnectez-vous en tant que { $who }.
login-signed-out = Votre session est fermée.
login-forgot = Mot de passe oublié ?
login-or = ou
login-by-mail = Recevoir un lien par e-mail
login-with = Continuer avec { $provider }
social-title = Se connecter avec { $provider } ?
social-text = Un lien a ouvert cette page. Ne continuez que si vous voulez vous connecter à ce site.
login-by-sso = Continuer avec le SSO d’entreprise
sso-title = SSO d’entreprise
sso-text = Saisissez votre adresse e-mail professionnelle pour accéder à la page de connexion de votre entreprise.
sso-too-slow = La connexion auprès de votre entreprise a pris trop de temps ou était déjà terminée. Veuillez recommencer.
login-no-account = Pas encore de compte ?
captcha-waiting = Validez le CAPTCHA et ce formulaire sera envoyé. Avec un compte local, appuyez simplement de nouveau sur le bouton.
captcha-unavailable = Le CAPTCHA n’a pas pu se charger. Il a besoin de JavaScript et ne doit pas être bloqué. Un compte local peut se connecter sans lui.

webauthn-cancelled = L’opération a été annulée ou a pris trop de temps. Réessayez quand vous le souhaitez.
webauthn-duplicate = Cet appareil ou cette clé est déjà configuré pour votre compte.
webauthn-failed = Cela n’a pas fonctionné dans ce navigateur. Réessayez ou utilisez un autre moyen.
webauthn-unavailable = Il faut pour cela JavaScript et un navigateur compatible avec les clés d’accès et les clés de sécurité.

login-by-passkey = Se connecter avec une clé d’accès
passkeys-title = Clés d’accès
passkeys-manage = Gérer les clés d’accès
passkeys-text = Une clé d’accès vous connecte avec votre empreinte, votre visage ou le verrouillage de l’écran, sans mot de passe.
passkey-new-name = Nom de la nouvelle clé d’accès (facultatif)
passkey-add = Ajouter une clé d’accès
passkey-rename = Renommer
passkey-save = Enregistrer
passkey-added-on = Ajoutée le { $date }
passkey-used-on = Dernière utilisation le { $date }
passkey-added = La clé d’accès a été ajoutée.
passkey-renamed = La clé d’accès a été renommée.
passkey-remove-title = Supprimer cette clé d’accès ?
passkey-remove-text = Supprimer une clé d’accès met fin aux autres sessions et aux jetons personnels créés avec elle.
passkey-removed = La clé d’accès a été supprimée et ne permet plus de vous connecter. Vous pouvez aussi l’effacer de votre appareil.
passkeys-remain = Votre mot de passe a été changé, mais ces clés d’accès ouvrent toujours votre compte. Supprimez celles que vous ne connaissez pas.
refused-wrong-passkey = Cette clé d’accès ne fonctionne pas ici. Elle a peut-être été supprimée du compte. Veuillez vous connecter autrement.
refused-dead-challenge = L’opération a pris trop de temps ou a été commencée dans un autre navigateur. Veuillez réessayer.
refused-passkey-not-added = La clé d’accès n’a pas pu être vérifiée et n’a pas été ajoutée. Si cela se reproduit, prévenez l’équipe qui gère ce site.
refused-too-many-passkeys = Ce compte a atteint le nombre maximal de clés d’accès. Supprimez-en d’abord une.
refused-no-such-passkey = Cette clé d’accès n’est plus liée à votre compte.
refused-passkey-name = Un nom doit compter de 1 à 120 caractères sur une seule ligne. Les lettres accentuées, les autres écritures et les émojis comptent pour plusieurs.
refused-step-up-needed = Cette modification demande d’abord votre second facteur.

## Mail

magic-title = Connexion par e-mail
magic-text = Nous vous enverrons un lien : aucun mot de passe n’est nécessaire.
recover-title = Réinitialiser votre mot de passe
recover-text = Nous vous enverrons un lien pour choisir un nouveau mot de passe.
signup-title = Créer un compte
signup-submit = Créer le compte
signup-done-title = Connectez-vous maintenant
signup-done-text = Si { $email } n’avait pas de compte, il vient d’être créé. Sinon, son mot de passe reste inchangé.
mail-submit = Envoyer le lien
link-retry = Réessayer
mail-again = Demander un nouveau lien
mail-sent-title = Consultez vos e-mails
mail-sent-text = Si { $email } peut se connecter ici, un e-mail est en route. Ouvrez son lien dans ce navigateur, ou saisissez son code s’il en contient un.
mail-sent-signup = Si { $email } n’a pas encore de compte, un e-mail est en route. Ouvrez son lien dans ce navigateur, ou saisissez son code s’il en contient un.
mail-sent-nothing = Rien reçu ? Regardez dans vos spams, et attendez une minute avant de redemander.
mail-too-soon = Un e-mail vient d’être demandé pour cette adresse. Utilisez-le, ou redemandez-en un dans { $seconds } s.
mail-in-doubt = Supabase n’a pas répondu, nous ne savons donc pas si l’e-mail a été envoyé. Si vous ne recevez rien, redemandez-en un dans une minute.
mail-invited = Vous avez une invitation que vous n’avez jamais utilisée ? Demandez votre lien ici.
confirm-sign-in = Terminer la connexion
confirm-sign-up = Confirmer votre adresse e-mail
confirm-invitation = Accepter votre invitation
confirm-text = Vous allez vous connecter au compte auquel l’e-mail a été envoyé. Ne continuez que si cet e-mail vous était destiné.
confirm-maybe-spent = La dernière tentative a peut-être déjà utilisé ce lien.
confirm-replaces = Si vous continuez, cette session prendra fin.
dead-link-title = Ce lien ne fonctionne plus
dead-link-be-quick = Demandez-en un nouveau et ouvrez-le dans les cinq minutes.
dead-link-sign-up = Si vous l’avez déjà ouvert, votre adresse est confirmée et vous pouvez vous connecter.
email-title = Changer votre adresse e-mail
email-present = Adresse e-mail actuelle
email-new = Nouvelle adresse e-mail
email-text = Rien ne change tant que vous n’avez pas confirmé par e-mail.
email-sent = Si { $email } n’a pas de compte ici, un e-mail lui a été envoyé, et en général un autre à votre adresse actuelle. Ouvrez le lien de chacun, ou saisissez son code s’il en a un.
email-same-browser = Ouvrez l’e-mail envoyé à la nouvelle adresse dans ce navigateur. Sinon, votre session prendra fin et vous devrez vérifier cette adresse une nouvelle fois.
email-code-of = Code de l’e-mail envoyé à
email-confirm-text = Quiconque reçoit les e-mails de la nouvelle adresse pourra ensuite accéder au compte. Ne confirmez que si la demande vient de vous.
email-confirm-submit = Confirmer le changement
email-one-confirmed = Une adresse est confirmée. Ouvrez maintenant le lien de l’e-mail envoyé à l’autre, ou saisissez son code.
email-unknown = Si ce lien était encore valable, il a été pris en compte. Une fois le lien de chaque e-mail ouvert, votre compte aura la nouvelle adresse.
email-changed = L’adresse e-mail a été changée. Connectez-vous désormais avec { $email }.

## Passwords

password-change-title = Changer votre mot de passe
password-choose-title = Choisir un mot de passe
password-current = Mot de passe actuel
password-new = Nouveau mot de passe
password-text = Vos autres appareils seront déconnectés.
password-submit = Enregistrer le mot de passe
password-verify = Pour terminer la vérification de votre adresse e-mail, saisissez votre mot de passe pour le garder, ou choisissez-en un nouveau.
password-none = Supprimer mon mot de passe et me connecter par e-mail
password-skip = Me connecter plutôt par e-mail
password-keep = Cochez ce qui vous appartient. Les clés d’accès non cochées sont supprimées.
password-later = Pas maintenant
password-unknown = Oublié, ou jamais défini ?
password-changed = Votre mot de passe a été changé et vos autres appareils sont déconnectés.
password-saved = Votre mot de passe a été enregistré.
password-removed = Votre compte n’a pas de mot de passe. Connectez-vous désormais par e-mail.
rule-length = Il doit compter au moins { $least } caractères.
rule-longer = Il doit être plus long.
rule-characters = Il doit contenir : { $kinds }.
list-separator = { ", " }
rule-mixed = Il lui faut plus de types de caractères, comme des majuscules, des chiffres et des symboles.
rule-leaked = Il figure dans une fuite de données.
rule-letter = une lettre
rule-lower-case = une minuscule
rule-upper-case = une majuscule
rule-digit = un chiffre
rule-symbol = un symbole

## Second factor

mfa-title = Vérification en deux étapes
mfa-account = Compte : { $who }
mfa-code-text = Saisissez le code à six chiffres de votre application d’authentification.
mfa-authenticator = Application d’authentification
mfa-security-key = Clé de sécurité
mfa-phone = Téléphone
mfa-key-text = Préparez votre clé de sécurité. Votre navigateur va la demander.
mfa-phone-text = Nous allons vous envoyer un code par SMS.
mfa-text-sent = Saisissez le code envoyé au { $number }.
mfa-use-app = Utiliser une application d’authentification
mfa-use-key = Utiliser une clé de sécurité
mfa-send-text = Envoyer un code au { $number }
mfa-send-again = Envoyer un nouveau code
mfa-submit = Vérifier
mfa-lost = Vous n’avez plus votre second facteur ? Contactez l’équipe qui gère ce site.
mfa-off-text = Protégez votre compte avec une seconde étape à chaque connexion. Certaines pages l’exigent.
mfa-first-text = Configurer un second facteur déconnecte vos autres appareils.
mfa-on-text = Chaque connexion demande l’un de ces facteurs, tant qu’il en reste un. En avoir un de secours vous dépanne en cas de perte.
mfa-set-up = Configurer une application d’authentification
mfa-set-up-key = Configurer une clé de sécurité
mfa-set-up-phone = Configurer les codes par SMS
mfa-number = Numéro de téléphone
mfa-number-hint = Commencez par + et l’indicatif du pays. Nous enverrons un code à ce numéro.
mfa-name = Nom (facultatif)
mfa-name-hint = Il vous aide à distinguer ce facteur des autres.
mfa-scan = Scannez ceci avec votre application d’authentification. Si une tentative inachevée y a laissé une entrée, supprimez-la.
mfa-qr-code = Code QR de la clé ci-dessous
mfa-key = Ou saisissez-y cette clé :
mfa-first-code = Code affiché par l’application
mfa-remove = Supprimer
mfa-remove-title = Supprimer ce second facteur ?
mfa-remove-text = En supprimer un déconnecte vos autres appareils.
mfa-remove-last = C’est votre dernier second facteur. Sans lui, la connexion n’a plus de seconde étape, et les pages qui en exigent une restent fermées.
mfa-removed = Le second facteur a été supprimé.
mfa-added = Le second facteur est configuré.

## Account

account-title = Votre compte
account-name = Nom
account-role = Rôle
account-change = Changer le mot de passe
account-change-email = Changer d’adresse
account-email-pending = Le changement vers { $email } n’est pas encore entièrement confirmé.
account-mfa-used = Utilisée dans cette session
account-mfa-unused = Non utilisée dans cette session
account-manage = Gérer
account-back = Retour au site
account-sign-ins = Connexions récentes
devices-title = Vos appareils
devices-this = Cet appareil
devices-last-seen = Dernière activité
devices-signed-in-from = Connexion depuis
devices-unknown-browser = Navigateur inconnu
devices-sign-out-others = Déconnecter tous les autres appareils
devices-signed-out = La déconnexion a bien eu lieu.

## Personal tokens

tokens-title = Jetons personnels
tokens-text = Un jeton permet à un programme, comme git, d’agir en votre nom sur ce site. Gardez-le aussi secret qu’un mot de passe.
tokens-new = Nouveau jeton
tokens-name = Nom
tokens-life = Durée de validité
tokens-days = { $days ->
    [one] Un jour
   *[other] { $days } jours
}
tokens-read-only = Lecture seule
tokens-submit = Se reconnecter et le créer
tokens-log-in = Pour créer le jeton « { $name } », confirmez votre identité : reconnectez-vous.
tokens-made-title = Votre nouveau jeton
tokens-made-text = Copiez le jeton « { $name } » maintenant. Dès que vous aurez choisi « Terminé », ou après cinq minutes, il ne pourra plus être affiché.
tokens-made-use = Donnez-le à votre programme comme mot de passe, avec n’importe quel nom d’utilisateur, ou comme jeton Bearer.
tokens-done = Terminé
tokens-not-made = Il n’y a aucun jeton à afficher. Chacun n’est affiché que brièvement, dans le navigateur qui l’a demandé. Si le vôtre est dans la liste et que vous n’en avez pas de copie, révoquez-le et créez-en un autre.
tokens-last-used = Dernière utilisation
tokens-unused = Jamais utilisé
tokens-valid-until = Valable jusqu’au
tokens-revoke = Révoquer
tokens-revoke-title = Révoquer ce jeton ?
tokens-revoke-text = Les programmes qui l’utilisent perdent aussitôt leur accès.
tokens-revoked = Le jeton est révoqué.
tokens-end-with-password = Vos jetons personnels seront révoqués.
tokens-end-with-first-factor = Configurer un second facteur révoque vos jetons personnels. Il vous en faudra de nouveaux.
tokens-end-with-factor = Le supprimer révoque vos jetons personnels, sauf ceux créés avec un autre type de second facteur.
forbidden-read-only = Ce jeton ne permet que la lecture.
refused-token-of-other-user = Ce n’est pas le compte qui a demandé le jeton. Aucun jeton n’a été créé.
refused-token-name-taken = Vous avez déjà un jeton de ce nom. Révoquez-le ou choisissez un autre nom.
refused-too-many-tokens = Vous avez déjà { $most } jetons, ce qui est la limite. Révoquez-en un d’abord.
problem-token-name = Un jeton doit avoir un nom de { $most } caractères au plus, sur une seule ligne.
problem-token-life = Choisissez la durée de validité du jeton dans la liste.

## Not allowed

forbidden-title = Accès refusé
forbidden-text = Ce compte n’a pas le droit d’ouvrir cette page.
forbidden-not-a-member = Vous n’êtes pas membre ici. Demandez à un membre de vous ajouter.
forbidden-role-too-low = Votre rôle ici ne suffit pas pour cela. Demandez un rôle plus élevé.
forbidden-other-account = Utiliser un autre compte

## A quota

over-quota-title = Quota épuisé
over-quota-text = Vous avez épuisé votre quota pour cette action.
retry-in-minutes = Veuillez réessayer dans { $minutes } minutes.
retry-in-hours = Veuillez réessayer dans { $hours } heures.
retry-in-days = Veuillez réessayer dans { $days } jours.

## Refusals

refused-credentials = L’adresse e-mail ou le mot de passe est incorrect.
refused-unconfirmed = Cette adresse e-mail n’est pas encore confirmée. Suivez le lien de l’e-mail que vous avez reçu.
refused-mail-needed = Pour vous connecter ainsi, prouvez d’abord par e-mail que cette adresse est la vôtre. Choisissez « Mot de passe oublié ? » sur la page de connexion. Vous pourrez y garder votre mot de passe.
refused-unknown-linked-account = Un compte lié que vous n’avez pas coché peut toujours se connecter en votre nom. S’il n’est pas à vous, demandez à l’administrateur du site de le supprimer.
refused-second-factor = Ce compte exige un second facteur : le mot de passe ne suffit pas.
refused-jwt = Cette connexion n’est pas valide, a expiré ou a déjà servi. Veuillez rouvrir cette page depuis le site d’où vous venez.
refused-not-admitted = Ce compte n’a pas le droit de se connecter ici.
refused-not-invited = Ce compte n’a pas été invité ici. Demandez une invitation à l’équipe qui gère ce site.
refused-too-many-groups = Ce compte appartient à trop de groupes pour se connecter ici, ou leurs noms sont trop longs. Contactez l’équipe qui gère ce site.
refused-account-too-large = Ce compte contient trop de données pour se connecter ici, par exemple dans son profil. Contactez l’équipe qui gère ce site.
refused-busy = Trop de personnes font cela en même temps, il faut donc patienter.
retry-in-seconds = Veuillez réessayer dans { $seconds } s.
retry-in-minutes-and-seconds = Veuillez réessayer dans { $time }.
refused-too-many = Trop de tentatives. Veuillez réessayer dans un instant.
refused-too-many-minutes = Trop de tentatives. Veuillez réessayer dans { $minutes } minutes.
refused-unsupported-factor = Ce site ne connaît aucun des types de second facteur de ce compte. Contactez l’équipe qui gère ce site.
refused-has-factor = Ce compte a déjà un second facteur avec ce nom ou ce numéro.
refused-no-such-factor = Ce second facteur n’est plus lié à votre compte. Si vous étiez en train de le configurer, veuillez recommencer.
refused-keys-off = Le second facteur de ce compte est une clé de sécurité, et ce site ne les a pas activées. Contactez l’équipe qui gère ce site.
refused-factor-off = Ce type de second facteur est désactivé chez Supabase. Utilisez-en un autre, ou contactez l’équipe qui gère ce site.
refused-too-many-factors = Ce compte a atteint le nombre maximal de seconds facteurs. Supprimez-en un d’abord.
refused-factor-name = Un nom peut compter jusqu’à 64 caractères, sur une seule ligne.
refused-phone-number = Cela ne ressemble pas à un numéro avec son indicatif de pays, comme +33 6 39 98 12 34.
refused-wrong-key = Cette clé de sécurité n’a pas été acceptée.
refused-challenge-over = Cette tentative a expiré ou a déjà servi. Demandez un nouveau code, ou réutilisez votre clé.
refused-change-too-soon = Un changement d’adresse vient d’être demandé.
refused-text-too-soon = Un code vient d’être envoyé à ce téléphone. Attendez une minute avant d’en demander un autre.
refused-wrong-code = Ce code est incorrect ou a expiré.
refused-used-code = Ce code a déjà servi. Attendez le suivant.
refused-unfinished = Votre lien ou code était correct, mais la connexion n’a pas pu aboutir et il n’est plus utilisable. Veuillez recommencer dans une minute.
refused-email-needed = Ce lien ne peut pas être vérifié sans son adresse e-mail. Veuillez saisir exactement l’adresse à laquelle l’e-mail a été envoyé.
refused-emails-differ = Les deux adresses e-mail sont différentes. Veuillez les saisir à nouveau ; le lien n’a pas été utilisé.
refused-link-of-other-email = Ce lien a été envoyé à une autre adresse que celle que vous avez saisie, et il n’est plus utilisable. Demandez-en un nouveau.
refused-dead-link = Ce lien a expiré ou a déjà servi.
refused-other-browser = Ce lien ne fonctionne que dans le navigateur qui l’a demandé. Demandez-en un nouveau ici et ouvrez-le dans ce navigateur.
refused-sign-in-again = Votre connexion n’est plus valable pour cela. Veuillez vous reconnecter.
refused-stale-login = Votre connexion est trop ancienne pour cette modification. Veuillez confirmer votre identité.
refused-code-needed = Cette modification demande aussi votre second facteur. Veuillez l’utiliser et ressaisir les deux mots de passe.
refused-other-account = Cette page a été ouverte pour un autre compte que celui qui est connecté à présent. Rien n’a été modifié.
refused-wrong-password = Le mot de passe actuel est incorrect.
refused-current-password-needed = Ce formulaire n’était plus à jour, peut-être parce que vous avez enregistré un mot de passe dans un autre onglet. Pour le changer maintenant, saisissez aussi l’actuel.
refused-weak-password = Ce mot de passe est trop faible.
refused-password-too-long = Ce mot de passe est trop long. La limite est de 72 caractères, et ceux comme « é » comptent double ou plus.
refused-same-password = Le nouveau mot de passe doit être différent de l’ancien.
refused-same-email = C’est déjà votre adresse e-mail.
refused-dead-change-link = Ce lien a déjà servi ou a expiré. Si vous l’avez utilisé, confirmez aussi l’autre e-mail, s’il y en a un. Sinon, demandez un nouveau lien.
refused-domain-not-admitted = Les adresses e-mail de ce domaine n’ont pas le droit de se connecter ici.
refused-no-sso-provider = Le SSO d’entreprise n’est pas configuré pour le domaine de cette adresse e-mail. Vérifiez l’adresse ou connectez-vous autrement.
refused-other-sso-domain = Votre entreprise a fourni une adresse e-mail qui n’appartient pas au domaine saisi. Recommencez avec l’adresse sous laquelle elle vous connaît. Si cela échoue aussi, contactez l’équipe qui gère ce site.
refused-sso-account = Vous vous connectez par l’intermédiaire de votre entreprise, qui gère votre adresse e-mail et votre mot de passe.
refused-local-account = Ce compte est local. L’équipe qui gère ce site définit son mot de passe, et il n’a pas de second facteur.
refused-password-login-off = La connexion par mot de passe est désactivée ici, sauf pour les comptes locaux. Si vous en avez un, vérifiez l’adresse e-mail et le mot de passe.
refused-captcha = Le CAPTCHA n’a pas été validé ou a expiré. Validez-le, puis réessayez.
refused-captcha-not-set-up = Supabase demande un CAPTCHA, mais ce site n’est pas configuré pour en afficher un. Prévenez l’équipe qui gère ce site.
refused-unrecognized = La demande a été refusée pour une raison que ce site ne reconnaît pas. L’équipe qui le gère la trouvera dans le journal.
refused-not-offered = Cela n’est pas proposé ici.

## Outages

unavailable-title = Temporairement indisponible
unavailable = Ce service est temporairement indisponible. Veuillez réessayer dans un instant.
unavailable-not-delivered = Ce que vous avez envoyé n’est pas arrivé. Pour le renvoyer, revenez en arrière ou rechargez cette page.
unavailable-after-proof = Votre lien ou code était correct, mais une panne a interrompu la connexion et il n’est plus utilisable. Veuillez recommencer dans une minute.
unavailable-supabase = Supabase est indisponible, nous ne pouvons donc pas vérifier cela pour le moment. Veuillez réessayer dans un instant.
unavailable-text = Le SMS n’a pas pu être envoyé. Si le numéro est correct, veuillez réessayer dans un instant.
waiting-title = Veuillez patienter
waiting-text = Beaucoup de personnes arrivent en même temps, votre tour peut donc prendre quelques minutes. Laissez cette page ouverte : elle continuera toute seule.
unavailable-change-unknown = Supabase n’a pas répondu, on ne sait donc pas si cela a pris effet. Veuillez vérifier dans un instant, et réessayer si ce n’est pas le cas.
unavailable-password-unknown = Supabase n’a pas répondu, votre mot de passe a donc peut-être changé. Si c’est le cas, vos autres appareils seront déconnectés à leur prochaine utilisation. À la prochaine connexion, essayez d’abord le nouveau.
unavailable-after-change = La modification est faite, mais une panne a interrompu les étapes suivantes. Veuillez vérifier votre compte dans un instant.

## Bad requests

problem-title = Cela n’a pas fonctionné
problem-too-large = La requête est trop volumineuse. La limite est de 16 Kio.
problem-too-slow = La requête a mis trop de temps à arriver.
problem-content-type = Envoyez un formulaire (application/x-www-form-urlencoded) ou du JSON (application/json).
problem-malformed = La requête est illisible. Elle doit être un formulaire ou un objet JSON, en UTF-8 valide.
problem-missing-field = Le champ « { $field } » est manquant.
problem-repeated-field = Le champ « { $field } » a été envoyé plusieurs fois.
problem-not-text = Le champ « { $field } » doit être du texte.
problem-url-not-on-site = Le champ « url » doit être un chemin commençant par « / », ou une URL de ce site.
problem-url-too-long = Le champ « url » peut compter au plus { $most } caractères une fois encodé.
problem-lifetime = Le champ « expires_in » doit valoir de 1 à 86400 secondes (un jour), ou une durée comme « 15m ».
problem-not-an-address = Cela ne ressemble pas à une adresse e-mail.
problem-not-the-login-host = Ce formulaire n’est accepté que sur { $origin }. Veuillez vous y rendre.
problem-host-not-set-up = L’adresse { $host } n’est pas configurée pour la connexion. Veuillez prévenir l’équipe qui la gère.
problem-hand-over = Votre connexion n’a pas pu être transmise à ce site. Veuillez réessayer.
problem-foreign-origin = Cette requête venait d’un autre site et a été refusée. Veuillez commencer sur { $origin }.
problem-outdated-login-form = Une connexion ou une déconnexion a eu lieu depuis l’ouverture de ce formulaire. Veuillez saisir à nouveau votre mot de passe.
problem-stale-form = Ce formulaire a expiré, ou votre navigateur refuse les cookies. Veuillez le rouvrir.
problem-incomplete-form = Ce formulaire est incomplet ou n’est plus à jour. Veuillez le remplir à nouveau.
problem-not-found = Cette page n’existe pas.
problem-method = Cette URL n’accepte que { $allowed }.
problem-not-signed-in-frame = Vous n’avez pas, ou plus, de session ouverte ici. Veuillez recharger la page qui contient celle-ci.
problem-frame-cookie-dropped = Votre navigateur ne garde pas les cookies d’une page affichée dans un autre site, vous ne pouvez donc pas vous connecter ici. Cela fonctionne dans un onglet à part.
frame-own-tab = Ouvrir dans un nouvel onglet
frame-maybe-no-cookies = Si cela ne suffit pas, votre navigateur ne garde peut-être pas les cookies d’une page affichée dans un autre site. Autorisez-les, ou utilisez un autre navigateur.
problem-not-the-partner = Cette requête ne vient pas d’un site autorisé à vous connecter ici.
problem-not-signed-in = Vous n’avez pas de session ouverte.
problem-incomplete-link = Ce lien est incomplet. Copiez-le en entier depuis l’e-mail, ou demandez-en un nouveau.
problem-not-begun-here = Cette connexion a pris trop de temps, ou a commencé dans un autre navigateur. Veuillez recommencer.
problem-provider = Le fournisseur n’a pas validé votre connexion.
