# Vestibule in front of an example app. See docs/docker.md.
#
#   docker/new-env SUPABASE_URL SUPABASE_ANON_KEY > .env
#   docker compose up --build

x-confined: &confined
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  nginx:
    <<: *confined
    image: nginxinc/nginx-unprivileged:1.30-alpine
    restart: unless-stopped
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ./docker/site.conf:/etc/nginx/conf.d/default.conf:ro
      - ./nginx/vestibule:/etc/nginx/vestibule:ro
    networks:
      app: {}
      auth: { ipv4_address: 172.29.53.2 }
    depends_on:
      app: { condition: service_healthy }
      vestibule: { condition: service_healthy }
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/auth/login"]
      interval: 10s

  app:
    <<: *confined
    image: nginxinc/nginx-unprivileged:1.30-alpine
    restart: unless-stopped
    volumes: ["./docker/app.conf:/etc/nginx/conf.d/default.conf:ro"]
    networks: [app, relay]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/"]
      interval: 10s

  # Its health check is in the Dockerfile.
  vestibule:
    <<: *confined
    build: .
    restart: unless-stopped
    # Long enough to finish a login that waits for its turn at Supabase.
    stop_grace_period: 45s
    environment:
      SUPABASE_URL: ${SUPABASE_URL:?run docker/new-env}
      SUPABASE_ANON_KEY: ${SUPABASE_ANON_KEY:?run docker/new-env}
      DATABASE_URL: postgres://service_login:${SERVICE_PASSWORD:?run docker/new-env}@postgres/vestibule?sslmode=disable
      VESTIBULE_SECRET: ${VESTIBULE_SECRET:?run docker/new-env}
      VESTIBULE_PUBLIC_URL: ${VESTIBULE_PUBLIC_URL:-http://localhost:8080}
      # nginx alone. The subnet would include the gateway, through which visitors may arrive.
      VESTIBULE_TRUSTED_PROXIES: 172.29.53.2/32
      VESTIBULE_RELAY_APPS: app:8080
      VESTIBULE_EMAIL_DOMAINS: ${VESTIBULE_EMAIL_DOMAINS:-}
      VESTIBULE_ALLOWED_HOSTS: ${VESTIBULE_ALLOWED_HOSTS:-}
      VESTIBULE_SIGNED_IDENTITY: ${VESTIBULE_SIGNED_IDENTITY:-}
    networks:
      auth: { ipv4_address: 172.29.53.3 }
      data: {}
      relay: {}
    depends_on:
      grant: { condition: service_completed_successfully }

  # The only service with the admin's database role and key. COMPOSE_PROFILES in .env turns it on.
  console:
    <<: *confined
    build: .
    command: [console]
    profiles: [console]
    restart: unless-stopped
    environment:
      SUPABASE_URL: ${SUPABASE_URL:?run docker/new-env}
      SUPABASE_ANON_KEY: ${SUPABASE_ANON_KEY:?run docker/new-env}
      VESTIBULE_SUPABASE_ADMIN_KEY: ${VESTIBULE_SUPABASE_ADMIN_KEY:-}
      VESTIBULE_ADMIN_DATABASE_URL: postgres://admin_login:${ADMIN_PASSWORD:-}@postgres/vestibule?sslmode=disable
      VESTIBULE_SECRET: ${VESTIBULE_SECRET:?run docker/new-env}
      VESTIBULE_PUBLIC_URL: ${VESTIBULE_PUBLIC_URL:-http://localhost:8080}
      VESTIBULE_TRUSTED_PROXIES: 172.29.53.2/32
      VESTIBULE_EMAIL_DOMAINS: ${VESTIBULE_EMAIL_DOMAINS:-}
      VESTIBULE_ALLOWED_HOSTS: ${VESTIBULE_ALLOWED_HOSTS:-}
      VESTIBULE_SIGNED_IDENTITY: ${VESTIBULE_SIGNED_IDENTITY:-}
      VESTIBULE_CONSOLE_URL: ${VESTIBULE_CONSOLE_URL:-}
      VESTIBULE_CONSOLE_LISTEN: 0.0.0.0:8001
    networks:
      auth: { ipv4_address: 172.29.53.4 }
      data: {}
    depends_on:
      grant: { condition: service_completed_successfully }
    healthcheck:
      # Any answer will do: without nginx's signed identity, it is a refusal.
      test: [CMD, curl, --silent, --output, /dev/null, "http://127.0.0.1:8001/console/"]

  postgres:
    image: postgres:17-alpine
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run docker/new-env}
      OWNER_PASSWORD: ${OWNER_PASSWORD:?run docker/new-env}
      SERVICE_PASSWORD: ${SERVICE_PASSWORD:?run docker/new-env}
      PURGE_PASSWORD: ${PURGE_PASSWORD:?run docker/new-env}
    volumes:
      - sessions:/var/lib/postgresql/data
      - ./docker/init.sql:/docker-entrypoint-initdb.d/init.sql:ro
    networks: [data]
    healthcheck:
      # Over TCP, which stays closed until init.sql has run.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]
      interval: 5s
      start_period: 30s

  migrate:
    <<: *confined
    build: .
    command: [migrate]
    environment:
      DATABASE_URL: postgres://owner_login:${OWNER_PASSWORD:?run docker/new-env}@postgres/vestibule?sslmode=disable
    networks: [data]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck: { disable: true }

  grant:
    <<: *confined
    image: postgres:17-alpine
    user: postgres
    command: [psql, --host=postgres, --username=owner_login, --set=ON_ERROR_STOP=1, --file=/grant.sql, vestibule]
    environment:
      PGPASSWORD: ${OWNER_PASSWORD:?run docker/new-env}
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:-}
    volumes: ["./docker/grant.sql:/grant.sql:ro"]
    networks: [data]
    depends_on:
      migrate: { condition: service_completed_successfully }

  purge:
    <<: *confined
    build: .
    restart: unless-stopped
    init: true
    entrypoint: [sh, -ec, "while true; do vestibule purge; touch /tmp/purged; sleep 900; done"]
    environment:
      DATABASE_URL: postgres://purge_login:${PURGE_PASSWORD:?run docker/new-env}@postgres/vestibule?sslmode=disable
    networks: [data]
    depends_on:
      grant: { condition: service_completed_successfully }
    healthcheck:
      test: [CMD-SHELL, "find /tmp/purged -mmin -30 | grep -q ."]
      interval: 30s

networks:
  app: {}
  auth:
    ipam:
      config: [{ subnet: 172.29.53.0/29 }]
  data:
    internal: true
  # Apart from `app`, or nginx could reach Vestibule there, from an address that is not trusted.
  relay:
    internal: true

volumes:
  sessions: {}
