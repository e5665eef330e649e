package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.other.MariaDbServer;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/**
 * A SQLite or MariaDB replica against a bare JDBC loop, which writes the same rows to a table of
 * the same shape, in batches and in one transaction. Its rows are in memory before its clock
 * starts.
 */
record Others(Trial trial, Db primary, AnyDb replica) {
  private static final int BATCH = 1000;

  static void measure(Trial trial) throws SQLException {
    if (trial.contender() == Contender.PGWARREN) {
      on(trial, AnyDb.sqlite());
      try (MariaDbServer server = new MariaDbServer(null, "--innodb-buffer-pool-size=1G")) {
        on(trial, server.createDatabase());
      }
    }
  }

  private static void on(Trial trial, AnyDb replica) throws SQLException {
    PostgresServer server = trial.stage().primary(trial.contender());
    try {
      new Others(trial, server.createDatabase(replica.name()), replica).rounds();
    } finally {
      server.dropDatabase(replica.name());
    }
  }

  private void rounds() throws SQLException {
    int rows = trial.scaled(500_000);
    primary.execute(Tables.ITEMS);
    try (Child publisher = start("publish", "--primary", primary.url(), "--tables", "public.*");
        Child applier = start("apply", "--name", "r", "--replica", replica.url())) {
      applier.awaitLog("copied");
      // The first round warms up.
      for (int round = 0; round <= trial.rounds(); round++) {
        primary.execute("TRUNCATE items");
        await(0, applier);
        publisher.signal("STOP");
        primary.execute(Tables.insertItems(rows));
        long began = System.nanoTime();
        publisher.signal("CONT");
        await(rows, applier);
        double drained = Trial.secondsSince(began);
        double bare = bare();

        // What resync does, without the start of its JVM.
        replica.execute(sqlite() ? "DELETE FROM items" : "TRUNCATE items");
        began = System.nanoTime();
        primary.execute(
            "ALTER TABLE items DISABLE TRIGGER USER; ALTER TABLE items ENABLE TRIGGER USER");
        await(rows, applier);
        double copied = Trial.secondsSince(began);
        if (round > 0) {
          String work = " %,d rows to %s".formatted(rows, replica.name());
          trial.record(Metric.of("Write, in a bare loop," + work, "rows/s"), rows / bare);
          trial.record(Metric.of("Copy" + work, "x bare loop").atLeast(0.5), bare / copied);
          trial.record(Metric.of("Drain" + work, "x bare loop").atLeast(0.5), bare / drained);
        }
      }
    }
  }

  private double bare() throws SQLException {
    String shape =
        sqlite()
            ? replica
                .query("SELECT sql FROM sqlite_master WHERE name = 'items'")
                .get(0)
                .replace("items", "bare")
            : "CREATE TABLE bare LIKE items";
    replica.execute("DROP TABLE IF EXISTS bare", shape);
    List<String[]> rows =
        replica.query("SELECT * FROM items ORDER BY id").stream()
            .map(row -> row.split("\\|", -1))
            .toList();
    try (Connection connection = replica.connect();
        PreparedStatement insert =
            connection.prepareStatement("INSERT INTO bare VALUES (?, ?, ?, ?, ?)")) {
      connection.setAutoCommit(false);
      long began = System.nanoTime();
      for (int i = 0; i < rows.size(); i++) {
        String[] row = rows.get(i);
        insert.setLong(1, Long.parseLong(row[0]));
        insert.setInt(2, Integer.parseInt(row[1]));
        for (int column = 2; column < row.length; column++) {
          insert.setString(column + 1, row[column]);
        }
        insert.addBatch();
        if (i % BATCH == BATCH - 1) {
          insert.executeBatch();
        }
      }
      insert.executeBatch();
      connection.commit();
      return Trial.secondsSince(began);
    }
  }

  private boolean sqlite() {
    return replica.name().equals("sqlite");
  }

  private void await(int rows, Child applier) throws SQLException {
    try (Connection watcher = replica.connect()) {
      String last = "SELECT coalesce(max(id), 0) FROM items";
      // In MariaDB, that would step over every row that is not yet committed.
      String probe = rows == 0 ? last : "SELECT id FROM items WHERE id = " + rows;
      long began = System.nanoTime();
      while (!Db.rows(watcher, probe).contains(Integer.toString(rows))) {
        applier.checkAlive();
        if (Trial.secondsSince(began) > 300) {
          throw new SandboxException("the replica never had " + rows + " rows");
        }
        LockSupport.parkNanos(10_000_000);
      }
    }
  }

  private Child start(String... arguments) {
    return Command.of(trial.stage().launcher(trial.contender()).toString())
        .args(arguments)
        .args("--broker", trial.stage().broker().url(), "--stream", primary.name())
        .env("PGWARREN_NO_BUILD", "1")
        .env("JAVA_OPTS", "-Xmx256m")
        .start();
  }
}
