# Prometheus alert rules. They assume a scrape job named pgwarren for every --http address.
groups:
  - name: pgwarren
    rules:
      - alert: PgwarrenDown
        expr: up{job="pgwarren"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Without a publisher, the primary's log grows."
      - alert: PgwarrenUnhealthy
        expr: pgwarren_healthy == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot do its work. Its /health says why."
      - alert: PgwarrenPrimaryUnreadable
        expr: pgwarren_primary_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot read the primary, so the replicas' lag is unknown."
      - alert: PgwarrenTwoPrimaries
        expr: pgwarren_two_primaries == 1
        labels: {severity: critical}
        annotations:
          summary: "An old primary is back beside the promoted one, and both take writes. See pgwarren status."
      - alert: PgwarrenReplicaNotFollowing
        expr: pgwarren_replica_state{state=~"stopped|offline|expired"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Replica {{ $labels.replica }} is {{ $labels.state }}. See pgwarren status."
      - alert: PgwarrenReplicaLeftPaused
        expr: pgwarren_replica_state{state="paused"} == 1
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: "Replica {{ $labels.replica }} is still paused, and the primary keeps the log for it."
      - alert: PgwarrenTableUncaptured
        expr: pgwarren_table_uncaptured == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Changes to {{ $labels.table }} reach no replica. pgwarren status says why."
      - alert: PgwarrenReplicaLagging
        expr: pgwarren_replica_lag_seconds > 60 and ignoring (state) pgwarren_replica_state{state="streaming"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Replica {{ $labels.replica }} is {{ $value | humanizeDuration }} behind."
      - alert: PgwarrenReplicaDiffers
        expr: pgwarren_replica_differing_tables > 0
        labels: {severity: critical}
        annotations:
          summary: "Replica {{ $labels.replica }} differs from the primary. pgwarren status names the tables and keys."
      - alert: PgwarrenReplicaRepaired
        expr: increase(pgwarren_repaired_rows_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has repaired rows that differed from the primary's. Its log names them."
      - alert: PgwarrenReplicaNotVerified
        expr: time() - (pgwarren_replica_last_equal_timestamp_seconds > 0) > 3 * 86400  # three times verify-every
        labels: {severity: warning}
        annotations:
          summary: "Replica {{ $labels.replica }} was last found equal {{ $value | humanizeDuration }} ago."
      - alert: PgwarrenConflicts
        expr: delta(pgwarren_replica_conflicts[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Something else writes to replica {{ $labels.replica }}. Run pgwarren verify."
      - alert: PgwarrenSlotLarge
        expr: pgwarren_slot_bytes > 5 * 1024 ^ 3  # keep it below max_slot_wal_keep_size
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The replication slot keeps {{ $value | humanize1024 }}B of WAL. Look for a long transaction."
      - alert: PgwarrenLogLarge
        expr: pgwarren_log_bytes > 5 * 1024 ^ 3  # half of the default max-log-size
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The change log holds {{ $value | humanize1024 }}B. pgwarren status shows who holds it back."
