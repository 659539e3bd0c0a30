# Lanyard on MongoDB at http://localhost:8000, and the mail that it sends at http://localhost:8025.
#
#   docker compose up --build --detach --wait
#   docker compose exec lanyard lanyard first-admin
#
# Set the variables below in a .env file beside this one; docs/deployment.md lists them. MongoDB
# takes its password at its first start only, and the password goes into a URL, so use letters and
# digits.
name: lanyard

services:
  lanyard:
    build: .
    image: ${LANYARD_IMAGE:-}
    restart: unless-stopped
    ports: ["127.0.0.1:8000:8000"]
    environment:
      LANYARD_PUBLIC_URL: ${LANYARD_PUBLIC_URL:-http://localhost:8000}
      LANYARD_COOKIE_DOMAIN: ${LANYARD_COOKIE_DOMAIN:-}
      # Caddy below is in this subnet, and a proxy on the host arrives by its gateway.
      LANYARD_TRUSTED_PROXIES: ${LANYARD_SUBNET:-172.29.80.0/24},${LANYARD_TRUSTED_PROXIES:-}
      LANYARD_DATABASE_URL: mongodb://lanyard:${MONGO_PASSWORD:-trialonly}@mongo/lanyard?authSource=admin
      LANYARD_BACKUP_FOLDER: /lanyard/backups
      # These have no defaults, since a value here locks the setting in the console.
      LANYARD_SMTP_URL: ${LANYARD_SMTP_URL:-}
      LANYARD_MAIL_FROM: ${LANYARD_MAIL_FROM:-}
    volumes:
      - data:/lanyard/data
      - keys:/lanyard/keys
      - backups:/lanyard/backups
      - type: bind
        source: ${LANYARD_SETTINGS:-./packaging/compose/mail-catcher.toml}
        target: /lanyard/lanyard.toml
        read_only: true
        # A misspelt name would otherwise be made, as a folder.
        bind: { create_host_path: false }
    read_only: true
    tmpfs: ["/tmp:mode=1777,size=512m"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    depends_on:
      mongo: { condition: service_healthy }
      mail: { condition: service_started }

  # No port is published: only Lanyard reaches it.
  mongo:
    image: mongo:7.0.40
    restart: unless-stopped
    environment:
      MONGO_INITDB_ROOT_USERNAME: lanyard
      MONGO_INITDB_ROOT_PASSWORD: ${MONGO_PASSWORD:-trialonly}
    volumes:
      - mongo:/data/db
    healthcheck:
      # By name, since the server that makes the user at first start listens on localhost only.
      test: ["CMD", "mongosh", "--quiet", "--host", "mongo", "--eval", "db.runCommand({ping: 1})"]
      interval: 10s
      start_period: 40s

  # Shows mail and delivers none. Lanyard uses it until you set a mail server in the console.
  mail:
    image: axllent/mailpit:v1.30.6
    restart: unless-stopped
    ports: ["127.0.0.1:8025:8025"]

  # HTTPS for LANYARD_PUBLIC_URL. It runs only with COMPOSE_PROFILES=https.
  caddy:
    image: caddy:2.11.4-alpine
    profiles: [https]
    restart: unless-stopped
    ports: ["80:80", "443:443", "443:443/udp"]
    environment:
      LANYARD_PUBLIC_URL: ${LANYARD_PUBLIC_URL:-http://localhost:8000}
    volumes:
      - caddy:/data
      - type: bind
        source: ${LANYARD_CADDYFILE:-./packaging/compose/Caddyfile}
        target: /etc/caddy/Caddyfile
        read_only: true
        bind: { create_host_path: false }
    cap_drop: [ALL]
    cap_add: [NET_BIND_SERVICE]
    security_opt: ["no-new-privileges:true"]

networks:
  default:
    ipam:
      config:
        - subnet: ${LANYARD_SUBNET:-172.29.80.0/24}

volumes:
  data:
  keys:
  backups:
  mongo:
  caddy:
