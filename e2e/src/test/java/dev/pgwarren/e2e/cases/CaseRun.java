package dev.pgwarren.e2e.cases;

import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Script;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;

/** Case files that share a primary, a publisher and the appliers. */
final class CaseRun implements AutoCloseable {
  private final Db primary;
  private final Db replica;
  private final Cluster cluster;
  private final List<CaseFile> cases;
  private final Child publisher;
  private final Progress progress;
  private final List<Child> processes = new ArrayList<>();

  CaseRun(Rig rig, Db primary, Db replica) throws IOException {
    this(rig, primary, replica, CaseFile.in(".").stream().filter(CaseFile::ordinary).toList());
  }

  CaseRun(Rig rig, Db primary, Db replica, List<CaseFile> files) {
    this.primary = primary;
    this.replica = replica;
    int from = version(primary);
    int to = version(replica);
    boolean superuser = primary.equals(primary.asSuperuser());
    // The large value costs as much as all the others, and no role or version bears on it.
    cases =
        files.stream()
            .filter(file -> file.runsOn(from, to, superuser))
            .filter(file -> superuser || !file.name().equals("large_value.sql"))
            .toList();
    cases.forEach(file -> Script.run(primary, file.setup()));
    cluster = new Cluster(rig, primary);
    boolean wal = superuser && primary.value("SHOW wal_level").equals("logical");
    if (wal) {
      cluster.fromWal();
    }
    publisher = publish();
    processes.add(publisher);
    progress = rig.own(new Progress(primary));
    join("stream", replica);
    if (wal) {
      publisher.awaitLog("decoding WAL");
      publisher.await(
          "every table that suits to be decoded",
          Duration.ofMinutes(1),
          () -> primary.query("SELECT rel FROM pgwarren.wal_work()").isEmpty());
    }
  }

  static PostgresServer server(Rig rig, Binaries binaries) {
    return rig.own(
        PostgresServer.builder().binaries(binaries).set("max_prepared_transactions", "4").start());
  }

  /** One whose superuser captures from WAL. */
  static PostgresServer walServer(Rig rig, Binaries binaries) {
    return rig.own(
        PostgresServer.builder()
            .binaries(binaries)
            .set("max_prepared_transactions", "4")
            .set("wal_level", "logical")
            .set("max_replication_slots", "50")
            .start());
  }

  static Db database(PostgresServer server, boolean superuser) {
    String name = Shared.uniqueName("cases");
    return superuser
        ? server.createDatabase(name)
        : server.createDatabase(name, server.createRole(name));
  }

  private static int version(Db db) {
    return (int) db.number("SELECT current_setting('server_version_num')::int / 10000");
  }

  Db replica() {
    return replica;
  }

  void live() {
    for (CaseFile file : cases) {
      AtomicBoolean open = new AtomicBoolean();
      file.change(
          primary,
          statement -> {
            if (statement.matches("(?is)BEGIN|(COMMIT|ROLLBACK)|PREPARE TRANSACTION.*")) {
              open.set(statement.equalsIgnoreCase("BEGIN"));
            }
            if (!open.get() && !statement.startsWith("SET ")) {
              progress.cut();
            }
          });
    }
    progress.await("stream");
  }

  void inOneBatch() {
    publisher.terminate();
    cases.forEach(file -> file.change(primary, statement -> {}));
    processes.add(publish());
    progress.await("stream");
  }

  Stream<DynamicTest> checks() {
    return checks("streamed", replica);
  }

  Stream<DynamicTest> copyTo(Db late) {
    join("copy", late);
    return checks("copied", late);
  }

  @Override
  public void close() {
    processes.forEach(Child::close);
  }

  private Child publish() {
    boolean all = cases.stream().anyMatch(file -> file.needs(CaseFile.ALL_OBJECTS));
    Child child = cluster.publisher("*.*", "--objects", all ? "all" : "tables").start();
    child.awaitLog("publishing stream");
    return child;
  }

  void join(String name, Db db) {
    if (!db.equals(db.asSuperuser())) {
      db.asSuperuser()
          .execute(
              (version(db) < 15
                      ? "ALTER ROLE %s SET session_replication_role = replica"
                      : "GRANT SET ON PARAMETER session_replication_role TO %s")
                  .formatted(db.role().name()));
    }
    cases.stream()
        .filter(file -> !file.replica().isEmpty())
        .forEach(file -> Script.run(db, file.replica()));
    Child applier = cluster.applier(name, db, "--on-conflict", "stop").start();
    processes.add(applier);
    applier.awaitLog("is streaming|ERROR|error");
    progress.await(name);
  }

  private Stream<DynamicTest> checks(String way, Db db) {
    return cases.stream().map(file -> dynamicTest(file.name() + " " + way, () -> check(file, db)));
  }

  void check(CaseFile file, Db db) {
    Contents.of(primary, db)
        .matching(table -> file.schemas().stream().anyMatch(s -> table.startsWith(s + ".")))
        .assertEqual();
    if (file.sameSchema()) {
      Schemas.assertSame(primary, db, file.schemas());
    }
  }
}
