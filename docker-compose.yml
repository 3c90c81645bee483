# docker compose up --build --scale worker=4
x-holdtime: &holdtime
  build: .
  init: true
  restart: unless-stopped
  # Longer than HOLDTIME_DRAIN_TIMEOUT, so that running work can finish.
  stop_grace_period: 40s
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *holdtime
    command: ["holdtime", "serve", "--host", "0.0.0.0", "--port", "8000"]
    environment:
      HOLDTIME_REDIS_URL: redis://redis:6379/0
      HOLDTIME_API_KEYS: ${HOLDTIME_API_KEYS:-}
    # Set HOLDTIME_API_KEYS before you publish this beyond loopback.
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *holdtime
    command: ["holdtime", "worker"]
    environment:
      HOLDTIME_REDIS_URL: redis://redis:6379/0
      HOLDTIME_WORKERS: "1"
    # The image's check asks the API. /ready counts the workers.
    healthcheck:
      disable: true
    deploy:
      replicas: 2

  redis:
    image: redis:7.4-alpine
    command: >-
      redis-server --appendonly yes --appendfsync always
      --maxmemory 1gb --maxmemory-policy noeviction
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s

volumes:
  jobs:
