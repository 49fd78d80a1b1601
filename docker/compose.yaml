# One server on SQLite, and cron to feed it. From the repository's root:
#
#   export RAMAL_API_KEY=$(openssl rand -hex 24)
#   docker compose -f docker/compose.yaml up --build
name: ramal

services:
  ramal:
    image: ramal
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      RAMAL_API_KEY: ${RAMAL_API_KEY:?set a key of 16 characters or more}
      # Optional, and passed on only when set.
      RAMAL_READ_KEY:
      RAMAL_CORS_ORIGIN:
      RAMAL_SAMPLE_DATA:
      RAMAL_WEBHOOK_URL:
      RAMAL_WEBHOOK_SECRET:
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - data:/data
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped

  cron:
    # BusyBox's crond, with a curl that can show why a request was refused.
    image: docker.io/curlimages/curl:8.11.1
    user: root
    # crond reads only a crontab that root owns, so the mounted one is copied.
    command: [sh, -c, "mkdir -p /var/spool/cron/crontabs && crontab /etc/ramal.crontab && exec crond -f -L /dev/stdout"]
    init: true
    environment:
      RAMAL_URL: http://ramal:8080
      RAMAL_API_KEY: ${RAMAL_API_KEY}
    volumes:
      - ./crontab:/etc/ramal.crontab:ro
      - ./feed.sh:/etc/ramal-feed.sh:ro
      - ./inbox:/inbox:ro
    depends_on:
      ramal:
        condition: service_healthy
    restart: unless-stopped

volumes:
  data:
