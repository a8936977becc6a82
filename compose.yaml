# Rolecall and its PostgreSQL:
#
#   (umask 077; set -C; echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env)
#   docker compose up --build
#
# The log has a one-time link that creates the first admin.
services:
  rolecall:
    build: .
    environment:
      ROLECALL_DATABASE_URL: postgres://rolecall:${POSTGRES_PASSWORD:?put one in .env}@postgres/rolecall?sslmode=disable
      ROLECALL_PRESET: ${ROLECALL_PRESET:-agency}
      ROLECALL_PUBLIC_URL: ${ROLECALL_PUBLIC_URL:-http://127.0.0.1:8080}
      ROLECALL_TRUSTED_PROXY: ${ROLECALL_TRUSTED_PROXY:-} # an https URL needs its proxy's address, as seen from here
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["rolecall:/data"] # holds the secret key
    depends_on:
      postgres: {condition: service_healthy}
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 45s # the drain delay, the requests under way, and giving the lease back
    restart: unless-stopped

  postgres:
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: rolecall
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put one in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # By TCP, since the image first starts a server that only has a socket, to set the database up.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, rolecall]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  rolecall:
  postgres:
