# docker compose up -d
# docker compose exec mas mas createsuperuser
#
# MAS reaches PostgreSQL through a socket that only these two containers share. The database has
# no network, so there is no password to keep.
services:
  mas:
    build: .
    restart: unless-stopped
    stop_grace_period: 20s
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      DATABASE_URL: postgres://mas@%2Frun%2Fpostgresql/mas
      MAS_BASE_URL:
      MAS_HELP_PHONE:
      MAS_PHONE_REGION:
      MAS_TIME_ZONE:
      MAS_TRUSTED_PROXIES:
    volumes:
      - data:/data
      - socket:/run/postgresql
    depends_on:
      database:
        condition: service_healthy

  database:
    image: postgres:16
    restart: unless-stopped
    network_mode: none
    environment:
      POSTGRES_USER: mas
      POSTGRES_HOST_AUTH_METHOD: trust
    volumes:
      - database:/var/lib/postgresql/data
      - socket:/run/postgresql
    healthcheck:
      # By TCP, which the image's first-run set-up does not answer.
      test: pg_isready --host 127.0.0.1 --username mas
      interval: 2s
      retries: 30

volumes:
  data:
  database:
  socket:
