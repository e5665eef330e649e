package dev.pgwarren.bench.contender;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Londiste, with its ticker and workers tuned for latency: each polls every 10 ms. */
final class Londiste implements Replicator {
  private final BenchServers stage;
  private final Db primary;
  private final List<Db> replicas;
  private final Path folder = Folders.create("londiste");
  private final Map<String, Child> children = new LinkedHashMap<>();

  Londiste(BenchServers stage, Db primary, List<Db> replicas) {
    this.stage = stage;
    this.primary = primary;
    this.replicas = replicas;
  }

  @Override
  public boolean needsTables() {
    return true;
  }

  @Override
  public void start() {
    londiste(primary, "create-root", primary.name(), location(primary)).output();
    primary.execute("SELECT pgq.set_queue_config('bench', 'ticker_max_lag', '10 ms')");
    // Each step of handing a copied table over waits for a tick, by default a minute when idle.
    primary.execute("SELECT pgq.set_queue_config('bench', 'ticker_idle_period', '250 ms')");
    londiste(primary, "add-table", "--all").output();
    children.put("ticker", ticker().start());
    children.put("publisher", londiste(primary, "worker").start());
    for (Db replica : replicas) {
      londiste(replica, "create-leaf", replica.name(), location(replica))
          .args("--provider=" + location(primary))
          .output();
      String job = children.size() == 2 ? "applier" : "applier " + (children.size() - 1);
      children.put(job, londiste(replica, "worker").start());
      londiste(replica, "add-table", "--all").output();
    }
  }

  @Override
  public boolean settled() {
    String copying =
        "SELECT count(*) FROM londiste.table_info WHERE merge_state IS DISTINCT FROM 'ok'";
    return replicas.stream().allMatch(replica -> replica.number(copying) == 0);
  }

  @Override
  public void check() {
    children.values().forEach(Child::checkAlive);
  }

  @Override
  public Map<String, ProcessHandle> processes() {
    Map<String, ProcessHandle> all = new LinkedHashMap<>();
    children.forEach((job, child) -> all.put(job, child.handle()));
    return all;
  }

  @Override
  public void close() {
    children.forEach((job, child) -> stage.retire(primary.name() + " " + job, child));
    // A table's copy runs as a daemon, which is known only by its pid file.
    for (File file : Objects.requireNonNull(folder.toFile().listFiles())) {
      if (file.getName().contains(".pid.copy.")) {
        ProcessHandle.of(Long.parseLong(Folders.read(file.toPath()).strip()))
            .filter(copy -> copy.info().commandLine().orElse("").contains(folder.toString()))
            .ifPresent(ProcessHandle::destroyForcibly);
      }
    }
  }

  private Command londiste(Db db, String... args) {
    Path config = folder.resolve(db.name() + ".ini");
    if (!Files.exists(config)) {
      Folders.write(
          config,
          """
          [londiste]
          job_name = %s
          db = %s
          queue_name = bench
          loop_delay = 0.01
          parallel_copies = 4
          pidfile = %s.pid
          """
              .formatted(db.name(), location(db), config));
    }
    return Command.of(Needs.program("londiste").toString(), config.toString(), "-q").args(args);
  }

  private Command ticker() {
    Path config =
        Folders.write(
            folder.resolve("pgqd.ini"),
            """
            [pgqd]
            base_connstr = %s
            database_list = %s
            ticker_period = 0.01
            syslog = 0
            logfile = %s
            pidfile = %s
            """
                .formatted(
                    BenchServers.conninfo(primary),
                    primary.name(),
                    folder.resolve("pgqd.log"),
                    folder.resolve("pgqd.pid")));
    return Command.of(Needs.program("pgqd").toString(), config.toString());
  }

  private static String location(Db db) {
    return BenchServers.conninfo(db) + " dbname=" + db.name();
  }
}
