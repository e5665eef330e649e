#!/bin/sh
# All three hooks of `pgwarren migrate` and `pgwarren promote`, for one database behind PgBouncer.
# Run pgwarren on PgBouncer's host, as a user who may replace the file:
#
#   export PGBOUNCER_CONSOLE=postgres://admin@127.0.0.1:6432/pgbouncer   # one of its admin_users
#   export PGBOUNCER_INI=/etc/pgbouncer/pgbouncer.ini                    # has the line: shop = host=...
#   export PGBOUNCER_DATABASE=shop
#   pgwarren migrate ... --before-switch ./hook.sh --after-switch ./hook.sh --on-abort ./hook.sh
#
# PAUSE waits until every server connection is released, so it needs pool_mode = transaction.
# After a kill a hook may run again, so each is harmless to repeat.
set -eu
: "${PGBOUNCER_CONSOLE:?}" "${PGBOUNCER_INI:?}" "${PGBOUNCER_DATABASE:?}"

console() {
  psql --no-psqlrc --quiet --no-align --no-password --dbname="$PGBOUNCER_CONSOLE" --command="$1"
}

# Prints these columns of the database's row in SHOW DATABASES, and fails if there is none.
show() {
  console 'SHOW DATABASES' | awk -F'|' -v wanted="$*" '
    NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i }
    NR > 1 && $1 == ENVIRON["PGBOUNCER_DATABASE"] {
      n = split(wanted, names, " ")
      for (i = 1; i <= n; i++) printf "%s%s", $column[names[i]], i < n ? " " : "\n"
      found = 1
    }
    END { exit !found }'
}

# Prints the file with the new primary in the database's line, whose other settings stay.
edited() {
  awk '
    /^\[/ { databases = /^\[databases\]/ }
    databases && split($0, sides, /[ \t]*=/) > 1 && sides[1] == ENVIRON["PGBOUNCER_DATABASE"] {
      sub(/^[^=]*=/, " ")
      gsub(/[ \t]+(host|port|dbname)[ \t]*=[ \t]*[^ \t]+/, "")
      $0 = sides[1] " = host=" ENVIRON["PGWARREN_NEW_HOST"] " port=" ENVIRON["PGWARREN_NEW_PORT"] \
        " dbname=" ENVIRON["PGWARREN_NEW_DATABASE"] $0
      found = 1
    }
    { print }
    END { exit !found }' "$PGBOUNCER_INI"
}

fail() {
  echo "$1" >&2
  exit 1
}

resume() {
  paused=$(show paused)
  [ "$paused" = 0 ] || console "RESUME \"$PGBOUNCER_DATABASE\""
}

case ${PGWARREN_HOOK:?pgwarren sets it} in
  before-switch)
    # What would fail after the switch had better fail now.
    edited > /dev/null || fail "$PGBOUNCER_INI has no line for $PGBOUNCER_DATABASE"
    cp -p "$PGBOUNCER_INI" "$PGBOUNCER_INI.new"
    rm "$PGBOUNCER_INI.new"
    console "PAUSE \"$PGBOUNCER_DATABASE\""
    ;;
  after-switch)
    cp -p "$PGBOUNCER_INI" "$PGBOUNCER_INI.new"
    edited > "$PGBOUNCER_INI.new"
    mv "$PGBOUNCER_INI.new" "$PGBOUNCER_INI"
    console RELOAD
    [ "$(show host port database)" = "$PGWARREN_NEW_HOST $PGWARREN_NEW_PORT $PGWARREN_NEW_DATABASE" ] ||
      fail "PgBouncer has not taken the new address from $PGBOUNCER_INI, and stays paused"
    resume
    ;;
  on-abort)
    resume
    ;;
esac
