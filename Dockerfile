# The full image has a C compiler, for the solver's inner loops.
FROM python:3.11-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/tapsmith \
    && /opt/tapsmith/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
# The font lets a plot show a design's name in Chinese, Japanese or Korean. Debian keeps only the
# latest version of a package, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends fonts-wqy-microhei \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home tapsmith \
    && install -d -o tapsmith -g tapsmith -m 700 /data
COPY --from=build /opt/tapsmith /opt/tapsmith

# On this address `serve` refuses to start without TAPSMITH_API_KEYS or --allow-anonymous.
ENV PATH=/opt/tapsmith/bin:$PATH \
    TAPSMITH_HOST=0.0.0.0 \
    TAPSMITH_PORT=8000 \
    TAPSMITH_DATA_DIR=/data
USER 10001
WORKDIR /home/tapsmith
EXPOSE 8000

# Not urllib, which would send the probe to a proxy named in the environment.
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['TAPSMITH_PORT'])); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]

ENTRYPOINT ["tapsmith"]
CMD ["serve"]
