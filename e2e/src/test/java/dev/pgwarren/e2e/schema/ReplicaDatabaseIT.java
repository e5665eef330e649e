package dev.pgwarren.e2e.schema;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.time.Duration;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What an applier asks of the database and the role that it is given. */
class ReplicaDatabaseIT {
  @RegisterExtension static final Rig rig = new Rig();
  private static Db primary;
  private static Cluster cluster;
  private static Progress progress;

  @BeforeAll
  static void start() {
    primary = rig.primary();
    primary.execute(
        """
        CREATE TABLE parent (id serial PRIMARY KEY, v text); CREATE TABLE words (größe text);
        INSERT INTO parent (v) VALUES ('a'); INSERT INTO words VALUES ('café'), ('naïve')
        """);
    cluster = new Cluster(rig, primary);
    cluster.publish();
    progress = rig.own(new Progress(primary));
  }

  @Test
  void plainRoleWorksUntilAForeignKeyNeedsTheGrant() {
    Db replica = rig.plainReplica();
    cluster.apply("plain", replica, "--tables", "parent,child");
    primary.execute("INSERT INTO parent (v) VALUES ('b')");
    progress.await("plain");
    Contents.of(primary, replica).tables("parent").assertEqual();

    primary.execute(
        "CREATE TABLE child (id int REFERENCES parent ON DELETE CASCADE); INSERT INTO child VALUES (1), (2)");
    String reason = progress.awaitStop("plain", "GRANT SET ON PARAMETER session_replication_role");
    replica.asSuperuser().execute(reason.substring(reason.indexOf("GRANT")));
    primary.execute("DELETE FROM parent WHERE id = 2");
    Contents.of(primary, replica).tables("parent", "child").awaitEqual();
  }

  @Test
  void rowsAreLookedUpThoughTheirTableLooksEmptyOrOnceWas() {
    primary.execute(
        """
        CREATE TABLE grows (id int[] PRIMARY KEY, n int); INSERT INTO grows VALUES ('{0}', 0);
        CREATE TABLE misjudged (id int, part text, n int, PRIMARY KEY (id, part));
        INSERT INTO misjudged SELECT g, 'a', 0 FROM generate_series(0, 5000) g;
        CREATE TYPE pair AS (a int, b text); CREATE TABLE misjudged_pairs (id pair PRIMARY KEY, n int);
        INSERT INTO misjudged_pairs SELECT (g, 'a')::pair, 0 FROM generate_series(0, 5000) g
        """);
    Db replica = rig.replica();
    Child applier = cluster.apply("plans", replica, "--tables", "grows,misjudged*");
    replica.execute(
        "ALTER TABLE grows SET (autovacuum_enabled = false)",
        "ALTER TABLE misjudged SET (autovacuum_enabled = false)",
        "ALTER TABLE misjudged_pairs SET (autovacuum_enabled = false)",
        "VACUUM ANALYZE grows",
        // As an ANALYZE leaves it that runs while the rows are uncommitted.
        "UPDATE pg_class SET reltuples = 0 WHERE relname LIKE 'misjudged%'");
    for (int batch = 0; batch < 15; batch++) {
      primary.execute(
          batch == 12
              ? "INSERT INTO grows SELECT ARRAY[g], 0 FROM generate_series(1, 5000) g"
              : "UPDATE grows SET n = n + 1 WHERE id = '{0}'; UPDATE misjudged SET n = n + 1 WHERE id < 3");
      progress.await("plans");
    }
    primary.execute("UPDATE misjudged_pairs SET n = 1 WHERE (id).a < 300");
    progress.await("plans");
    Contents.of(primary, replica).tables("grows", "misjudged", "misjudged_pairs").assertEqual();

    // A session reports its counts when it ends.
    applier.terminate();
    String updated = "SELECT n_tup_upd FROM pg_stat_user_tables WHERE relname = 'grows'";
    assertThat(Wait.until(Duration.ofMinutes(1), () -> replica.number(updated) == 14)).isTrue();
    assertThat(replica.query("SELECT relname FROM pg_stat_user_indexes WHERE idx_tup_read > 5000"))
        .isEmpty();
  }

  @Test
  void anotherEncodingTakesWhatItCanAndNamesWhatItCannot() {
    Db replica =
        Shared.replicaServer()
            .createDatabase(Shared.uniqueName("latin"), PostgresServer.SUPERUSER, "LATIN1");
    rig.own(() -> Shared.replicaServer().dropDatabase(replica.name()));
    cluster.apply("latin", replica, "--tables", "words");
    primary.execute("UPDATE words SET größe = 'crème' WHERE größe = 'café'");
    progress.await("latin");
    Contents.of(primary, replica).tables("words").assertEqual();

    primary.execute("INSERT INTO words VALUES ('日本')");
    assertThat(progress.awaitStop("latin", "LATIN1")).contains("public.words", "(größe)=(日本)");
  }

  @Test
  void tableWithRowsIsRefusedUnlessReplaced() {
    Db replica = rig.replica();
    replica.execute(
        "CREATE UNLOGGED TABLE parent (v text, id int); INSERT INTO parent VALUES ('own', 99)");
    Command.Result refused = cluster.applier("full", replica, "--tables", "parent").run();
    assertThat(refused.exitCode()).isEqualTo(1);
    assertThat(refused.stderr()).contains("already has rows in public.parent", "--replace");
    assertThat(replica.query("TABLE parent")).containsExactly("own|99");

    Child applier = cluster.apply("full", replica, "--tables", "parent", "--replace");
    progress.await("full");
    Contents.of(primary, replica).tables("parent").assertEqual();
    assertThat(replica.query("SELECT FROM pg_indexes WHERE tablename = 'parent'")).isEmpty();
    assertThat(replica.value("SELECT relpersistence FROM pg_class WHERE relname = 'parent'"))
        .isEqualTo("p");
    assertThat(applier.log()).contains("has no index on its key");
  }
}
