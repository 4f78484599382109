# From the repository's root: docker build -f deploy/Dockerfile -t cablewatch .

FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY cablewatch cablewatch
COPY monitor monitor
COPY simulators simulators
# For further protocols: --build-arg EXTRAS=opcua,dnp3
ARG EXTRAS=""
RUN python -m venv /opt/cablewatch \
    && /opt/cablewatch/bin/pip install --no-cache-dir --constraint constraints.txt ".${EXTRAS:+[$EXTRAS]}"

FROM python:3.11-slim-bookworm
RUN useradd --uid 9857 --user-group --no-create-home --shell /usr/sbin/nologin cablewatch \
    && install -d -o cablewatch -g cablewatch -m 750 /var/lib/cablewatch /var/cache/cablewatch
COPY --from=build /opt/cablewatch /opt/cablewatch
ENV PATH=/opt/cablewatch/bin:$PATH \
    CABLEWATCH_SERVICE__LISTEN=0.0.0.0:9857 \
    CABLEWATCH_SERVICE__STATE_DIR=/var/lib/cablewatch \
    CABLEWATCH_CACHE_DIR=/var/cache/cablewatch
USER 9857:9857
RUN cablewatch prepare
VOLUME ["/var/lib/cablewatch", "/var/cache/cablewatch"]
EXPOSE 9857
# With TLS on, replace this check.
HEALTHCHECK --interval=15s --timeout=5s --start-period=1m \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 9857); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["cablewatch"]
CMD ["run", "/etc/cablewatch/site.toml"]
