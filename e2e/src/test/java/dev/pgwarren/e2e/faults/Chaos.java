package dev.pgwarren.e2e.faults;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.broker.Broker;
import dev.pgwarren.sandbox.broker.RabbitNode;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;

/**
 * Private servers, a publisher and an applier under pgbench, and the faults that can befall them.
 */
final class Chaos {
  /** Weights favour the faults that are quick to inflict and to recover from. */
  enum Fault {
    KILL_PUBLISHER(10),
    KILL_APPLIER(10),
    FREEZE_PUBLISHER(5),
    FREEZE_APPLIER(5),
    CUT_PRIMARY(12),
    CUT_REPLICA(12),
    CUT_BROKER(12),
    END_ONE_SESSION(10),
    SILENCE_PRIMARY(3),
    SILENCE_REPLICA(3),
    SILENCE_BROKER(2),
    CRASH_PRIMARY(6),
    CRASH_REPLICA(6),
    LOCK_REPLICA(8),
    BROKER_ALARM(2),
    RESTART_BROKER(1),
    WIPE_BROKER(1);

    private final int weight;

    Fault(int weight) {
      this.weight = weight;
    }

    /** Each fault as many times as its weight. */
    static List<Fault> deck() {
      return Stream.of(values())
          .flatMap(fault -> Collections.nCopies(fault.weight, fault).stream())
          .toList();
    }
  }

  private static final String SILENCE = "-Dpgwarren.silence-ms=3000";

  final Db primary;
  final Db replica;
  final Bank bank;
  final Cluster cluster;
  private final Random random;
  private final LocalPostgres primaryServer;
  private final LocalPostgres replicaServer;
  private final Broker broker;
  private final TcpProxy toPrimary;
  private final TcpProxy toReplica;
  private final TcpProxy toBroker;
  private final Launch publish;
  private final Launch apply;
  private final List<String> copied = new ArrayList<>();
  private Child publisher;
  private Child applier;

  /** The broker's own faults need it to be a private {@link RabbitNode}. */
  Chaos(Rig rig, Broker broker, Random random, String... publisherFlags) {
    this.broker = broker;
    this.random = random;
    // A crash then really takes back commits that were acknowledged.
    primaryServer =
        rig.own(
            PostgresServer.builder()
                .set("synchronous_commit", "off")
                .set("wal_writer_delay", "10s")
                .start());
    replicaServer =
        rig.own(
            PostgresServer.builder()
                .set("synchronous_commit", "off")
                .set("wal_writer_delay", "10s")
                .start());
    primary = primaryServer.createDatabase("shop");
    replica = replicaServer.createDatabase("shop");
    toPrimary = rig.own(TcpProxy.to(primary.host(), primary.port()));
    toReplica = rig.own(TcpProxy.to(replica.host(), replica.port()));
    toBroker = rig.own(TcpProxy.to(broker.host(), broker.port()));
    bank = new Bank(rig, primary);
    cluster =
        new Cluster(
            rig,
            primary.via(toPrimary.port()),
            broker.urlVia(toBroker.port()) + "?heartbeat=2",
            Shared.uniqueName("stream"));
    publish = cluster.publisher("*.*", publisherFlags).javaOpts(SILENCE);
    apply = cluster.applier("standby", replica.via(toReplica.port())).javaOpts(SILENCE);
    publisher = publish.start();
    applier = Cluster.streaming(apply);
    // Or a crash could take back the databases themselves.
    primary.execute("CHECKPOINT");
    replica.execute("CHECKPOINT");
  }

  /** Inflicts a fault and lifts it. Recovery is left to pgwarren. */
  void inflict(Fault fault) throws SQLException {
    switch (fault) {
      case KILL_PUBLISHER -> {
        publisher.checkAlive();
        publisher.kill();
        // Stands in for the keepalive by which a server ends a dead process's stranded sessions.
        toPrimary.cut();
        publisher = publish.start();
      }
      case KILL_APPLIER -> {
        applier.checkAlive();
        applier.kill();
        toReplica.cut();
        copied.addAll(Logs.copied(applier));
        applier = apply.start();
      }
      case FREEZE_PUBLISHER -> freeze(publisher);
      case FREEZE_APPLIER -> freeze(applier);
      case CUT_PRIMARY -> toPrimary.cut();
      case CUT_REPLICA -> toReplica.cut();
      case CUT_BROKER -> toBroker.cut();
      case END_ONE_SESSION -> endOneSession();
      case SILENCE_PRIMARY -> toPrimary.strand();
      case SILENCE_REPLICA -> toReplica.strand();
      case SILENCE_BROKER -> toBroker.strand();
      case CRASH_PRIMARY -> {
        primaryServer.crash();
        primaryServer.restart();
        bank.restartLoad();
      }
      case CRASH_REPLICA -> {
        replicaServer.crash();
        replicaServer.restart();
      }
      case LOCK_REPLICA -> lockReplica(Duration.ofMillis(random.nextInt(500)));
      case BROKER_ALARM -> {
        ((RabbitNode) broker).memoryAlarm(true);
        bank.awaitWrites(20);
        ((RabbitNode) broker).memoryAlarm(false);
      }
      case RESTART_BROKER -> ((RabbitNode) broker).restart();
      case WIPE_BROKER -> ((RabbitNode) broker).restartEmpty();
    }
  }

  /** Holds a lock on the replica until the applier has waited this long for it. */
  void lockReplica(Duration time) throws SQLException {
    try (OpenTransaction lock =
        new OpenTransaction(replica, "LOCK pgbench_tellers IN SHARE MODE")) {
      OpenTransaction.awaitBlocked(replica, time);
      lock.commit();
    }
  }

  void awaitPublisherLog(String pattern) {
    publisher.awaitLog(pattern);
  }

  String applierLog() {
    return applier.log();
  }

  void awaitRecovery() {
    bank.awaitFlow(replica);
    publisher.checkAlive();
    applier.checkAlive();
  }

  /** The tables that have been copied, by any of the appliers. */
  List<String> copied() {
    return Stream.concat(copied.stream(), Logs.copied(applier).stream()).toList();
  }

  private void freeze(Child process) {
    process.signal("STOP");
    bank.awaitWrites(1 + random.nextInt(30));
    process.signal("CONT");
  }

  private void endOneSession() {
    (random.nextInt(4) == 0 ? replica : primary)
        .execute(
            """
        SELECT pg_terminate_backend(pids[1 + %d %% cardinality(pids)])
        FROM (SELECT array_agg(pid ORDER BY application_name) AS pids FROM pg_stat_activity
              WHERE application_name LIKE 'pgwarren%%') ours
        """
                .formatted(random.nextInt(1000)));
  }
}
