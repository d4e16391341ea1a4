# REDIS_PASSWORD=letters-and-digits docker compose up -d --scale worker=2
# docs/operations.md explains the networking, the accounts and the demo.
name: ictalwatch

x-ictalwatch: &ictalwatch
  # `web` builds it for all: two services that build one tag at once fail.
  image: ictalwatch:local
  pull_policy: never
  # LSL finds streams by multicast and connects back to their own addresses, and neither crosses
  # Docker's bridge. The web server shares the host's network so that it can stay on loopback.
  network_mode: host
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  ulimits:
    nofile: 16384
  environment:
    ICTALWATCH_REDIS: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@127.0.0.1:${REDIS_PORT:-6379}/0
    ICTALWATCH_CONFIG: /settings/ictalwatch.toml
    # Messages give times in this zone: the host's, unless TZ is set.
    TZ: &zone ${TZ:-:/etc/host-localtime}
  volumes:
    - &host-zone /etc/localtime:/etc/host-localtime:ro
    - data:/data
    - cache:/cache
    - ./deploy/settings:/settings:ro
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7.2-alpine
    user: redis
    restart: unless-stopped
    # It saves nothing: the data folder can rebuild it.
    command: ["redis-server", "--save", "", "--requirepass", "${REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    ports: ["127.0.0.1:${REDIS_PORT:-6379}:6379"]
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s

  web:
    <<: *ictalwatch
    build:
      context: .
      dockerfile: deploy/Dockerfile
    command: ["web", "--watchdog"]
    healthcheck:
      test: ["CMD", "ictalwatch", "health", "web"]
      interval: 30s
      start_period: 20s

  worker:
    <<: *ictalwatch
    command: ["worker", "--watchdog"]
    healthcheck:
      test: ["CMD", "ictalwatch", "health", "worker"]
      interval: 30s
      start_period: 90s

  # REDIS_PASSWORD=letters-and-digits docker compose --profile demo up demo, once the image is built
  demo:
    <<: *ictalwatch
    profiles: [demo]
    command: ["demo", "--port", "8751", "--data-dir", "/tmp/demo"]
    environment:
      ICTALWATCH_REDIS: redis://:${REDIS_PASSWORD}@127.0.0.1:${REDIS_PORT:-6379}/1
      TZ: *zone
    volumes:
      - *host-zone
      - cache:/cache
    healthcheck:
      test: ["CMD", "ictalwatch", "health", "web", "--port", "8751"]
      interval: 30s
      start_period: 90s

volumes:
  data:
  cache:
