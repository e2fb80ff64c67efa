# Traefik's own settings. The routes are in routes.yml.

global:
  checkNewVersion: false
  sendAnonymousUsage: false

entryPoints:
  websecure:
    address: ":443"
    http:
      tls: {}
      # Many servers read X_User_Id or X~User~Id as X-User-Id. This leaves letters, digits and hyphens.
      # Where Traefik refuses this, upgrade it to 3.7.12 or newer: do not delete it.
      aliasHeadersStrategy: delete
      # With these, Traefik and the app could disagree about which path was asked for.
      encodedCharacters:
        allowEncodedSlash: false
        allowEncodedBackSlash: false

providers:
  file:
    filename: /etc/traefik/routes.yml
