# Lanyard on SQLite, with no MongoDB and no mail catcher: for a Raspberry Pi, or any small server.
# It changes docker-compose.yml, so put this line in .env:
#
#   COMPOSE_FILE=docker-compose.yml:docker-compose.sqlite.yml
services:
  lanyard:
    environment:
      LANYARD_DATABASE_URL: ""
    volumes:
      - type: bind
        source: ${LANYARD_SETTINGS:-./packaging/compose/plain.toml}
        target: /lanyard/lanyard.toml
        read_only: true
        bind: { create_host_path: false }
    depends_on: !reset {}

  mongo: !reset null
  mail: !reset null
