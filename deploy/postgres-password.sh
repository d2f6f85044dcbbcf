#!/usr/bin/env bash
# Give the database's user today's POSTGRES_PASSWORD, then run the arguments.
# The postgres image reads that variable only as it makes a new volume, so a trial's password would stay for good.
set -euo pipefail

if [ -s "$PGDATA/PG_VERSION" ]; then
    quote="'"
    # A single-user server listens to nobody, and needs no old password. It must not log the new one.
    postgres --single -j -c exit_on_error=on -c log_min_error_statement=panic -c log_statement=none postgres \
        <<<"ALTER ROLE \"$POSTGRES_USER\" PASSWORD '${POSTGRES_PASSWORD//$quote/$quote$quote}'" >/dev/null
fi
exec "$@"
