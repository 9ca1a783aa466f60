# A cluster on one host. docs/cluster.md says how to start it, and how far it has been tested.
name: maxtoll

x-settings: &settings
  MAXTOLL_DATABASE_URL: postgresql://maxtoll:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/maxtoll
  MAXTOLL_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  MAXTOLL_LEASE_SECONDS: ${MAXTOLL_LEASE_SECONDS:-}
  MAXTOLL_MEMORY_MB: ${MAXTOLL_MEMORY_MB:-}

x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "3"}

x-maxtoll: &maxtoll
  build: .
  init: true
  logging: *logging
  restart: unless-stopped
  environment: *settings
  depends_on:
    schema:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-worker: &worker
  <<: *maxtoll
  stop_grace_period: 20s
  healthcheck:
    test: [CMD, python, -m, maxtoll_worker.healthcheck]
    interval: 30s
    timeout: 20s
    start_period: 2m

services:
  postgres:
    image: postgres:16
    logging: *logging
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: maxtoll
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image's first start runs a temporary server on the socket alone.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, maxtoll]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    logging: *logging
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes:
      - broker:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 12

  schema:
    <<: *maxtoll
    command: [db, upgrade]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  approx:
    <<: *worker
    command: [worker, --queues, approx, --concurrency, "2"]

  exact:
    <<: *worker
    command: [worker, --queues, exact, --concurrency, "2"]

  api:
    <<: *maxtoll
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      MAXTOLL_TOKEN: ${MAXTOLL_TOKEN:?set it in .env}
      MAXTOLL_ALLOWED_HOSTS: ${MAXTOLL_ALLOWED_HOSTS:-}
      MAXTOLL_MAX_UPLOAD_MB: ${MAXTOLL_MAX_UPLOAD_MB:-}
    ports:
      - ${MAXTOLL_PUBLISH:-127.0.0.1:8000}:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 30s
      timeout: 20s
      start_period: 30s

volumes:
  database:
  broker:
