FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/tailrace \
    && /opt/tailrace/bin/pip install --no-cache-dir -c /source/constraints.txt '/source[alerts]'

FROM python:3.11-slim
RUN apt-get update && apt-get install --yes --no-install-recommends tzdata && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/tailrace /opt/tailrace
RUN useradd --uid 1000 --create-home --groups dialout,plugdev tailrace && install -d -o tailrace /data
ENV PATH=/opt/tailrace/bin:$PATH PYTHONUNBUFFERED=1
USER tailrace
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
ENTRYPOINT ["tailrace"]
CMD ["run", "--http", "0.0.0.0:8000", "--data", "/data"]
