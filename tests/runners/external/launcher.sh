#!/usr/bin/env bash
# The least launcher that docs/reference/engine_protocol.md allows: one slot, on a copy of the kit.
set -u
kit=$TMPDIR/copy
cp -R --no-preserve=mode "$1" "$kit"
exec 3<&0
(read -r _ <&3 || kill -KILL 0) >/dev/null &

# Sends a request, and leaves what it leads to in `further`.
ask() {
  for _ in {1..20}; do
    if [[ -z ${slot_PID:-} ]]; then
      coproc slot { exec sh "$kit/start"; }
    fi
    further=()
    printf '%s\n' "$1" >&"${slot[1]}"
    while IFS= read -r reply <&"${slot[0]}"; do
      case $reply in
      '{"done"'*) return ;;
      '{"error"'*) break ;;
      *) further+=("$reply") ;;
      esac
    done
    [[ $reply == *'"final":true}' ]] && break
    [[ -n $reply ]] || wait "${slot_PID:-}"
  done
  echo "Giving up" >&2
  echo "shardline failed $reply"
  exit 1
}

echo "shardline accepted the job"
while read -r _ plan; do
  ask "$plan"
  for task in "${further[@]:${SKIP_TASKS:-0}}"; do
    ask "$task"
  done
done <"$kit/stages"
