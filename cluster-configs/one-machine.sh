#!/bin/sh
# A Ray head on this machine, which runs until Ctrl-C. Other hosts can join it with `addhost`.
#
#     sh cluster-configs/one-machine.sh ADDRESS_OF_THIS_MACHINE [OPTIONS OF ray start]
#
# Unlike the Ray that -j starts, it listens on the network. The token keeps others out; docs/clusters.md has more.
set -eu
address=${1:?give the address of this machine}
shift
[ -n "${RAY_AUTH_TOKEN:-}${RAY_AUTH_TOKEN_PATH:-}" ] || ray get-auth-token --generate >/dev/null
export RAY_AUTH_MODE="${RAY_AUTH_MODE:-token}"
ulimit -n "$(ulimit -Hn)" 2>/dev/null || true  # Ray keeps several files open for each pair of workers.
exec ray start --head --block --node-ip-address="$address" --dashboard-host=127.0.0.1 --disable-usage-stats "$@"
