#!/bin/sh
# Starts a slot. In a kit, this file is named "start". A kit without its own runtime has the path of
# one in "local-runtime".
kit=$(cd "$(dirname "$0")" && pwd)
if [ -f "$kit/local-runtime" ]; then
  runtime=$(cat "$kit/local-runtime")
else
  runtime=${SHARDLINE_RUNTIME:-$kit/runtime}
  # Some external engines do not preserve the modes of the files that they ship.
  [ -x "$kit/runtime" ] || chmod +x "$kit/runtime" 2>/dev/null
  # The external engine's user may have no home folder.
  export DENO_DIR="${DENO_DIR:-$kit/cache/deno}"
fi
export DENO_NO_UPDATE_CHECK=1 NO_COLOR=1

main=$kit/shardline/runners/shared/external/slot/slot_main.mjs
case $("$runtime" --version) in
deno*) exec "$runtime" run -A --no-lock --config="$kit/shardline/deno.json" "$main" "$kit" ;;
[0-9]*) exec "$runtime" --no-install "$main" "$kit" ;;
v2[4-9].* | v[3-9][0-9].*) exec "$runtime" "$main" "$kit" ;;
esac

read -r _
printf '{"error":"Cannot start Deno, Bun or Node 24+ on a worker (%s). %s","final":true}\n' \
  "$(uname -snm | tr -cd 'A-Za-z0-9 ._-')" \
  "Give --worker_runtime a program for that system, or set SHARDLINE_RUNTIME on the workers to one that they have"
