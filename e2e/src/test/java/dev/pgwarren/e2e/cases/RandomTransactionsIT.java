package dev.pgwarren.e2e.cases;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Concurrent random transactions end equal, with no conflict and no second copy. */
class RandomTransactionsIT {
  private static final long SEED = Long.getLong("pgwarren.seed", 1);
  private static final int TRANSACTIONS = 15 * Integer.getInteger("pgwarren.rounds", 10);
  private static final int WRITERS = 4;
  private static final List<String> TABLES = List.of("keyed", "handles", "keyless", "parts");

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void replicasEndEqual() throws Exception {
    Db primary = rig.primary();
    primary.execute(
        """
        CREATE TABLE keyed (id int PRIMARY KEY, n int);
        CREATE TABLE handles (id int PRIMARY KEY, n int UNIQUE);
        CREATE TABLE keyless (id int, n int);
        CREATE TABLE parts (id int PRIMARY KEY, n int) PARTITION BY HASH (id);
        CREATE TABLE parts0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE parts1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
        CREATE TABLE late (writer int, n int);
        """);
    Cluster cluster = new Cluster(rig, primary);
    cluster.publish();
    Progress progress = rig.own(new Progress(primary));
    Db replica = rig.replica();
    Child applier = cluster.apply("r", replica, "--on-conflict", "stop");

    ExecutorService pool = Executors.newFixedThreadPool(WRITERS);
    rig.own(pool::shutdownNow);
    // Each round is checked, since a later TRUNCATE would hide an error.
    for (int round = 0; round < 5; round++) {
      try (Connection slow = primary.connect();
          Statement statement = slow.createStatement()) {
        statement.execute("BEGIN; INSERT INTO late VALUES (-1, " + round + ")");
        List<Callable<Integer>> writers = new ArrayList<>();
        for (int i = 0; i < WRITERS; i++) {
          Random random = new Random(SEED * 1000 + (long) round * WRITERS + i);
          writers.add(() -> write(primary, random));
        }
        for (Future<Integer> commits : pool.invokeAll(writers)) {
          assertThat(commits.get()).isPositive();
        }
        progress.await("r");
        statement.execute("COMMIT");
      }
      progress.await("r");
      Contents.of(primary, replica).assertEqual();
    }
    assertThat(applier.log()).containsOnlyOnce("copied public.keyless").doesNotContain("again");
  }

  private static int write(Db primary, Random random) throws SQLException {
    int commits = 0;
    try (Connection connection = primary.connect();
        Statement session = connection.createStatement()) {
      session.execute("SET deadlock_timeout = '20ms'");
      for (int i = 0; i < TRANSACTIONS / 5; i++) {
        session.execute("BEGIN");
        for (int left = random.nextInt(1, 8); left > 0; left--) {
          String end = random.nextInt(6) == 0 ? "ROLLBACK TO s" : "RELEASE s";
          try {
            session.execute("SAVEPOINT s; " + statement(random) + "; " + end);
          } catch (SQLException e) {
            assertThat(e.getSQLState()).as("%s", e).isIn("23505", "40P01", "40001");
            session.execute("ROLLBACK TO s");
          }
        }
        boolean commit = random.nextInt(8) > 0;
        session.execute(commit ? "COMMIT" : "ROLLBACK");
        commits += commit ? 1 : 0;
      }
    }
    return commits;
  }

  private static String statement(Random random) {
    String table = TABLES.get(random.nextInt(TABLES.size()));
    int a = random.nextInt(20);
    int b = random.nextInt(20);
    String template =
        switch (random.nextInt(100) == 0 ? -1 : random.nextInt(8)) {
          case -1 -> "TRUNCATE %1$s";
          case 0, 1, 2 ->
              "INSERT INTO %1$s VALUES (%2$s, %3$s), (%3$s, NULL) ON CONFLICT DO NOTHING";
          case 3 -> "UPDATE %1$s SET n = %3$s WHERE id = %2$s";
          case 4 -> "UPDATE %1$s SET id = %3$s WHERE id = %2$s";
          case 5 ->
              "UPDATE %1$s SET n = -n - 100 WHERE n IN (%2$s, %3$s); UPDATE %1$s SET n = %2$s + %3$s + n + 100 WHERE n <= -100";
          case 6 ->
              "DELETE FROM %1$s WHERE ctid = (SELECT min(ctid) FROM %1$s WHERE id = %2$s) AND id = %2$s";
          default -> "DELETE FROM %1$s WHERE id = %2$s";
        };
    return template.formatted(table, a, b);
  }
}
