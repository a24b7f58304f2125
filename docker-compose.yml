# Moim with PostgreSQL on a Linux host. docs/deployment.md says what to put in .env.
services:
  moim: &moim
    build: .
    init: true
    restart: unless-stopped
    # Publishing thousands of media ports is slow, and Docker's proxy can hide callers' addresses.
    network_mode: host
    env_file: .env
    environment: &environment
      MOIM_DATABASE: postgres://moim@127.0.0.1:${POSTGRES_PORT:-5432}/moim
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - files:/var/lib/moim
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    ulimits:
      nofile: 65536
    stop_grace_period: 15s
    depends_on:
      postgres:
        condition: service_healthy

  # For two nodes, add these lines to .env. The service above is then the first.
  #   COMPOSE_PROFILES=cluster
  #   MOIM_NATS=nats://127.0.0.1:4222
  moim-2:
    <<: *moim
    profiles: [cluster]
    environment:
      <<: *environment
      MOIM_NODE_NAME: moim-2
      MOIM_SIP_PORT: 5070
      MOIM_TLS_PORT: ""
      MOIM_HTTP_PORT: 8081
      MOIM_MEDIA_PORTS: 20000-29999
    depends_on:
      postgres:
        condition: service_healthy
      nats:
        condition: service_healthy

  nats:
    image: nats:2.10-alpine
    profiles: [cluster]
    restart: unless-stopped
    command: ["--http_port", "8222"]
    ports:
      - "127.0.0.1:${NATS_PORT:-4222}:4222"
    read_only: true
    cap_drop:
      - ALL
    healthcheck:
      test: ["CMD", "wget", "--quiet", "--spider", "http://127.0.0.1:8222/healthz"]
      interval: 2s
      retries: 15

  postgres:
    image: postgres:17-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: moim
      POSTGRES_DB: moim
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    ports:
      - "127.0.0.1:${POSTGRES_PORT:-5432}:5432"
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image's first start runs a temporary server on the Unix socket.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=moim"]
      interval: 5s
      retries: 12

volumes:
  files:
  database:
