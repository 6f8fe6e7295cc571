# The image of workers, which also runs the coordinator. Build it from the checkout's root:
#
#   docker build --file runners/kubernetes/Dockerfile --tag shardline .

FROM python:3.11-slim-bookworm AS deno
RUN pip install --no-cache-dir --target /opt/deno deno==2.9.6

FROM debian:bookworm-slim
# Debian keeps no old versions that could be pinned.
# hadolint ignore=DL3008
RUN apt-get update \
  && apt-get install --yes --no-install-recommends tini \
  && rm -rf /var/lib/apt/lists/* \
  && useradd --uid 10001 --user-group --create-home shardline \
  && install --directory --owner shardline --group shardline /data
COPY --from=deno /opt/deno/bin/deno /usr/local/bin/

# Nothing but /tmp and /data is written to, so the rest may be read-only.
ENV DENO_DIR=/tmp/deno \
  DENO_NO_UPDATE_CHECK=1 \
  SHARDLINE_CACHE_DIR=/tmp/shardline \
  TFDS_DATA_DIR=/data

WORKDIR /opt/shardline
COPY deno.json deno.lock package.json ./
# With this lock file, `deno install --prod` would install the devDependencies all the same.
# TypeScript comes even so, as an optional peer of valibot.
RUN deno install --frozen --lockfile-only \
  && deno eval --node-modules-dir=manual ' \
    const { devDependencies, ...rest } = JSON.parse(Deno.readTextFileSync("package.json")); \
    Deno.writeTextFileSync("package.json", JSON.stringify(rest));' \
  && deno install \
  && rm -rf "$DENO_DIR" node_modules/.deno/*typescript*
COPY . ./

WORKDIR /data
USER 10001:10001
# Process 1 is deaf to a signal for which it has no handler, as a build is while it downloads. tini
# passes signals to Deno alone, so that a worker's own processes go on to finish their tasks.
ENTRYPOINT ["tini", "--", "deno", "run", "-A", "--node-modules-dir=manual", "--no-lock", \
  "--config=/opt/shardline/deno.json", "/opt/shardline/src/cli/main.ts"]
CMD ["--help"]
