# Traefik's own settings. The routes are in routes.yml.

global:
  checkNewVersion: false
  sendAnonymousUsage: false

entryPoints:
  websecure:
    address: ":443"
    http:
      tls: {}
      # Many frameworks read X_User_Id and X.User.Id as X-User-Id.
      aliasHeadersStrategy: delete
      # With these, Traefik and the app could disagree about which path was asked for.
      encodedCharacters:
        allowEncodedSlash: false
        allowEncodedBackSlash: false

providers:
  file:
    filename: /etc/traefik/routes.yml
