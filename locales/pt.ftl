### Portuguese, as written in Brazil. Translated from en.ftl by a language model; no native speaker has reviewed it.
### It says “você”.

## Shared

continue = Continuar
cancel = Cancelar
to-login = Ir para o login
request-id = Solicitação
ask-for-help = Se precisar de ajuda, fale com quem administra este site.
signed-in-as = Você entrou como { $who }.
field-email = Endereço de e-mail
field-email-again = Repita o endereço de e-mail
field-password = Senha
field-code = Código
field-remember = { $days ->
    [0] Manter a sessão aberta
    [one] Manter a sessão aberta por um dia
   *[other] Manter a sessão aberta por { $days } dias
}
back-to-login = Voltar ao login

## Signing in and out

login-title = Entrar
login-submit = Entrar
login-done = Sessão iniciada.
login-cookie-dropped = Você entrou, mas seu navegador não guardou o cookie que comprova isso. Permita os cookies deste site e entre novamente.
logout-title = Sair?
logout-submit = Sair
logout-done = Sessão encerrada.
logout-failed = Sua sessão continua aberta, porque não é possível sair agora. Tente novamente daqui a pouco.
login-prove-again = Para continuar, confirme que é você: entre novamente como { $who }.
login-signed-out = Você saiu.
login-forgot = Esqueceu sua senha?
login-or = ou
login-by-mail = Receber um link por e-mail
login-with = Continuar com { $provider }
social-title = Entrar com { $provider }?
social-text = Um link trouxe você até aqui. Continue apenas se quiser entrar neste site.
login-by-sso = Continuar com o SSO da empresa
sso-title = SSO da empresa
sso-text = Informe seu e-mail de trabalho para ir à página de login da sua empresa.
sso-too-slow = O login na sua empresa demorou demais ou já tinha sido concluído. Comece de novo.
login-no-account = Ainda não tem conta?
captcha-waiting = Conclua o CAPTCHA e este formulário será enviado. Com uma conta local, basta pressionar o botão de novo.
captcha-unavailable = Não foi possível carregar o CAPTCHA. Ele precisa de JavaScript e não pode estar bloqueado. Uma conta local pode entrar sem ele.

webauthn-cancelled = A operação foi cancelada ou demorou demais. Tente novamente quando quiser.
webauthn-duplicate = Este dispositivo ou esta chave já está configurado para a sua conta.
webauthn-failed = Não funcionou neste navegador. Tente novamente ou use outro método.
webauthn-unavailable = Para isso, é preciso JavaScript e um navegador compatível com chaves de acesso e chaves de segurança.

login-by-passkey = Entrar com uma chave de acesso
passkeys-title = Chaves de acesso
passkeys-manage = Gerenciar chaves de acesso
passkeys-text = Com uma chave de acesso, você entra com a digital, o rosto ou o bloqueio de tela, sem senha.
passkey-new-name = Nome da nova chave de acesso (opcional)
passkey-add = Adicionar uma chave de acesso
passkey-rename = Renomear
passkey-save = Salvar
passkey-added-on = Adicionada em { $date }
passkey-used-on = Último uso em { $date }
passkey-added = A chave de acesso foi adicionada.
passkey-renamed = A chave de acesso foi renomeada.
passkey-remove-title = Remover esta chave de acesso?
passkey-remove-text = Remover uma chave de acesso encerra as outras sessões e os tokens pessoais criados com ela.
passkey-removed = A chave de acesso foi removida e não serve mais para entrar. Você também pode apagá-la do seu dispositivo.
passkeys-remain = Sua senha foi alterada, mas estas chaves de acesso ainda abrem sua conta. Remova as que você não reconhece.
refused-wrong-passkey = Esta chave de acesso não funciona aqui. Talvez tenha sido removida da conta. Entre de outra forma.
refused-dead-challenge = A operação demorou demais ou foi iniciada em outro navegador. Tente novamente.
refused-passkey-not-added = Não foi possível verificar a chave de acesso, e ela não foi adicionada. Se isso se repetir, avise quem administra este site.
refused-too-many-passkeys = Esta conta já tem o máximo de chaves de acesso. Remova uma primeiro.
refused-no-such-passkey = Esta chave de acesso não está mais na sua conta.
refused-passkey-name = Um nome deve ter de 1 a 120 caracteres em uma só linha. Letras acentuadas, outras escritas e emojis contam como vários.
refused-step-up-needed = Esta alteração exige primeiro o seu segundo fator.

## Mail

magic-title = Entrar por e-mail
magic-text = Enviaremos um link, então você não precisa de senha.
recover-title = Redefinir sua senha
recover-text = Enviaremos um link para você escolher uma nova senha.
signup-title = Criar uma conta
signup-submit = Criar conta
signup-done-title = Agora é só entrar
signup-done-text = Se { $email } não tinha conta, agora tem. Caso contrário, a senha continua a mesma.
mail-submit = Enviar o link
link-retry = Tentar novamente
mail-again = Pedir um novo link
mail-sent-title = Confira seu e-mail
mail-sent-text = Se { $email } puder entrar aqui, um e-mail está a caminho. Abra o link neste navegador ou digite o código, se houver um.
mail-sent-signup = Se { $email } ainda não tiver conta, um e-mail está a caminho. Abra o link neste navegador ou digite o código, se houver um.
mail-sent-nothing = Não chegou nada? Olhe na pasta de spam e espere um minuto antes de pedir de novo.
mail-too-soon = Um e-mail para este endereço foi pedido há pouco. Use esse ou peça de novo em { $seconds } s.
mail-in-doubt = O Supabase não respondeu, então não sabemos se o e-mail foi enviado. Se nenhum chegar, peça de novo em um minuto.
mail-invited = Recebeu um convite, mas nunca entrou? Peça seu link aqui.
confirm-sign-in = Concluir o login
confirm-sign-up = Confirme seu endereço de e-mail
confirm-invitation = Aceite seu convite
confirm-text = Você entrará na conta para a qual o e-mail foi enviado. Continue apenas se esse e-mail era para você.
confirm-maybe-spent = A última tentativa pode já ter usado este link.
confirm-replaces = Se continuar, essa sessão será encerrada.
dead-link-title = Este link não funciona mais
dead-link-be-quick = Peça um novo e abra-o em até cinco minutos.
dead-link-sign-up = Se você já o abriu antes, seu endereço está confirmado e você pode entrar.
email-title = Alterar seu endereço de e-mail
email-present = Endereço de e-mail atual
email-new = Novo endereço de e-mail
email-text = Nada muda até você confirmar por e-mail.
email-sent = Se { $email } não tiver conta aqui, enviamos um e-mail para esse endereço e, normalmente, outro para o seu endereço atual. Abra o link de cada um ou digite o código, se houver.
email-same-browser = Abra neste navegador o e-mail enviado ao novo endereço. Caso contrário, sua sessão será encerrada e você terá de verificar esse endereço mais uma vez.
email-code-of = Código do e-mail enviado para
email-confirm-text = Quem recebe os e-mails do novo endereço poderá depois entrar na conta. Confirme apenas se foi você quem pediu.
email-confirm-submit = Confirmar a alteração
email-one-confirmed = Um endereço está confirmado. Agora abra o link do e-mail enviado ao outro, ou digite o código dele.
email-unknown = Se o link ainda era válido, ele foi aceito. Quando você tiver aberto o link de cada e-mail, sua conta terá o novo endereço.
email-changed = O endereço de e-mail foi alterado. A partir de agora, entre como { $email }.

## Passwords

password-change-title = Alterar sua senha
password-choose-title = Escolha uma senha
password-current = Senha atual
password-new = Nova senha
password-text = A sessão será encerrada nos seus outros dispositivos.
password-submit = Salvar senha
password-verify = Para concluir a verificação do seu endereço de e-mail, digite sua senha para mantê-la ou escolha uma nova.
password-none = Remover minha senha e entrar por e-mail
password-skip = Prefiro entrar por e-mail
password-keep = Marque o que é seu. As chaves de acesso não marcadas são removidas.
password-later = Agora não
password-unknown = Esqueceu ou nunca teve uma?
password-changed = Sua senha foi alterada e a sessão foi encerrada nos seus outros dispositivos.
password-saved = Sua senha foi salva.
password-removed = Sua conta não tem senha. A partir de agora, entre por e-mail.
rule-length = Ela precisa ter pelo menos { $least } caracteres.
rule-longer = Ela precisa ser mais longa.
rule-characters = Ela precisa conter: { $kinds }.
list-separator = { ", " }
rule-mixed = Ela precisa de mais tipos de caracteres, como maiúsculas, números e símbolos.
rule-leaked = Ela aparece em um vazamento de dados.
rule-letter = uma letra
rule-lower-case = uma letra minúscula
rule-upper-case = uma letra maiúscula
rule-digit = um número
rule-symbol = um símbolo

## Second factor

mfa-title = Verificação em duas etapas
mfa-account = Conta: { $who }
mfa-code-text = Digite o código de seis dígitos do seu aplicativo autenticador.
mfa-authenticator = Aplicativo autenticador
mfa-security-key = Chave de segurança
mfa-phone = Telefone
mfa-key-text = Tenha sua chave de segurança à mão. O navegador vai pedi-la.
mfa-phone-text = Vamos enviar um código por SMS.
mfa-text-sent = Digite o código que enviamos para { $number }.
mfa-use-app = Usar um aplicativo autenticador
mfa-use-key = Usar uma chave de segurança
mfa-send-text = Enviar um código para { $number }
mfa-send-again = Enviar um novo código
mfa-submit = Verificar
mfa-lost = Perdeu seu segundo fator? Fale com quem administra este site.
mfa-off-text = Proteja sua conta com uma segunda etapa a cada login. Algumas páginas só abrem com ela.
mfa-first-text = Configurar um segundo fator encerra a sessão nos seus outros dispositivos.
mfa-on-text = Cada login pede um destes, até você remover o último. Um de reserva permite entrar se você perder outro.
mfa-set-up = Configurar um aplicativo autenticador
mfa-set-up-key = Configurar uma chave de segurança
mfa-set-up-phone = Configurar códigos por SMS
mfa-number = Número de telefone
mfa-number-hint = Comece com + e o código do país. Vamos enviar um código para esse número.
mfa-name = Nome (opcional)
mfa-name-hint = Ajuda a distinguir este fator dos outros.
mfa-scan = Escaneie isto com seu aplicativo autenticador. Se uma tentativa não concluída deixou uma entrada lá, apague-a.
mfa-qr-code = Código QR da chave abaixo
mfa-key = Ou digite nele esta chave:
mfa-first-code = Código que o aplicativo mostra
mfa-remove = Remover
mfa-remove-title = Remover este segundo fator?
mfa-remove-text = Remover um deles encerra a sessão nos seus outros dispositivos.
mfa-remove-last = Este é o único segundo fator que lhe resta. Sem ele, o login não tem segunda etapa, e as páginas que exigem uma ficam fechadas.
mfa-removed = O segundo fator foi removido.
mfa-added = O segundo fator foi configurado.

## Account

account-title = Sua conta
account-name = Nome
account-role = Função
account-change = Alterar senha
account-change-email = Alterar endereço
account-email-pending = A alteração para { $email } ainda não foi totalmente confirmada.
account-mfa-used = Usada nesta sessão
account-mfa-unused = Não usada nesta sessão
account-manage = Gerenciar
account-back = Voltar ao site
account-sign-ins = Logins recentes
devices-title = Seus dispositivos
devices-this = Este dispositivo
devices-last-seen = Última atividade
devices-signed-in-from = Login feito de
devices-unknown-browser = Navegador desconhecido
devices-sign-out-others = Sair de todos os outros dispositivos
devices-signed-out = A sessão foi encerrada lá.

## Personal tokens

tokens-title = Tokens pessoais
tokens-text = Um token permite que um programa, como o git, aja em seu nome neste site. Mantenha-o tão secreto quanto uma senha.
tokens-new = Novo token
tokens-name = Nome
tokens-life = Válido por
tokens-days = { $days ->
    [one] Um dia
   *[other] { $days } dias
}
tokens-read-only = Somente leitura
tokens-submit = Entrar novamente e criar
tokens-log-in = Para criar o token “{ $name }”, confirme que é você: entre novamente.
tokens-made-title = Seu novo token
tokens-made-text = Copie o token “{ $name }” agora. Depois que você clicar em “Concluído”, ou após cinco minutos, não será possível vê-lo de novo.
tokens-made-use = Informe-o ao seu programa como senha, com qualquer nome de usuário, ou como token Bearer.
tokens-done = Concluído
tokens-not-made = Não há token para mostrar. Cada um é mostrado só por pouco tempo, no navegador que o pediu. Se o seu está na lista e você não tem uma cópia, revogue-o e crie outro.
tokens-last-used = Último uso
tokens-unused = Nunca usado
tokens-valid-until = Válido até
tokens-revoke = Revogar
tokens-revoke-title = Revogar este token?
tokens-revoke-text = Os programas que o usam perdem o acesso na hora.
tokens-revoked = O token foi revogado.
tokens-end-with-password = Seus tokens pessoais serão revogados.
tokens-end-with-first-factor = Configurar um segundo fator revoga seus tokens pessoais, e você precisará de novos.
tokens-end-with-factor = Removê-lo revoga seus tokens pessoais, exceto os criados com outro tipo de segundo fator.
forbidden-read-only = Este token só permite leitura.
refused-token-of-other-user = Essa não é a conta que pediu o token. Nenhum token foi criado.
refused-token-name-taken = Você já tem um token com este nome. Revogue-o ou escolha outro nome.
refused-too-many-tokens = Você já tem { $most } tokens, que é o limite. Revogue um primeiro.
problem-token-name = Um token precisa de um nome com no máximo { $most } caracteres, em uma só linha.
problem-token-life = Escolha na lista por quanto tempo o token é válido.

## Not allowed

forbidden-title = Sem acesso
forbidden-text = Esta conta não pode abrir esta página.
forbidden-not-a-member = Você não é membro aqui. Peça a um membro que adicione você.
forbidden-role-too-low = Sua função aqui não basta para isso. Peça uma mais alta.
forbidden-other-account = Usar outra conta

## A quota

over-quota-title = Cota esgotada
over-quota-text = Você esgotou sua cota para isso.
retry-in-minutes = Tente novamente em { $minutes } minutos.
retry-in-hours = Tente novamente em { $hours } horas.
retry-in-days = Tente novamente em { $days } dias.

## Refusals

refused-credentials = O endereço de e-mail ou a senha estão incorretos.
refused-unconfirmed = Este endereço de e-mail ainda não foi confirmado. Abra o link do e-mail que você recebeu.
refused-mail-needed = Para entrar assim, primeiro comprove por e-mail que este endereço é seu. Use “Esqueceu sua senha?” na página de login. Lá você pode manter sua senha.
refused-unknown-linked-account = Uma conta vinculada que você não marcou ainda pode entrar como você. Se ela não for sua, peça ao administrador do site que a remova.
refused-second-factor = Esta conta exige um segundo fator, então a senha não basta.
refused-jwt = Este login não é válido, expirou ou já foi usado. Abra esta página novamente pelo site de onde você veio.
refused-not-admitted = Esta conta não pode entrar aqui.
refused-not-invited = Esta conta não foi convidada. Peça um convite a quem administra este site.
refused-too-many-groups = Esta conta está em grupos demais para entrar aqui, ou os nomes deles são longos demais. Fale com quem administra este site.
refused-account-too-large = Esta conta tem dados demais para entrar aqui, por exemplo no perfil. Fale com quem administra este site.
refused-busy = Há gente demais fazendo isso ao mesmo tempo, então é preciso esperar.
retry-in-seconds = Tente novamente em { $seconds } s.
retry-in-minutes-and-seconds = Tente novamente em { $time }.
refused-too-many = Muitas tentativas. Tente novamente daqui a pouco.
refused-too-many-minutes = Muitas tentativas. Tente novamente em { $minutes } minutos.
refused-unsupported-factor = Esta conta só tem um tipo de segundo fator que este site não conhece. Fale com quem o administra.
refused-has-factor = Esta conta já tem um segundo fator com este nome ou número.
refused-no-such-factor = Este segundo fator não está mais na sua conta. Se você o estava configurando, comece de novo.
refused-keys-off = O segundo fator desta conta é uma chave de segurança, e este site não as ativou. Fale com quem o administra.
refused-factor-off = Este tipo de segundo fator está desativado no Supabase. Use outro ou fale com quem administra este site.
refused-too-many-factors = Esta conta já tem o máximo de segundos fatores. Remova um primeiro.
refused-factor-name = Um nome pode ter até 64 caracteres, em uma só linha.
refused-phone-number = Isso não parece um número de telefone com o código do país, como +44 7700 900123.
refused-wrong-key = Esta chave de segurança não foi aceita.
refused-challenge-over = Esta tentativa expirou ou já foi usada. Peça um novo código ou use sua chave novamente.
refused-change-too-soon = Uma alteração de endereço acabou de ser pedida.
refused-text-too-soon = Um código acabou de ser enviado para este telefone. Aguarde um minuto antes de pedir outro.
refused-wrong-code = Este código está incorreto ou expirou.
refused-used-code = Este código já foi usado. Espere o próximo.
refused-unfinished = Seu link ou código estava correto, mas o login não pôde ser concluído e ele não vale mais. Recomece daqui a um minuto.
refused-email-needed = Este link não pode ser verificado sem o endereço de e-mail. Digite exatamente o endereço para o qual ele foi enviado.
refused-emails-differ = Os dois endereços de e-mail são diferentes. Digite-os novamente; o link não foi usado.
refused-link-of-other-email = Este link foi enviado para um endereço diferente do que você digitou e não vale mais. Peça um novo.
refused-dead-link = Este link expirou ou já foi usado.
refused-other-browser = Este link só funciona no navegador que o pediu. Peça um novo aqui e abra-o neste navegador.
refused-sign-in-again = Seu login não é mais válido para isso. Entre novamente.
refused-stale-login = Você entrou há tempo demais para fazer esta alteração. Confirme que é você.
refused-code-needed = Esta alteração também exige seu segundo fator. Use-o e digite as duas senhas novamente.
refused-other-account = Esta página foi aberta para uma conta diferente da que está conectada agora. Nada foi alterado.
refused-wrong-password = A senha atual está incorreta.
refused-current-password-needed = Esse formulário estava desatualizado, talvez porque você salvou uma senha em outra aba. Para alterá-la agora, digite também a atual.
refused-weak-password = Esta senha é muito fraca.
refused-password-too-long = Esta senha é longa demais. O limite é de 72 caracteres, e aqueles como “ç” contam em dobro ou mais.
refused-same-password = A nova senha precisa ser diferente da antiga.
refused-same-email = Este já é o seu endereço de e-mail.
refused-dead-change-link = Este link já foi usado ou expirou. Se você o usou, confirme também o outro e-mail, se houver. Caso contrário, peça um novo link.
refused-domain-not-admitted = Endereços de e-mail deste domínio não podem entrar aqui.
refused-no-sso-provider = O SSO da empresa não está configurado para o domínio deste e-mail. Confira o endereço ou entre de outra forma.
refused-other-sso-domain = Sua empresa identificou você com um e-mail que não pertence ao domínio informado. Comece de novo com o endereço que você tem na empresa. Se também não funcionar, fale com quem administra este site.
refused-sso-account = Você entra por meio da sua empresa, que gerencia seu e-mail e sua senha.
refused-local-account = Esta é uma conta local. Quem administra este site define a senha, e ela não tem segundo fator.
refused-password-login-off = O login com senha está desativado aqui, exceto para contas locais. Se você tem uma, confira o endereço de e-mail e a senha.
refused-captcha = O CAPTCHA não foi concluído ou expirou. Conclua-o e tente de novo.
refused-captcha-not-set-up = O Supabase pede um CAPTCHA, mas este site não está configurado para exibi-lo. Avise quem administra o site.
refused-unrecognized = Isso foi recusado por um motivo que este site não reconhece. Quem o administra pode encontrá-lo no log.
refused-not-offered = Isso não é oferecido aqui.

## Outages

unavailable-title = Temporariamente indisponível
unavailable = Este serviço está temporariamente indisponível. Tente novamente daqui a pouco.
unavailable-not-delivered = O que você enviou não chegou. Para enviar de novo, volte ou recarregue esta página.
unavailable-after-proof = Seu link ou código estava correto, mas uma falha interrompeu o login e ele não vale mais. Recomece daqui a um minuto.
unavailable-supabase = O Supabase está indisponível, então não podemos verificar isso agora. Tente novamente daqui a pouco.
unavailable-text = Não foi possível enviar o SMS. Se o número estiver certo, tente novamente em instantes.
waiting-title = Aguarde
waiting-text = Há muita gente chegando ao mesmo tempo, então a sua vez pode demorar alguns minutos. Deixe esta página aberta: ela continua sozinha.
unavailable-change-unknown = O Supabase não respondeu, então não se sabe se isso teve efeito. Verifique daqui a pouco e, se não teve, tente novamente.
unavailable-password-unknown = O Supabase não respondeu, então sua senha pode ter sido alterada. Se foi, a sessão nos seus outros dispositivos será encerrada no próximo uso. No próximo login, tente primeiro a nova senha.
unavailable-after-change = A alteração foi feita, mas uma falha no serviço interrompeu as etapas seguintes. Verifique sua conta daqui a pouco.

## Bad requests

problem-title = Não deu certo
problem-too-large = A solicitação é grande demais. O limite é de 16 KiB.
problem-too-slow = A solicitação demorou demais para chegar.
problem-content-type = Envie um formulário (application/x-www-form-urlencoded) ou JSON (application/json).
problem-malformed = Não é possível ler a solicitação. Ela precisa ser um formulário ou um objeto JSON, em UTF-8 válido.
problem-missing-field = Falta o campo “{ $field }”.
problem-repeated-field = O campo “{ $field }” foi enviado mais de uma vez.
problem-not-text = O campo “{ $field }” precisa ser texto.
problem-url-not-on-site = O campo “url” precisa ser um caminho que comece com “/” ou uma URL deste site.
problem-url-too-long = O campo “url” pode ter no máximo { $most } caracteres depois de codificado.
problem-lifetime = O campo “expires_in” precisa ser de 1 a 86400 segundos (um dia) ou uma duração como “15m”.
problem-not-an-address = Isso não parece um endereço de e-mail.
problem-not-the-login-host = Este formulário só é aceito em { $origin }. Continue por lá.
problem-host-not-set-up = O endereço { $host } não está configurado para login. Avise quem o administra.
problem-hand-over = Não foi possível transferir o seu login para este site. Tente novamente.
problem-foreign-origin = Esta solicitação veio de outro site e foi recusada. Comece em { $origin }.
problem-outdated-login-form = Você entrou ou saiu depois que este formulário foi aberto. Digite sua senha novamente.
problem-stale-form = Este formulário expirou ou seu navegador recusa cookies. Abra-o novamente.
problem-incomplete-form = Este formulário está incompleto ou desatualizado. Preencha-o novamente.
problem-not-found = Esta página não existe.
problem-method = Esta URL só aceita { $allowed }.
problem-not-signed-in-frame = Você não entrou aqui, ou a sessão terminou. Recarregue a página que contém esta.
problem-frame-cookie-dropped = Seu navegador não guarda cookies de uma página exibida dentro de outro site, então não é possível entrar aqui. Em uma aba própria funciona.
frame-own-tab = Abrir em uma nova aba
frame-maybe-no-cookies = Se isso não ajudar, talvez seu navegador não guarde cookies de uma página exibida dentro de outro site. Permita-os ou use outro navegador.
problem-not-the-partner = Esta solicitação não veio de um site autorizado a conectar você aqui.
problem-not-signed-in = Você não fez login.
problem-incomplete-link = Este link está incompleto. Copie-o inteiro do e-mail ou peça um novo.
problem-not-begun-here = Este login demorou demais ou começou em outro navegador. Comece de novo.
problem-provider = O provedor não autorizou seu login.
