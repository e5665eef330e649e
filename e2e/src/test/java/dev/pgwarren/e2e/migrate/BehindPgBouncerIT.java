package dev.pgwarren.e2e.migrate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Pgbench;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.standby.Dumps;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PgBouncer;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The move of docs/migrate.md, with the shipped hook, from Debian's PostgreSQL to 18. */
class BehindPgBouncerIT {
  private static final Duration PATIENCE = Duration.ofMinutes(1);
  private static final String COMMITS = "SELECT count(*) FROM pgbench_history";
  // pgbench's own, on fewer accounts.
  private static final String TRANSFER =
      """
      \\set aid random(1, 1000)
      \\set delta random(-5000, 5000)
      BEGIN;
      UPDATE pgbench_accounts SET abalance = abalance + :delta WHERE aid = :aid;
      UPDATE pgbench_tellers SET tbalance = tbalance + :delta WHERE tid = 1 + :aid % 10;
      UPDATE pgbench_branches SET bbalance = bbalance + :delta;
      INSERT INTO pgbench_history (bid, aid, delta) VALUES (1, :aid, :delta);
      END;
      """;

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void pgbenchSeesNoErrorAndLosesNoCommitThereAndBack() throws IOException {
    PostgresServer first = rig.own(PostgresServer.builder().binaries(Binaries.INSTALLED).start());
    PostgresServer second = rig.own(PostgresServer.builder().binaries(Binaries.V18).start());
    Role app = first.createRole("app");
    Db old = first.createDatabase("shop", app);
    Db next = second.createDatabase("shop18");
    second.createRole("app");
    first.admin().execute("GRANT SET ON PARAMETER session_replication_role TO app");
    rig.start(old.client("pgbench", "-i", "-q", "-I", "dtpf")).awaitSuccess(PATIENCE);
    old.execute(
        """
        INSERT INTO pgbench_branches VALUES (1, 0);
        INSERT INTO pgbench_tellers SELECT n, 1, 0 FROM generate_series(1, 10) n;
        INSERT INTO pgbench_accounts SELECT n, 1, 0 FROM generate_series(1, 1000) n;
        ALTER TABLE pgbench_history ADD id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY;
        CREATE SCHEMA api; CREATE VIEW api.total AS SELECT sum(bbalance) FROM pgbench_branches;
        CREATE FUNCTION is_open() RETURNS boolean LANGUAGE sql AS 'SELECT count(*) > 0 FROM pgbench_branches';
        ALTER TABLE pgbench_tellers ADD CONSTRAINT at_work CHECK (is_open());
        ALTER TABLE pgbench_tellers ADD CONSTRAINT paid CHECK (CASE WHEN tid > 0 THEN is_open() ELSE false END);
        CREATE TYPE note AS (body text); CREATE TABLE notes OF note; CREATE UNLOGGED TABLE carts (id serial PRIMARY KEY);
        ALTER DATABASE shop SET work_mem = '5MB';
        SELECT lo_from_bytea(4242, 'logo')
        """);

    Path folder = Folders.create("pool");
    Path databases =
        Folders.write(
            folder.resolve("databases.ini"),
            "[databases]\nshop = host=%s port=%d pool_size=4\n".formatted(old.host(), old.port()));
    Folders.giveToServer(folder);
    Db pooled =
        rig.own(PgBouncer.start(old, "transaction", "admin_users = app", "%include " + databases))
            .db();
    String hook = Launch.HOME.resolve("examples/pgbouncer/hook.sh").toString();
    Pool pool = new Pool(old, next, pooled, databases, hook);

    Command.Result plan = pool.migrate(rig, "--dry-run").run();
    assertThat(plan.stdout()).contains("6 tables", "1 large object", "with --before-switch");
    assertThat(plan.exitCode()).isZero();
    assertThat(old.value("SELECT to_regnamespace('pgwarren') IS NULL")).isEqualTo("t");

    Pgbench pgbench = new Pgbench(rig, pooled);
    String script = rig.file("transfer.sql", TRANSFER).toString();
    Child load =
        pgbench.start(4, "-f", script, "-R", "50", "-l", "--log-prefix=" + folder.resolve("times"));
    Child there = pool.migrate(rig, "--yes").start();
    there.awaitLog("feeding the old database");
    awaitCommits(load, next);
    assertThat(pooled.value("SHOW server_version")).startsWith("18");
    assertThat(pooled.value("SELECT current_setting('work_mem'), encode(lo_get(4242), 'escape')"))
        .contains("5MB", "logo");
    pooled.execute("SELECT lo_put(4242, 0, 'LO')");

    Child back = pool.migrate(rig, "--back", "--yes").start();
    assertThat(there.awaitExit().exitCode()).isZero();
    back.awaitLog("feeding the new database");
    awaitCommits(load, old);
    assertThat(pooled.value("SHOW server_version")).isEqualTo(old.value("SHOW server_version"));
    assertThat(pooled.value("SELECT encode(lo_get(4242), 'escape')")).isEqualTo("LOgo");

    load.signal("ALRM");
    String report = load.awaitSuccess(PATIENCE);
    assertThat(report)
        .contains("number of failed transactions: 0 ")
        .contains("actually processed: " + old.number(COMMITS) + "\n");
    assertThat(load.stderr()).doesNotContain("error", "ERROR");
    assertThat(Pgbench.balancesAgree(old)).isTrue();
    Contents.of(old, next).awaitEqual();
    System.out.println("the longest transaction took " + longestMillis(folder) + " ms");

    Command.Result finished = pool.migrate(rig, "--finish", "--yes").run();
    assertThat(finished.stdout()).contains("the new database takes writes again");
    assertThat(back.awaitExit().exitCode()).isZero();
    for (Db db : List.of(old, next)) {
      assertThat(db.value("SELECT to_regnamespace('pgwarren') IS NULL")).isEqualTo("t");
      db.execute("DELETE FROM pgbench_history");
    }
    Dumps.assertSame(old, next);
    assertThat(
            old.value(
                "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conname = 'at_work'"))
        .isEqualTo("CHECK (is_open())");
    assertThat(
            old.value("SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conname = 'paid'"))
        .doesNotContain("pgwarren");
  }

  private record Pool(Db old, Db next, Db pooled, Path databases, String hook) {
    Launch migrate(Rig rig, String... more) {
      Db console = new Db(pooled.host(), pooled.port(), "pgbouncer", pooled.role());
      return rig.pgwarren("migrate", "--primary", old.url(), "--replica", next.url())
          .args("--before-switch", hook, "--after-switch", hook, "--on-abort", hook)
          .args(more)
          .env("PGBOUNCER_CONSOLE", console.url())
          .env("PGBOUNCER_INI", databases.toString())
          .env("PGBOUNCER_DATABASE", "shop");
    }
  }

  private static void awaitCommits(Child load, Db db) {
    long before = db.number(COMMITS);
    load.await("commit in " + db.name(), PATIENCE, () -> db.number(COMMITS) > before + 20);
  }

  // Reported and not asserted, since it depends on what else the machine is doing.
  private static long longestMillis(Path folder) throws IOException {
    long longest = 0;
    try (var files = Files.newDirectoryStream(folder, "times.*")) {
      for (Path file : files) {
        for (String line : Files.readAllLines(file)) {
          longest = Math.max(longest, Long.parseLong(line.split(" ", -1)[2]));
        }
      }
    }
    return longest / 1000;
  }
}
