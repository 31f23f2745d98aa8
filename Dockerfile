FROM python:3.11-slim

WORKDIR /src
COPY pyproject.toml requirements.lock README.md ./
COPY schemas schemas
COPY service service
RUN pip install --no-cache-dir --constraint requirements.lock . \
    && useradd --uid 10001 --create-home lifebayes

USER 10001
# Without LIFEBAYES_DATABASE_URL, studies are kept in a SQLite file here.
WORKDIR /home/lifebayes
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import httpx; httpx.get('http://127.0.0.1:8000/healthz', trust_env=False).raise_for_status()"]
# It will not start unless LIFEBAYES_API_KEYS is set.
CMD ["lifebayes", "serve", "--host", "0.0.0.0", "--port", "8000"]
