# One app at https://app.example.com, with the login on the same host.
#
# Change the name, the certificate and the app's address. Vestibule runs with
#     VESTIBULE_PUBLIC_URL=https://app.example.com

http:
  routers:
    # The login page and the other account pages. The optional alias of /verify would show
    # the token to a page's scripts.
    vestibule:
      rule: Host(`app.example.com`) && PathPrefix(`/auth/`) && !PathPrefix(`/auth/verify`)
      middlewares: [own-headers-only]
      service: vestibule

    # Many apps serve /admin/ at /admin too.
    admin:
      rule: Host(`app.example.com`) && (Path(`/admin`) || PathPrefix(`/admin/`))
      middlewares: [own-headers-only, admins]
      service: app

    news:
      rule: Host(`app.example.com`) && PathPrefix(`/news/`) && !PathRegexp(`/\.\.[;\\]`)
      middlewares: [own-headers-only, optional]
      service: app

    # Some app servers read /public/..;/x as /x.
    public:
      rule: Host(`app.example.com`) && PathPrefix(`/public/`) && !PathRegexp(`/\.\.[;\\]`)
      middlewares: [own-headers-only, nobody]
      service: app

    # The longest rule wins, so this one takes what is left.
    app:
      rule: Host(`app.example.com`)
      middlewares: [own-headers-only, signed-in]
      service: app

  middlewares:
    # Anyone who is signed in.
    signed-in:
      forwardAuth:
        address: http://127.0.0.1:8000/forward-auth
        trustForwardHeader: false
        # Each replaces what the client sent. Cookie comes back without Vestibule's own cookies.
        authResponseHeaders: &identity
          - X-User-Id
          - X-User-Email
          - X-User-Role
          - X-User-Name
          - X-User-Claims
          - X-Tenant-Id
          - X-Access-Token
          - X-Vestibule-Identity
          - Cookie

    # Administrators only.
    admins:
      forwardAuth:
        address: http://127.0.0.1:8000/forward-auth/role=admin
        trustForwardHeader: false
        authResponseHeaders: *identity

    # Everyone, with identity headers for those who are signed in.
    optional:
      forwardAuth:
        address: http://127.0.0.1:8000/forward-auth/optional
        trustForwardHeader: false
        authResponseHeaders: *identity

    # Everyone, even while Vestibule is down. The session cookie goes with all the others.
    nobody:
      headers:
        customRequestHeaders:
          X-User-Id: ""
          X-User-Email: ""
          X-User-Role: ""
          X-User-Name: ""
          X-User-Claims: ""
          X-Tenant-Id: ""
          X-Access-Token: ""
          X-Vestibule-Identity: ""
          Cookie: ""

    # Vestibule believes these from a proxy, and Traefik does not set them.
    own-headers-only:
      headers:
        customRequestHeaders:
          X-Original-URI: ""
          X-Original-Method: ""
          X-Request-Id: ""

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
