# Two servers and two workers on one PostgreSQL. From the repository's root:
#
#   export RAMAL_API_KEY=$(openssl rand -hex 24) POSTGRES_PASSWORD=$(openssl rand -hex 24)
#   docker compose -f docker/compose.postgres.yaml up --build --scale worker=4
#
# The servers are at ports 8080 and 8081, for a load balancer that checks /readyz.
name: ramal-postgres

x-ramal: &ramal
  build:
    context: ..
    dockerfile: docker/Dockerfile
  environment:
    RAMAL_API_KEY: ${RAMAL_API_KEY:?set a key of 16 characters or more}
    RAMAL_READ_KEY:
    RAMAL_DATABASE_URL: postgres://ramal:${POSTGRES_PASSWORD:?set a password of letters and digits}@postgres/ramal
  depends_on:
    postgres:
      condition: service_healthy
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped

services:
  server-1:
    <<: *ramal
    command: [serve, --workers, "0"]
    ports:
      - "127.0.0.1:8080:8080"

  server-2:
    <<: *ramal
    command: [serve, --workers, "0"]
    ports:
      - "127.0.0.1:8081:8080"

  worker:
    <<: *ramal
    # This port also answers the image's health check.
    command: [worker, --metrics-listen, "0.0.0.0:8080"]
    deploy:
      replicas: 2

  postgres:
    image: docker.io/library/postgres:17
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_USER: ramal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes:
      - data:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which is closed while the image first sets the database up.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, ramal]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  data:
