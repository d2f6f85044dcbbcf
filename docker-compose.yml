# One container on SQLite:         docker compose up
# Two replicas on PostgreSQL:      docker compose --profile replicas up proxy
# docs/deployment.md explains both.

x-container: &container
  build:
    context: .
    args:
      NETWORKS_FROM: ${NETWORKS_FROM:-}
      DLRR_NETWORKS: ${DLRR_NETWORKS:-auto}
  restart: unless-stopped
  # The service drains for up to 25 seconds.
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-replica: &replica
  <<: *container
  profiles: [replicas]
  depends_on:
    postgres:
      condition: service_healthy
  environment:
    DLRR_DATABASE_URL: postgresql://dlrr@postgres/dlrr
    PGPASSWORD: ${POSTGRES_PASSWORD:-dlrr}
    DLRR_API_KEY: ${DLRR_API_KEY:-}
    DLRR_NETWORKS: ${DLRR_NETWORKS:-auto}
    DLRR_ARTIFACT_SECRET: ${DLRR_ARTIFACT_SECRET:-}
    DLRR_ALLOW_OPEN: "true"
    DLRR_ALLOWED_HOSTS: proxy,${DLRR_ALLOWED_HOSTS:-}
    # Only the proxy can reach a replica, so the client address that it passes on is true.
    FORWARDED_ALLOW_IPS: "*"
  networks: [private]

services:
  dlrr-face:
    <<: *container
    # With no API key every caller is an admin. Make one before you publish the port beyond 127.0.0.1.
    ports: ["127.0.0.1:8000:8000"]
    environment:
      DLRR_ALLOW_OPEN: "true"
      # Until there is a key, it answers only to names that it knows. Other containers call it by this one.
      DLRR_ALLOWED_HOSTS: dlrr-face,${DLRR_ALLOWED_HOSTS:-}
      DLRR_API_KEY: ${DLRR_API_KEY:-}
      DLRR_NETWORKS: ${DLRR_NETWORKS:-auto}
    volumes: ["data:/data", "models:/models"]

  replica-1: *replica
  replica-2: *replica

  postgres:
    image: postgres:15
    profiles: [replicas]
    restart: unless-stopped
    user: postgres
    entrypoint: [bash, /postgres-password.sh, docker-entrypoint.sh]
    command: [postgres]
    environment:
      POSTGRES_USER: dlrr
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-dlrr}
    healthcheck:
      # Over TCP, since the server that sets the database up listens on its socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=dlrr]
      interval: 2s
      retries: 30
    volumes: ["postgres:/var/lib/postgresql/data", "./deploy/postgres-password.sh:/postgres-password.sh:ro"]
    networks: [private]

  proxy:
    image: nginx:stable-alpine
    profiles: [replicas]
    restart: unless-stopped
    depends_on:
      replica-1:
        condition: service_healthy
      replica-2:
        condition: service_healthy
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro"]
    networks: [default, private]

networks:
  private:
    internal: true

volumes:
  data:
  models:
  postgres:
