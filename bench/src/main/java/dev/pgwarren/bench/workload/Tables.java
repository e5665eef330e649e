package dev.pgwarren.bench.workload;

import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;

/** The tables that the workloads write to. */
final class Tables {
  /** pgbench's own, except that Londiste demands a key on the history table. */
  static final String PGBENCH =
      """
      CREATE TABLE pgbench_branches (bid int PRIMARY KEY, bbalance int, filler char(88));
      CREATE TABLE pgbench_tellers (tid int PRIMARY KEY, bid int, tbalance int, filler char(84));
      CREATE TABLE pgbench_accounts (aid int PRIMARY KEY, bid int, abalance int, filler char(84));
      CREATE TABLE pgbench_history (
        tid int, bid int, aid int, delta int, mtime timestamp, filler char(22),
        hid bigserial PRIMARY KEY);
      """;

  static final String ITEMS =
      "CREATE TABLE items (id bigint PRIMARY KEY, n int, name text, price numeric, at timestamptz);";

  static final String UPDATE_ITEMS = "UPDATE items SET n = n + 1";

  static final String RATE = "tps = ([\\d.]+)";

  private Tables() {}

  static void loadPgbench(Db db, int scale) {
    db.client("pgbench", "-i", "-I", "G", "-s", Integer.toString(scale)).output();
  }

  static Command pgbench(Db db) {
    return db.client("pgbench", "-n", "-M", "prepared", "-c", "4", "-j", "2", "--random-seed=rand");
  }

  /** The number that a pattern's group finds in pgbench's output. */
  static double figure(String output, String regex) {
    return Double.parseDouble(
        Pattern.compile(regex).matcher(output).results().findFirst().orElseThrow().group(1));
  }

  /** Commits this many of pgbench's transactions, of four changes each, on four clients. */
  static void runPgbench(Db db, int transactions, String... options) {
    pgbench(db)
        .args("-t", Integer.toString(Math.max(1, transactions / 4)))
        .args(options)
        .start()
        .awaitSuccess(Duration.ofHours(1));
  }

  /** The same writes from two loops on the server, which wait for no client and no flush. */
  static void loopPgbench(Db db, int transactions) {
    String loop =
        """
        DO $$ DECLARE
          branches constant int := count(*) FROM pgbench_branches;
          a int; t int; b int; amount int;
        BEGIN
          FOR g IN 1..%d LOOP
            a := 1 + floor(random() * branches * 100000);
            t := 1 + floor(random() * branches * 10);
            b := 1 + floor(random() * branches);
            amount := floor(random() * 10001) - 5000;
            UPDATE pgbench_accounts SET abalance = abalance + amount WHERE aid = a;
            UPDATE pgbench_tellers SET tbalance = tbalance + amount WHERE tid = t;
            UPDATE pgbench_branches SET bbalance = bbalance + amount WHERE bid = b;
            INSERT INTO pgbench_history (tid, bid, aid, delta, mtime) VALUES (t, b, a, amount, now());
            COMMIT;
          END LOOP;
        END $$
        """
            .formatted(transactions / 2);
    Command writer =
        db.client("psql", "-X", "-c", loop)
            .env("PGOPTIONS", "-c synchronous_commit=off -c enable_seqscan=off -c jit=off");
    List.of(writer.start(), writer.start()).forEach(one -> one.awaitSuccess(Duration.ofHours(1)));
  }

  static String insertItems(int rows) {
    return insert("items", 1, rows);
  }

  /** One statement, for a table like {@code items}. */
  static String insert(String table, long firstId, int rows) {
    return "INSERT INTO %s SELECT g, g %% 1000, md5(g::text), g * 0.01, now() FROM generate_series(%d, %d) g"
        .formatted(table, firstId, firstId + rows - 1);
  }

  /** The same rows as one transaction each, in a loop on the server. */
  static String insertEach(String table, long firstId, int rows) {
    return """
        DO $$ BEGIN
          FOR g IN %d..%d LOOP
            INSERT INTO %s VALUES (g, g %% 1000, md5(g::text), g * 0.01, now());
            COMMIT;
          END LOOP;
        END $$
        """
        .formatted(firstId, firstId + rows - 1, table);
  }
}
