package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.sandbox.debezium.Debezium;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/**
 * A relay or Debezium, and the database whose changes it sends to the queue. It watches the schema
 * {@code public}, whose tables have unwatched twins in {@code plain}. Between measurements it is
 * frozen, so that it takes nothing from a rival's.
 */
final class FeedSender implements AutoCloseable {
  /** How a backlog is written. Each way has a table, so that its triggers can suit it. */
  enum Writes {
    ONE_STATEMENT("items", "one INSERT of %,d rows"),
    ONE_ROW_EACH("singles", "%,d one-row transactions");

    private final String table;
    private final String title;

    Writes(String table, String title) {
      this.table = table;
      this.title = title;
    }

    String title(int rows) {
      return title.formatted(rows);
    }

    private String sql(long firstId, int rows) {
      return this == ONE_STATEMENT
          ? Tables.insert(table, firstId, rows)
          : Tables.insertEach(table, firstId, rows);
    }
  }

  /** The writer's processor time, and the time to the first and to the last message, in seconds. */
  record Backlog(double watchedCpu, double plainCpu, double first, double last) {}

  private static final Duration PATIENCE = Duration.ofMinutes(1);
  private static final String DATABASE = "feed";
  private static final String TABLES =
      Tables.ITEMS
          + """
          CREATE TABLE singles (LIKE items INCLUDING ALL) WITH (autovacuum_enabled = false);
          ALTER TABLE items SET (autovacuum_enabled = false);
          """;
  private static final String OWN_TABLES =
      "SELECT string_agg(oid::regclass::text, ', ') FROM pg_class WHERE relnamespace = 'pgwarren'::regnamespace AND relkind = 'r'";
  private static final String OPEN_TRANSACTIONS =
      """
      SELECT count(xact_start) FROM pg_stat_activity
      WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()
      """;

  private final Trial trial;
  private final String name;
  private final PostgresServer server;
  private final Db db;
  private final FeedQueue queue;
  private final Child process;
  private final List<String> pids = new ArrayList<>();
  private long nextId = 1;
  private boolean twinFirst;

  private FeedSender(
      Trial trial, String name, PostgresServer server, FeedQueue queue, Child process) {
    this.trial = trial;
    this.name = name;
    this.server = server;
    this.db = server.database(DATABASE);
    this.queue = queue;
    this.process = process;
    pids.add(Long.toString(process.handle().pid()));
    pids.addAll(db.query("SELECT active_pid FROM pg_replication_slots WHERE active"));
    rest();
  }

  /** A relay whose route has these keys too. */
  static FeedSender relay(Trial trial, FeedQueue queue, String keys) throws IOException {
    PostgresServer server = trial.stage().primary(trial.contender());
    String route = "{name: feed, tables: [public.*], %s, exchange: '', key: %s}";
    Child relay = new Relay(trial, create(server)).serve(route.formatted(keys, FeedQueue.NAME));
    FeedSender sender = new FeedSender(trial, trial.contender().toString(), server, queue, relay);
    if (trial.contender() == Contender.PGWARREN) {
      sender.settleTriggers();
    }
    return sender;
  }

  static FeedSender debezium(Trial trial, FeedQueue queue) {
    PostgresServer server = trial.stage().primary(Contender.BUILTIN);
    Db db = create(server);
    db.execute(
        "ALTER TABLE items REPLICA IDENTITY FULL; ALTER TABLE singles REPLICA IDENTITY FULL");
    Child engine =
        new Debezium(db, trial.stage().broker(), "", FeedQueue.NAME)
            .set("schema.include.list", "public")
            // Its default of half a second would be most of its delay.
            .set("poll.interval.ms", 1)
            .command(trial.stage().home(), List.of())
            .start();
    engine.awaitLog(Debezium.STREAMING);
    return new FeedSender(trial, "debezium", server, queue, engine);
  }

  private static Db create(PostgresServer server) {
    Db db = server.createDatabase(DATABASE);
    db.execute(TABLES, "CREATE SCHEMA plain; SET search_path = plain;" + TABLES);
    return db;
  }

  String name() {
    return name;
  }

  /** Writes the same rows to a table and to its twin, then times their way to the queue. */
  Backlog drain(Writes writes, int rows) throws IOException {
    wake();
    rest();
    String sql = writes.sql(nextId, rows);
    nextId += rows;
    twinFirst = !twinFirst;
    double plain = twinFirst ? Cost.of(db, "plain", sql).cpuSeconds() : 0;
    double watched = Cost.of(db, "public", sql).cpuSeconds();
    plain += twinFirst ? 0 : Cost.of(db, "plain", sql).cpuSeconds();
    // Logical decoding sees only the WAL that has been flushed.
    db.execute("CHECKPOINT");

    Pipeline.signal("CONT", pids);
    long began = System.nanoTime();
    queue.await(1, process);
    double first = Trial.secondsSince(began);
    queue.await(rows, process);
    double last = Trial.secondsSince(began);
    rest();
    queue.empty(rows);
    return new Backlog(watched, plain, first, last);
  }

  /** The milliseconds from sending each INSERT until a consumer has its message, sorted. */
  List<Double> delays(int commits, int perSecond) throws IOException, SQLException {
    wake();
    long[] sent = new long[commits];
    List<Double> millis = new ArrayList<>();
    try (FeedQueue.Arrivals arrivals = queue.consume();
        Connection writer = db.connect();
        PreparedStatement insert =
            writer.prepareStatement("INSERT INTO singles VALUES (?, 0, 'name', 1.5, now())")) {
      long began = System.nanoTime();
      for (int i = 0; i < commits; i++) {
        LockSupport.parkNanos(began + i * 1_000_000_000L / perSecond - System.nanoTime());
        insert.setLong(1, nextId++);
        sent[i] = System.nanoTime();
        insert.execute();
      }
      process.await("send every row once", PATIENCE, () -> arrivals.nanos().size() == commits);
      for (int i = 0; i < commits; i++) {
        millis.add((arrivals.nanos().get(i) - sent[i]) / 1e6);
      }
    }
    rest();
    return millis.stream().sorted().toList();
  }

  /** Sends one row through, so that whatever a long freeze left to do is not timed. */
  private void wake() throws IOException {
    Pipeline.signal("CONT", pids);
    db.execute(Tables.insert("singles", nextId++, 1));
    queue.await(1, process);
    queue.empty(1);
  }

  /** Freezes the sender once it has cleared up, and leaves the server nothing to do later. */
  private void rest() {
    if (db.number("SELECT count(to_regclass('pgwarren.route_status'))") > 0) {
      String waiting = "SELECT sum(waiting) FROM pgwarren.route_status";
      process.await("clear its log", PATIENCE, () -> db.number(waiting) == 0);
      db.execute("VACUUM " + db.value(OWN_TABLES));
    }
    if (!Wait.until(PATIENCE, this::freeze)) {
      throw new SandboxException(name + " was never outside a transaction");
    }
  }

  /** Frozen within a transaction, the sender could hold a lock that the writer needs. */
  private boolean freeze() {
    Pipeline.signal("STOP", pids);
    boolean clean = db.number(OPEN_TRANSACTIONS) == 0;
    if (!clean) {
      Pipeline.signal("CONT", pids);
    }
    return clean;
  }

  /** Sends enough one-row transactions for their table to get row triggers. */
  private void settleTriggers() throws IOException {
    drain(Writes.ONE_ROW_EACH, 10_000);
    wake();
    String transitions =
        "SELECT count(tgnewtable) FROM pg_trigger WHERE tgrelid = 'singles'::regclass";
    process.await("change to row triggers", PATIENCE, () -> db.number(transitions) == 0);
    rest();
  }

  @Override
  public void close() {
    Pipeline.signal("CONT", pids);
    trial.stage().retire("feed " + name, process);
    if (!Wait.until(
        PATIENCE, () -> db.number("SELECT count(active_pid) FROM pg_replication_slots") == 0)) {
      throw new SandboxException("the replication slot stayed in use");
    }
    server.dropDatabase(DATABASE);
  }
}
