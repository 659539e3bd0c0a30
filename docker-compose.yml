# Lanyard at http://localhost:8000 and the mail that it sends at http://localhost:8025.
# `docker compose logs lanyard` shows the link that creates the first admin.
#
# Set the variables below in a .env file beside this one. MongoDB takes its password at its first
# start only, and the password goes into a URL, so use letters and digits.
name: lanyard

services:
  lanyard:
    build: .
    restart: unless-stopped
    ports: ["127.0.0.1:8000:8000"]
    environment:
      LANYARD_PUBLIC_URL: ${LANYARD_PUBLIC_URL:-http://localhost:8000}
      LANYARD_COOKIE_DOMAIN: ${LANYARD_COOKIE_DOMAIN:-}
      LANYARD_TRUSTED_PROXIES: ${LANYARD_TRUSTED_PROXIES:-}
      LANYARD_DATABASE_URL: mongodb://lanyard:${MONGO_PASSWORD:-trialonly}@mongo/lanyard?authSource=admin
      LANYARD_SMTP_URL: ${LANYARD_SMTP_URL:-smtp://mail:1025?tls=none}
      LANYARD_MAIL_FROM: ${LANYARD_MAIL_FROM:-}
    volumes:
      - data:/lanyard/data
      - keys:/lanyard/keys
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    depends_on:
      mongo: { condition: service_healthy }
      mail: { condition: service_started }

  # No port is published: only Lanyard reaches it.
  mongo:
    image: mongo:7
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

  mail:
    image: axllent/mailpit
    restart: unless-stopped
    ports: ["127.0.0.1:8025:8025"]

volumes:
  data:
  keys:
  mongo:
