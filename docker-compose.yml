# POSTGRES_PASSWORD=... LIFEBAYES_API_KEYS=... docker compose up --build --scale worker=4

x-lifebayes: &lifebayes
  build: .
  restart: unless-stopped
  environment: &database
    LIFEBAYES_DATABASE_URL: postgresql://lifebayes@database:5432/lifebayes
    # Apart from the URL, a password may hold any character.
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
  depends_on:
    database:
      condition: service_healthy

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: lifebayes
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - studies:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--port", "5432", "--username", "lifebayes"]
      interval: 5s
      retries: 12

  api:
    <<: *lifebayes
    command: ["lifebayes", "serve", "--host", "0.0.0.0", "--port", "8000", "--workers", "0"]
    environment:
      <<: *database
      LIFEBAYES_API_KEYS: ${LIFEBAYES_API_KEYS:?choose one or more API keys}
    # Long enough for any request to finish.
    stop_grace_period: 200s
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import httpx; httpx.get('http://127.0.0.1:8000/readyz', trust_env=False).raise_for_status()"]
      interval: 10s
      timeout: 10s
      start_period: 20s

  worker:
    <<: *lifebayes
    command: ["lifebayes", "worker"]
    healthcheck:
      test: ["CMD", "lifebayes", "worker", "--check"]
      interval: 60s
      timeout: 20s
      start_period: 20s

volumes:
  studies:
