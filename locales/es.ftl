### Spanish. Translated from en.ftl by a language model; no native speaker has reviewed it.
### It says “usted”.

## Shared

continue = Continuar
cancel = Cancelar
to-login = Ir al inicio de sesión
request-id = Solicitud
ask-for-help = Si necesita ayuda, consulte a quien administra este sitio.
signed-in-as = Ha iniciado sesión como { $who }.
field-email = Correo electrónico
field-email-again = Repita el correo electrónico
field-password = Contraseña
field-code = Código
field-remember = { $days ->
    [0] Mantener la sesión iniciada
    [one] Mantener la sesión iniciada un día
   *[other] Mantener la sesión iniciada { $days } días
}
back-to-login = Volver al inicio de sesión

## Signing in and out

login-title = Iniciar sesión
login-submit = Iniciar sesión
login-done = Sesión iniciada.
login-cookie-dropped = Ha iniciado sesión, pero su navegador no guardó la cookie que lo indica. Permita las cookies de este sitio y vuelva a iniciar sesión.
logout-title = ¿Cerrar sesión?
logout-submit = Cerrar sesión
logout-done = Sesión cerrada.
logout-failed = Su sesión sigue abierta, porque ahora mismo no es posible cerrarla. Vuelva a intentarlo en un momento.
login-prove-again = Para continuar, confirme que es usted: vuelva a iniciar sesión como { $who }.
login-signed-out = Ha cerrado la sesión.
login-forgot = ¿Olvidó su contraseña?
login-or = o
login-by-mail = Recibir un enlace por correo
login-with = Continuar con { $provider }
social-title = ¿Iniciar sesión con { $provider }?
social-text = Ha llegado aquí por un enlace. Continúe solo si quiere iniciar sesión en este sitio.
login-by-sso = Continuar con el SSO de la empresa
sso-title = SSO de la empresa
sso-text = Escriba su dirección de correo del trabajo para ir a la página de inicio de sesión de su empresa.
sso-too-slow = El inicio de sesión en su empresa tardó demasiado o ya había terminado. Empiece de nuevo.
login-no-account = ¿Aún no tiene cuenta?
captcha-waiting = Complete el CAPTCHA y se enviará este formulario. Con una cuenta local, basta con pulsar el botón otra vez.
captcha-unavailable = No se pudo cargar el CAPTCHA. Necesita JavaScript y no debe estar bloqueado. Una cuenta local puede iniciar sesión sin él.

webauthn-cancelled = Se canceló o tardó demasiado. Vuelva a intentarlo cuando quiera.
webauthn-duplicate = Este dispositivo o esta llave ya está configurado para su cuenta.
webauthn-failed = No funcionó en este navegador. Vuelva a intentarlo o use otro método.
webauthn-unavailable = Para esto se necesita JavaScript y un navegador compatible con llaves de acceso y llaves de seguridad.

login-by-passkey = Iniciar sesión con una llave de acceso
passkeys-title = Llaves de acceso
passkeys-manage = Gestionar las llaves de acceso
passkeys-text = Una llave de acceso le permite iniciar sesión con su huella, su cara o el bloqueo de pantalla, sin contraseña.
passkey-new-name = Nombre de la nueva llave de acceso (opcional)
passkey-add = Añadir una llave de acceso
passkey-rename = Cambiar el nombre
passkey-save = Guardar
passkey-added-on = Añadida el { $date }
passkey-used-on = Último uso el { $date }
passkey-added = Se ha añadido la llave de acceso.
passkey-renamed = Se ha cambiado el nombre de la llave de acceso.
passkey-remove-title = ¿Quitar esta llave de acceso?
passkey-remove-text = Al quitar una llave de acceso terminan las demás sesiones y los tokens personales creados con ella.
passkey-removed = Se ha quitado la llave de acceso y ya no sirve para iniciar sesión. También puede borrarla de su dispositivo.
passkeys-remain = Su contraseña ha cambiado, pero estas llaves de acceso siguen abriendo su cuenta. Quite las que no conozca.
refused-wrong-passkey = Esta llave de acceso no funciona aquí. Puede que se haya quitado de la cuenta. Inicie sesión de otra forma.
refused-dead-challenge = Tardó demasiado o se empezó en otro navegador. Vuelva a intentarlo.
refused-passkey-not-added = No se pudo comprobar la llave de acceso y no se ha añadido. Si vuelve a ocurrir, avise a quien administra este sitio.
refused-too-many-passkeys = Esta cuenta ya tiene el máximo de llaves de acceso. Quite una primero.
refused-no-such-passkey = Esta llave de acceso ya no está en su cuenta.
refused-passkey-name = Un nombre debe tener de 1 a 120 caracteres en una sola línea. Las letras con tilde, otras escrituras y los emojis cuentan como varios.
refused-step-up-needed = Este cambio requiere primero su segundo factor.

## Mail

magic-title = Iniciar sesión por correo
magic-text = Le enviaremos un enlace, así que no necesita contraseña.
recover-title = Restablecer su contraseña
recover-text = Le enviaremos un enlace para que elija una contraseña nueva.
signup-title = Crear una cuenta
signup-submit = Crear cuenta
signup-done-title = Ahora inicie sesión
signup-done-text = Si { $email } no tenía cuenta, ya la tiene. De lo contrario, su contraseña no ha cambiado.
mail-submit = Enviar el enlace
link-retry = Volver a intentarlo
mail-again = Pedir un enlace nuevo
mail-sent-title = Revise su correo
mail-sent-text = Si { $email } puede iniciar sesión aquí, hay un correo en camino. Abra su enlace en este navegador o escriba el código, si lo incluye.
mail-sent-signup = Si { $email } aún no tiene cuenta, hay un correo en camino. Abra su enlace en este navegador o escriba el código, si lo incluye.
mail-sent-nothing = ¿No ha llegado nada? Mire en el correo no deseado y espere un minuto antes de volver a pedirlo.
mail-too-soon = Hace un momento se pidió un correo para esta dirección. Use ese o vuelva a pedirlo en { $seconds } s.
mail-in-doubt = Supabase no respondió, así que no sabemos si se envió el correo. Si no llega ninguno, vuelva a pedirlo en un minuto.
mail-invited = ¿Tiene una invitación y nunca ha iniciado sesión? Pida aquí su enlace.
confirm-sign-in = Completar el inicio de sesión
confirm-sign-up = Confirme su correo electrónico
confirm-invitation = Acepte su invitación
confirm-text = Iniciará sesión en la cuenta a la que se envió el correo. Continúe solo si ese correo era para usted.
confirm-maybe-spent = Puede que el último intento ya haya usado este enlace.
confirm-replaces = Si continúa, esa sesión se cerrará.
dead-link-title = Este enlace ya no funciona
dead-link-be-quick = Pida uno nuevo y ábralo en menos de cinco minutos.
dead-link-sign-up = Si ya lo abrió antes, su dirección está confirmada y puede iniciar sesión.
email-title = Cambiar su dirección de correo
email-present = Dirección de correo actual
email-new = Nueva dirección de correo
email-text = Nada cambia hasta que lo confirme por correo.
email-sent = Si { $email } no tiene cuenta aquí, va un correo en camino a esa dirección, y normalmente otro a la actual. Abra el enlace de cada uno o escriba su código, si lo tiene.
email-same-browser = Abra en este navegador el correo enviado a la nueva dirección. De lo contrario, se cerrará su sesión y tendrá que verificar esa dirección otra vez.
email-code-of = Código del correo enviado a
email-confirm-text = Quien reciba el correo de la nueva dirección podrá entrar después en la cuenta. Confirme solo si lo ha pedido usted.
email-confirm-submit = Confirmar el cambio
email-one-confirmed = Una dirección está confirmada. Abra ahora el enlace del correo enviado a la otra, o escriba su código.
email-unknown = Si el enlace aún era válido, se ha tenido en cuenta. Cuando haya abierto el enlace de cada correo, su cuenta tendrá la nueva dirección.
email-changed = La dirección de correo se ha cambiado. A partir de ahora, inicie sesión como { $email }.

## Passwords

password-change-title = Cambiar su contraseña
password-choose-title = Elija una contraseña
password-current = Contraseña actual
password-new = Contraseña nueva
password-text = Se cerrará la sesión en sus otros dispositivos.
password-submit = Guardar contraseña
password-verify = Para terminar de verificar su dirección de correo, escriba su contraseña para conservarla o elija una nueva.
password-none = Quitar mi contraseña e iniciar sesión por correo
password-skip = Prefiero iniciar sesión por correo
password-keep = Marque lo que sea suyo. Las llaves de acceso sin marcar se quitan.
password-later = Ahora no
password-unknown = ¿La olvidó o nunca tuvo una?
password-changed = Su contraseña ha cambiado y se ha cerrado la sesión en sus otros dispositivos.
password-saved = Su contraseña se ha guardado.
password-removed = Su cuenta no tiene contraseña. A partir de ahora, inicie sesión por correo.
rule-length = Debe tener al menos { $least } caracteres.
rule-longer = Debe ser más larga.
rule-characters = Debe contener: { $kinds }.
list-separator = { ", " }
rule-mixed = Necesita más tipos de caracteres, como mayúsculas, números y símbolos.
rule-leaked = Aparece en una filtración de datos.
rule-letter = una letra
rule-lower-case = una minúscula
rule-upper-case = una mayúscula
rule-digit = un número
rule-symbol = un símbolo

## Second factor

mfa-title = Verificación en dos pasos
mfa-account = Cuenta: { $who }
mfa-code-text = Escriba el código de seis dígitos de su aplicación de autenticación.
mfa-authenticator = Aplicación de autenticación
mfa-security-key = Llave de seguridad
mfa-phone = Teléfono
mfa-key-text = Tenga a mano su llave de seguridad. El navegador se la pedirá.
mfa-phone-text = Le enviaremos un código por SMS.
mfa-text-sent = Escriba el código que enviamos al { $number }.
mfa-use-app = Usar una aplicación de autenticación
mfa-use-key = Usar una llave de seguridad
mfa-send-text = Enviar un código al { $number }
mfa-send-again = Enviar un código nuevo
mfa-submit = Verificar
mfa-lost = ¿Perdió su segundo factor? Consulte a quien administra este sitio.
mfa-off-text = Proteja su cuenta con un segundo paso en cada inicio de sesión. Algunas páginas solo se abren con él.
mfa-first-text = Al configurar un segundo factor se cierra la sesión en sus otros dispositivos.
mfa-on-text = Cada inicio de sesión pide uno de estos, hasta que quite el último. Uno de repuesto le permite entrar si pierde otro.
mfa-set-up = Configurar una aplicación de autenticación
mfa-set-up-key = Configurar una llave de seguridad
mfa-set-up-phone = Configurar códigos por SMS
mfa-number = Número de teléfono
mfa-number-hint = Empiece con + y el código del país. Le enviaremos un código.
mfa-name = Nombre (opcional)
mfa-name-hint = Le ayuda a distinguir este factor de los demás.
mfa-scan = Escanee esto con su aplicación de autenticación. Si un intento sin terminar dejó allí una entrada, elimínela.
mfa-qr-code = Código QR de la clave de abajo
mfa-key = O escriba en ella esta clave:
mfa-first-code = Código que muestra la aplicación
mfa-remove = Quitar
mfa-remove-title = ¿Quitar este segundo factor?
mfa-remove-text = Al quitar uno se cierra la sesión en sus otros dispositivos.
mfa-remove-last = Este es el único segundo factor que le queda. Sin él, el inicio de sesión no tiene segundo paso y las páginas que lo exigen no se abren.
mfa-removed = Se ha quitado el segundo factor.
mfa-added = El segundo factor está configurado.

## Account

account-title = Su cuenta
account-name = Nombre
account-role = Rol
account-change = Cambiar contraseña
account-change-email = Cambiar dirección
account-email-pending = El cambio a { $email } aún no está confirmado del todo.
account-mfa-used = Usada en esta sesión
account-mfa-unused = No usada en esta sesión
account-manage = Gestionar
account-back = Volver al sitio
account-sign-ins = Inicios de sesión recientes
devices-title = Sus dispositivos
devices-this = Este dispositivo
devices-last-seen = Última actividad
devices-signed-in-from = Sesión iniciada desde
devices-unknown-browser = Navegador desconocido
devices-sign-out-others = Cerrar sesión en los demás dispositivos
devices-signed-out = Se ha cerrado la sesión allí.

## Personal tokens

tokens-title = Tokens personales
tokens-text = Un token permite que un programa, como git, actúe en su nombre en este sitio. Guárdelo tan en secreto como una contraseña.
tokens-new = Nuevo token
tokens-name = Nombre
tokens-life = Válido durante
tokens-days = { $days ->
    [one] Un día
   *[other] { $days } días
}
tokens-read-only = Solo lectura
tokens-submit = Volver a iniciar sesión y crearlo
tokens-log-in = Para crear el token «{ $name }», confirme que es usted: vuelva a iniciar sesión.
tokens-made-title = Su nuevo token
tokens-made-text = Copie ahora el token «{ $name }». Cuando pulse «Listo», o pasados cinco minutos, ya no se podrá volver a ver.
tokens-made-use = Déselo a su programa como contraseña, con cualquier nombre de usuario, o como token Bearer.
tokens-done = Listo
tokens-not-made = No hay ningún token que mostrar. Cada uno se muestra solo un momento, en el navegador que lo pidió. Si el suyo está en la lista y no tiene una copia, revóquelo y cree otro.
tokens-last-used = Último uso
tokens-unused = Nunca usado
tokens-valid-until = Válido hasta
tokens-revoke = Revocar
tokens-revoke-title = ¿Revocar este token?
tokens-revoke-text = Los programas que lo usan pierden el acceso de inmediato.
tokens-revoked = El token se ha revocado.
tokens-end-with-password = Se revocarán sus tokens personales.
tokens-end-with-first-factor = Al configurar un segundo factor se revocan sus tokens personales, así que necesitará otros nuevos.
tokens-end-with-factor = Al quitarlo se revocan sus tokens personales, salvo los creados con otro tipo de segundo factor.
forbidden-read-only = Este token solo permite leer.
refused-token-of-other-user = Esa no es la cuenta que pidió el token. No se ha creado ningún token.
refused-token-name-taken = Ya tiene un token con este nombre. Revóquelo o elija otro nombre.
refused-too-many-tokens = Ya tiene { $most } tokens, que es el límite. Revoque uno primero.
problem-token-name = Un token necesita un nombre de { $most } caracteres como máximo, en una sola línea.
problem-token-life = Elija en la lista cuánto tiempo es válido el token.

## Not allowed

forbidden-title = Sin acceso
forbidden-text = Esta cuenta no puede abrir esta página.
forbidden-not-a-member = Usted no es miembro aquí. Pida a un miembro que le añada.
forbidden-role-too-low = Su rol aquí no basta para esto. Pida uno superior.
forbidden-other-account = Usar otra cuenta

## A quota

over-quota-title = Cuota agotada
over-quota-text = Ha agotado su cuota para esto.
retry-in-minutes = Vuelva a intentarlo en { $minutes } minutos.
retry-in-hours = Vuelva a intentarlo en { $hours } horas.
retry-in-days = Vuelva a intentarlo en { $days } días.

## Refusals

refused-credentials = El correo electrónico o la contraseña son incorrectos.
refused-unconfirmed = Esta dirección de correo aún no está confirmada. Siga el enlace del correo que recibió.
refused-mail-needed = Para iniciar sesión así, demuestre primero por correo que esta dirección es suya. Use «¿Olvidó su contraseña?» en la página de inicio de sesión. Allí puede conservar su contraseña.
refused-unknown-linked-account = Una cuenta vinculada que no marcó todavía puede iniciar sesión como usted. Si no es suya, pida al administrador del sitio que la quite.
refused-second-factor = Esta cuenta necesita un segundo factor, así que la contraseña no basta.
refused-jwt = Este inicio de sesión no es válido, ha caducado o ya se usó. Vuelva a abrir esta página desde el sitio del que viene.
refused-not-admitted = Esta cuenta no puede iniciar sesión aquí.
refused-not-invited = Esta cuenta no ha sido invitada. Pida una invitación a quien administra este sitio.
refused-too-many-groups = Esta cuenta está en demasiados grupos para iniciar sesión aquí, o sus nombres son demasiado largos. Consulte a quien administra este sitio.
refused-account-too-large = Esta cuenta contiene demasiados datos para iniciar sesión aquí, por ejemplo en su perfil. Consulte a quien administra este sitio.
refused-busy = Demasiadas personas están haciendo esto a la vez, así que tiene que esperar.
retry-in-seconds = Vuelva a intentarlo en { $seconds } s.
retry-in-minutes-and-seconds = Vuelva a intentarlo en { $time }.
refused-too-many = Demasiados intentos. Vuelva a intentarlo en un momento.
refused-too-many-minutes = Demasiados intentos. Vuelva a intentarlo en { $minutes } minutos.
refused-unsupported-factor = Esta cuenta solo tiene un tipo de segundo factor que este sitio no conoce. Consulte a quien lo administra.
refused-has-factor = Esta cuenta ya tiene un segundo factor con este nombre o número.
refused-no-such-factor = Este segundo factor ya no está en su cuenta. Si lo estaba configurando, vuelva a empezar.
refused-keys-off = El segundo factor de esta cuenta es una llave de seguridad, y este sitio no las ha activado. Consulte a quien lo administra.
refused-factor-off = Este tipo de segundo factor está desactivado en Supabase. Use otro o consulte a quien administra este sitio.
refused-too-many-factors = Esta cuenta ya tiene el máximo de segundos factores. Quite uno primero.
refused-factor-name = Un nombre puede tener hasta 64 caracteres, en una sola línea.
refused-phone-number = No parece un número de teléfono con su código de país, como +44 7700 900123.
refused-wrong-key = No se ha aceptado esta llave de seguridad.
refused-challenge-over = Este intento ha caducado o ya se usó. Pida un código nuevo o vuelva a usar su llave.
refused-change-too-soon = Se acaba de pedir un cambio de dirección.
refused-text-too-soon = Se acaba de enviar un código a este teléfono. Espere un minuto antes de pedir otro.
refused-wrong-code = Este código es incorrecto o ha caducado.
refused-used-code = Este código ya se ha usado. Espere al siguiente.
refused-unfinished = Su enlace o código era correcto, pero no se pudo completar el inicio de sesión y ya no sirve. Vuelva a empezar dentro de un minuto.
refused-email-needed = Este enlace no se puede comprobar sin su dirección de correo. Escriba exactamente la dirección a la que se envió.
refused-emails-differ = Las dos direcciones de correo no coinciden. Vuelva a escribirlas; el enlace no se ha usado.
refused-link-of-other-email = Este enlace se envió a una dirección distinta de la que escribió y ya no sirve. Pida uno nuevo.
refused-dead-link = Este enlace ha caducado o ya se usó.
refused-other-browser = Este enlace solo funciona en el navegador que lo pidió. Pida uno nuevo aquí y ábralo en este navegador.
refused-sign-in-again = Su sesión ya no es válida para esto. Vuelva a iniciar sesión.
refused-stale-login = Inició sesión hace demasiado tiempo para hacer este cambio. Confirme que es usted.
refused-code-needed = Este cambio también necesita su segundo factor. Úselo y vuelva a escribir las dos contraseñas.
refused-other-account = Esta página se abrió para una cuenta distinta de la que tiene ahora la sesión iniciada. No se ha cambiado nada.
refused-wrong-password = La contraseña actual es incorrecta.
refused-current-password-needed = Ese formulario ya no era válido, quizá porque guardó una contraseña en otra pestaña. Para cambiarla ahora, escriba también la actual.
refused-weak-password = Esta contraseña es demasiado débil.
refused-password-too-long = Esta contraseña es demasiado larga. El límite es de 72 caracteres, y los que son como «ñ» cuentan el doble o más.
refused-same-password = La contraseña nueva debe ser distinta de la anterior.
refused-same-email = Esta ya es su dirección de correo.
refused-dead-change-link = Este enlace ya se usó o ha caducado. Si lo usó, confirme también el otro correo, si lo hay. Si no, pida un enlace nuevo.
refused-domain-not-admitted = Las direcciones de correo de este dominio no pueden iniciar sesión aquí.
refused-no-sso-provider = El SSO de la empresa no está configurado para el dominio de esta dirección de correo. Compruebe la dirección o inicie sesión de otra forma.
refused-other-sso-domain = Su empresa ha facilitado una dirección de correo que no pertenece al dominio que escribió. Empiece de nuevo con la dirección que tiene en su empresa. Si tampoco funciona, consulte a quien administra este sitio.
refused-sso-account = Usted inicia sesión a través de su empresa, que gestiona su dirección de correo y su contraseña.
refused-local-account = Esta es una cuenta local. Su contraseña la establece quien administra este sitio, y no tiene segundo factor.
refused-password-login-off = El inicio de sesión con contraseña está desactivado aquí, salvo para las cuentas locales. Si tiene una, revise el correo electrónico y la contraseña.
refused-captcha = El CAPTCHA no se superó o ha caducado. Complételo e inténtelo de nuevo.
refused-captcha-not-set-up = Supabase pide un CAPTCHA, pero este sitio no está configurado para mostrarlo. Avise a quien administra el sitio.
refused-unrecognized = Se ha rechazado por un motivo que este sitio no reconoce. Quien lo administra puede encontrarlo en el registro.
refused-not-offered = Esto no se ofrece aquí.

## Outages

unavailable-title = No disponible temporalmente
unavailable = Este servicio no está disponible temporalmente. Vuelva a intentarlo en un momento.
unavailable-not-delivered = Lo que envió no ha llegado. Para enviarlo de nuevo, vuelva atrás o recargue esta página.
unavailable-after-proof = Su enlace o código era correcto, pero un fallo del servicio interrumpió el inicio de sesión y ya no sirve. Vuelva a empezar dentro de un minuto.
unavailable-supabase = Supabase no está disponible, así que ahora no podemos comprobarlo. Vuelva a intentarlo en un momento.
unavailable-text = No se ha podido enviar el SMS. Si el número es correcto, inténtelo de nuevo en un momento.
waiting-title = Espere, por favor
waiting-text = Están llegando muchas personas a la vez, así que su turno puede tardar unos minutos. Deje esta página abierta: continuará por sí sola.
unavailable-change-unknown = Supabase no respondió, así que no se sabe si esto se aplicó. Compruébelo en un momento y, si no fue así, vuelva a intentarlo.
unavailable-password-unknown = Supabase no respondió, así que puede que su contraseña haya cambiado. Si es así, la sesión en sus otros dispositivos se cerrará cuando vuelvan a usarse. La próxima vez que inicie sesión, pruebe primero la nueva.
unavailable-after-change = El cambio se ha hecho, pero un fallo del servicio interrumpió los pasos siguientes. Revise su cuenta en un momento.

## Bad requests

problem-title = No ha funcionado
problem-too-large = La solicitud es demasiado grande. El límite es de 16 KiB.
problem-too-slow = La solicitud tardó demasiado en llegar.
problem-content-type = Envíe un formulario (application/x-www-form-urlencoded) o JSON (application/json).
problem-malformed = No se puede leer la solicitud. Debe ser un formulario o un objeto JSON, en UTF-8 válido.
problem-missing-field = Falta el campo «{ $field }».
problem-repeated-field = El campo «{ $field }» se envió más de una vez.
problem-not-text = El campo «{ $field }» debe ser texto.
problem-url-not-on-site = El campo «url» debe ser una ruta que empiece por «/» o una URL de este sitio.
problem-url-too-long = El campo «url» puede tener como máximo { $most } caracteres una vez codificado.
problem-lifetime = El campo «expires_in» debe ser de 1 a 86400 segundos (un día) o una duración como «15m».
problem-not-an-address = Eso no parece una dirección de correo electrónico.
problem-not-the-login-host = Este formulario solo se acepta en { $origin }. Continúe allí.
problem-host-not-set-up = La dirección { $host } no está configurada para iniciar sesión. Avise a quien la administra.
problem-hand-over = No se ha podido trasladar su sesión a este sitio. Vuelva a intentarlo.
problem-foreign-origin = Esta solicitud vino de otro sitio y se ha rechazado. Empiece en { $origin }.
problem-outdated-login-form = Ha iniciado o cerrado sesión desde que se abrió este formulario. Vuelva a escribir su contraseña.
problem-stale-form = Este formulario ha caducado o su navegador rechaza las cookies. Vuelva a abrirlo.
problem-incomplete-form = Este formulario está incompleto o desactualizado. Vuelva a rellenarlo.
problem-not-found = Esta página no existe.
problem-method = Esta URL solo admite { $allowed }.
problem-not-signed-in-frame = No ha iniciado sesión aquí, o la sesión ha terminado. Vuelva a cargar la página que contiene a esta.
problem-frame-cookie-dropped = Su navegador no guarda cookies para una página que se muestra dentro de otro sitio, así que no puede iniciar sesión aquí. En una pestaña propia sí funciona.
frame-own-tab = Abrir en una pestaña nueva
frame-maybe-no-cookies = Si eso no ayuda, puede que su navegador no guarde cookies para una página que se muestra dentro de otro sitio. Permítalas o use otro navegador.
problem-not-the-partner = Esta solicitud no vino de un sitio autorizado a iniciar su sesión aquí.
problem-not-signed-in = No ha iniciado sesión.
problem-incomplete-link = Este enlace está incompleto. Cópielo entero del correo o pida uno nuevo.
problem-not-begun-here = Este inicio de sesión tardó demasiado o empezó en otro navegador. Vuelva a empezar.
problem-provider = El proveedor no ha iniciado su sesión.
