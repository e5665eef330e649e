#!/bin/sh
# Confines an existing RabbitMQ user to one job in one stream.
#   rabbitmq.sh VHOST STREAM USER            a publisher
#   rabbitmq.sh VHOST STREAM USER REPLICA    that replica's applier
set -eu
vhost=$1 stream=$2 user=$3 replica=${4:-}
live="pgwarren\\.$stream"
control="$live\\.control"

# The three patterns are what the user may configure, write to and read from.
if [ -z "$replica" ]; then
  own="$live|$control|$live\\.publisher\\..+"
  rabbitmqctl set_permissions -p "$vhost" "$user" "^($own)\$" "^($own|amq\\.default)\$" "^($own)\$"
else
  own="$live\\.replica\\.$replica\\..+"
  rabbitmqctl set_permissions -p "$vhost" "$user" "^$own\$" "^($own|$control)\$" "^($own|$live)\$"
  rabbitmqctl set_topic_permissions -p "$vhost" "$user" "pgwarren.$stream.control" "^$replica\\.[0-9a-f]+\$" '^$'
fi
