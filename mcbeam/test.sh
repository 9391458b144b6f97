#!/bin/sh
# Runs the tests and the example in a private network namespace, because Prism
# listens on every interface. Arguments go to the test binary, as in
# ./test.sh -test.v -test.run Retr
set -eu
cd "$(dirname "$0")"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# A user's PATH often lacks the directory of ip.
PATH=$PATH:/usr/sbin:/sbin
namespaces=-n
[ "$(id -u)" -eq 0 ] || namespaces=-rn

# Beam leaves a temporary file behind for each pipeline.
isolated() {
	TMPDIR=$scratch unshare "$namespaces" sh -c 'ip link set lo up && exec "$@"' sh "$@"
}

if ! isolated true; then
	echo "test.sh: no private network namespace; it takes Linux, unshare, ip, and root or user namespaces" >&2
	exit 1
fi

# Build outside the namespace, where modules can be fetched.
go test -c -vet=off -o "$scratch/tests" .
go build -o "$scratch/example" ./example

# Prism logs much, even when all is well.
quietly() {
	isolated "$@" 2>"$scratch/log" || { cat "$scratch/log" >&2; exit 1; }
}

quietly env MCBEAM_REQUIRE_PRISM=1 "$scratch/tests" -test.timeout 10m "$@"
quietly "$scratch/example" --output "$scratch/pi.txt"
printf 'example: '
cat "$scratch/pi.txt"
grep -q '^3\.14' "$scratch/pi.txt"
