package dev.pgwarren.bench.contender;

import dev.pgwarren.sandbox.postgres.Db;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** PostgreSQL's own logical replication, with a subscription's default options. */
record Builtin(Db primary, List<Db> replicas) implements Replicator {
  @Override
  public boolean needsTables() {
    return true;
  }

  @Override
  public void start() {
    primary.execute("CREATE PUBLICATION bench FOR ALL TABLES");
    for (Db replica : replicas) {
      replica.execute(
          "CREATE SUBSCRIPTION %s CONNECTION '%s dbname=%s' PUBLICATION bench"
              .formatted(replica.name(), BenchServers.conninfo(primary), primary.name()));
    }
  }

  @Override
  public boolean settled() {
    String copying = "SELECT count(*) FROM pg_subscription_rel WHERE srsubstate <> 'r'";
    return replicas.stream().allMatch(replica -> replica.number(copying) == 0);
  }

  @Override
  public Map<String, ProcessHandle> processes() {
    Map<String, ProcessHandle> all = new LinkedHashMap<>();
    for (Db replica : replicas) {
      String suffix = all.isEmpty() ? "" : " " + (all.size() / 2 + 1);
      String sender = "SELECT active_pid FROM pg_replication_slots WHERE slot_name = '%s'";
      String worker = "SELECT pid FROM pg_stat_subscription WHERE subname = '%s' AND relid IS NULL";
      all.put("publisher" + suffix, process(primary, sender.formatted(replica.name())));
      all.put("applier" + suffix, process(replica, worker.formatted(replica.name())));
    }
    return all;
  }

  @Override
  public void close() {
    replicas.forEach(replica -> replica.execute("DROP SUBSCRIPTION IF EXISTS " + replica.name()));
  }

  private static ProcessHandle process(Db db, String pidQuery) {
    return ProcessHandle.of(db.number(pidQuery)).orElseThrow();
  }
}
