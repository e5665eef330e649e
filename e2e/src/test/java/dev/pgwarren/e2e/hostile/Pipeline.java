package dev.pgwarren.e2e.hostile;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * A primary with a publisher, its replica, a feed, and a twin of the primary that pgwarren never
 * sees.
 */
final class Pipeline implements AutoCloseable {
  private static final Duration PATIENCE = Duration.ofMinutes(2);
  private static final String REPLICA = "replica";
  private static final String ROW_LIMITS =
      """
      CREATE EXTENSION plpython3u;
      CREATE FUNCTION run_limited(statement text, most int) RETURNS int LANGUAGE plpython3u
      AS 'return plpy.execute(statement, most).nrows()'
      """;

  final Db primary;
  final Db twin;
  final Db replica;
  final FeedReplica feed;

  private final PostgresServer server;
  private final Child publisher;
  private final Child applier;
  private final Session session;
  private final boolean wal;

  Pipeline(Rig rig, Deployment deployment) throws Exception {
    boolean installed = deployment.binaries == Binaries.INSTALLED;
    server =
        PostgresServer.builder()
            .binaries(deployment.binaries)
            // Statistics would change plans, and with them the order of rows, on one side only.
            .set("autovacuum", "off")
            // With none, writers ring the publisher's doorbell.
            .set("max_prepared_transactions", installed ? "0" : "10")
            .set("jit", "off")
            .set("wal_level", deployment.fromWal() ? "logical" : "replica")
            .start();
    rig.own(server);
    Role owner = deployment.superuser ? PostgresServer.SUPERUSER : server.createRole("owner");
    primary = server.createDatabase("primary", owner);
    twin = server.createDatabase("twin", owner);
    replica = server.createDatabase(REPLICA, owner).asSuperuser();
    if (!deployment.superuser) {
      Needs.that(
          twin.number("SHOW server_version_num") >= 150000, "PostgreSQL 15 or later, installed");
      server.admin().execute("GRANT SET ON PARAMETER session_replication_role TO owner");
    }
    for (Db db : List.of(primary, twin)) {
      db.execute("CREATE EXTENSION citext; CREATE EXTENSION hstore");
      if (installed) {
        Needs.that(
            db.number("SELECT count(*) FROM pg_available_extensions WHERE name = 'plpython3u'") > 0,
            "plpython3u");
        db.asSuperuser().execute(ROW_LIMITS);
      }
    }
    primary.execute("CREATE SCHEMA h; CREATE TABLE h.first (id int)");
    wal = deployment.fromWal();
    Cluster cluster = new Cluster(rig, primary);
    publisher =
        cluster
            .publisher(
                "h*.*", "--objects", deployment.objects, "--capture", wal ? "wal" : "triggers")
            .start();
    applier = cluster.apply(REPLICA, replica);
    feed = new FeedReplica(rig, primary, deployment.killsRelay());
    session = Database.parse("primary", primary.url(), Map.of()).open("test");
  }

  /** Returns once the replica has all that is committed, and throws a failure if it stops. */
  void await() throws SQLException {
    if (wal) {
      // A new table changes to WAL once a batch has described it.
      new Replicas(session).mark(new Deadline(PATIENCE));
    }
    new Replicas(session).awaitUnlessStopped(REPLICA, new Deadline(PATIENCE));
  }

  Outcome verify() throws SQLException {
    Replicas replicas = new Replicas(session);
    long order = replicas.order(Order.Kind.VERIFY, REPLICA, TablePatterns.parse(List.of("*.*")));
    return replicas.outcome(order, REPLICA, new Deadline(PATIENCE));
  }

  /** The lines of both processes' logs that name something in the schema. */
  List<String> log(String schema) {
    return Stream.concat(publisher.stderr().lines(), applier.stderr().lines())
        .filter(line -> names(line, schema))
        .toList();
  }

  static boolean names(String text, String schema) {
    return text.contains(schema + ".") || text.contains(schema + "\".");
  }

  /** The end of both logs. */
  String tail() {
    return Stream.of(publisher.stderr(), applier.stderr())
        .map(log -> log.substring(Math.max(0, log.length() - 2000)))
        .reduce("", String::concat);
  }

  @Override
  public void close() {
    session.close();
    feed.close();
    publisher.close();
    applier.close();
    server.close();
  }
}
