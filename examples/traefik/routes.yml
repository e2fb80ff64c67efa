# One app at https://app.example.com, with the login on the same host.
#
# Change the name, the certificate and the app's address. Vestibule runs with
#     VESTIBULE_PUBLIC_URL=https://app.example.com

http:
  routers:
    # The login page and the other account pages.
    vestibule:
      rule: Host(`app.example.com`) && PathPrefix(`/auth/`)
      middlewares: [own-headers-only]
      service: vestibule

    # Many apps also serve /admin/x at /Admin/x and /admin;a/x.
    admin:
      rule: Host(`app.example.com`) && PathRegexp(`(?i)^/admin(?:[^\w-]|$)`)
      middlewares: [protected, admins]
      service: app

    news:
      rule: Host(`app.example.com`) && PathPrefix(`/news/`)
      middlewares: [protected, optional]
      service: app

    public:
      rule: Host(`app.example.com`) && PathPrefix(`/public/`)
      middlewares: [nobody]
      service: app

    # Vestibule's tokens begin with "vsk1." or "vsp1.", and HTTP Basic has that in base64.
    public-with-a-token:
      rule: >-
        Host(`app.example.com`) && PathPrefix(`/public/`) && HeaderRegexp(`Authorization`,
        `\bvs[kp]1\.|^(?i:basic)\s.*(?:dnN[rw]MS[4-7]|[HXn3]Zz(?:az|cD)Eu|2c(?:2s|3A)xL[g-v])`)
      middlewares: [nobody, no-authorization]
      service: app

    # The longest rule wins, so this one takes what is left.
    app:
      rule: Host(`app.example.com`)
      middlewares: [protected, signed-in]
      service: app

    # An h2c tunnel would carry further requests past every check, and Traefik 3.7.12 opens one.
    tunnel:
      rule: HeaderRegexp(`Upgrade`, `(?i)h2c`)
      priority: 10000
      middlewares: [refuse]
      service: noop@internal

    # Some app servers read /public/..;/admin, /;a/admin or /\admin as /admin.
    ambiguous:
      rule: PathRegexp(`(?i)/(?:\.\.?(?:[;\\]|%3b)|(?:;|%3b)[^/]*/|\\)`)
      priority: 10000
      middlewares: [refuse]
      service: noop@internal

  middlewares:
    # Anyone who is signed in.
    signed-in:
      forwardAuth:
        address: http://127.0.0.1:8000/forward-auth
        trustForwardHeader: false
        # All that Vestibule reads. It hangs up on too many headers, and Traefik might then say 500.
        authRequestHeaders: &evidence
          - Accept
          - Accept-Language
          - Access-Control-Request-Method
          - Authorization
          - Content-Type
          - Cookie
          - Origin
          - Sec-Fetch-Mode
          - Sec-Fetch-Site
          - Sec-WebSocket-Key
          - Sec-WebSocket-Version
          - Upgrade-Insecure-Requests
          - User-Agent
          - X-HTTP-Method
          - X-HTTP-Method-Override
          - X-Method-Override
          - X-Requested-With
        # Each replaces what the client sent.
        authResponseHeaders: &identity
          - X-User-Id
          - X-User-Email
          - X-User-Role
          - X-User-Groups
          - X-User-Name
          - X-User-Claims
          - X-Tenant-Id
          - X-Resource-Role
          - X-Vestibule-Caller
          - X-Access-Token
          - X-Vestibule-Identity
          # These come back without Vestibule's own cookies and tokens.
          - Cookie
          - Authorization

    # Administrators only.
    admins:
      forwardAuth:
        address: http://127.0.0.1:8000/forward-auth/role=admin
        trustForwardHeader: false
        authRequestHeaders: *evidence
        authResponseHeaders: *identity

    # Everyone, with identity headers for those who are signed in.
    optional:
      forwardAuth:
        address: http://127.0.0.1:8000/forward-auth/optional
        trustForwardHeader: false
        authRequestHeaders: *evidence
        authResponseHeaders: *identity

    # Removes what a client could name itself with. The next two do so too.
    own-headers-only:
      headers:
        customRequestHeaders: &removed
          # Only Vestibule sets these.
          X-User-Id: ""
          X-User-Email: ""
          X-User-Role: ""
          X-User-Groups: ""
          X-User-Name: ""
          X-User-Claims: ""
          X-Tenant-Id: ""
          X-Resource-Role: ""
          X-Vestibule-Caller: ""
          X-Access-Token: ""
          X-Vestibule-Identity: ""
          # Only a proxy sets these, and Traefik does not.
          Forwarded: ""
          X-Original-URI: ""
          X-Original-Method: ""
          X-Original-URL: ""
          X-Rewrite-URL: ""
          X-Request-Id: ""
          # It would mark a request to Vestibule for the relay.
          X-Vestibule-Ticket: ""
          # Other auth proxies name the user in these, so some apps believe them.
          Remote-User: ""
          Remote-Email: ""
          Remote-Name: ""
          Remote-Groups: ""
          X-Remote-User: ""
          X-Remote-Email: ""
          X-Remote-Group: ""
          X-Remote-Groups: ""
          X-WebAuth-User: ""
          X-WebAuth-Email: ""
          X-WebAuth-Name: ""
          X-WebAuth-FullName: ""
          X-WebAuth-Role: ""
          X-WebAuth-Groups: ""
          X-Forwarded-User: ""
          X-Forwarded-Login: ""
          X-Forwarded-Email: ""
          X-Forwarded-Name: ""
          X-Forwarded-Groups: ""
          X-Forwarded-Preferred-Username: ""
          X-Forwarded-Access-Token: ""
          X-Auth-Request-User: ""
          X-Auth-Request-Email: ""
          X-Auth-Request-Groups: ""
          X-Auth-Request-Preferred-Username: ""
          X-Auth-Request-Access-Token: ""
          X-Authentik-Username: ""
          X-Authentik-Email: ""
          X-Authentik-Name: ""
          X-Authentik-Groups: ""
          X-Authentik-Uid: ""
          X-Pomerium-Claim-Email: ""
          X-Pomerium-Claim-Groups: ""
          X-Vouch-User: ""
          Tailscale-User-Login: ""
          Cf-Access-Authenticated-User-Email: ""
          X-Goog-Authenticated-User-Email: ""
          X-Goog-Authenticated-User-Id: ""
          X-Amzn-Oidc-Identity: ""
          X-Ms-Client-Principal: ""
          X-Ms-Client-Principal-Id: ""
          X-Ms-Client-Principal-Name: ""
          X-Auth-CouchDB-UserName: ""
          X-Auth-CouchDB-Roles: ""
          X-Proxy-User: ""
          X-Proxy-Roles: ""
          X-User: ""
          X-Username: ""
          X-Email: ""
          X-Auth-User: ""
          X-Auth-Username: ""
          X-Auth-Email: ""
          X-Authenticated-User: ""

    # Goes before each forwardAuth, so that no cache reuses an answer without a check. Traefik can
    # only replace the app's header, and anything less could weaken it.
    protected:
      headers:
        customRequestHeaders: *removed
        customResponseHeaders:
          Cache-Control: private, no-store

    # Everyone, even while Vestibule is down. The session cookie goes with all the others.
    nobody:
      headers:
        customRequestHeaders:
          <<: *removed
          Cookie: ""

    no-authorization:
      headers:
        customRequestHeaders:
          Authorization: ""

    # No client has this address.
    refuse:
      ipAllowList:
        sourceRange: [255.255.255.255/32]
        rejectStatusCode: 400

  services:
    vestibule:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:8000
    app:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:3000

tls:
  certificates:
    - certFile: /etc/letsencrypt/live/app.example.com/fullchain.pem
      keyFile: /etc/letsencrypt/live/app.example.com/privkey.pem
