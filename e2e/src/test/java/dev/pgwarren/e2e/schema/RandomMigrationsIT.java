package dev.pgwarren.e2e.schema;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.cases.Schemas;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.standby.Dumps;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Random DDL mixed with writes leaves the same rows and the same schema on both sides. For a longer
 * hunt, set {@code -Dpgwarren.seed} (the first), {@code -Dpgwarren.seeds} (how many), {@code
 * -Dpgwarren.rounds} and {@code -Dpgwarren.schemas}.
 */
class RandomMigrationsIT {
  private static final long SEED = Long.getLong("pgwarren.seed", 1);
  private static final int SEEDS = Integer.getInteger("pgwarren.seeds", 1);
  private static final int ROUNDS = Integer.getInteger("pgwarren.rounds", 8);
  private static final int SCHEMAS = Integer.getInteger("pgwarren.schemas", 3);

  @RegisterExtension final Rig rig = new Rig();

  static Stream<Arguments> runs() {
    return LongStream.range(SEED, SEED + SEEDS)
        .boxed()
        .flatMap(seed -> Stream.of(arguments(seed, true), arguments(seed, false)));
  }

  @ParameterizedTest(name = "seed {0}, superuser: {1}")
  @MethodSource("runs")
  void replicasFollow(long run, boolean superuser) throws SQLException {
    Db primary = superuser ? rig.primary() : rig.plainPrimary();
    List<RandomMigrations> schemas = new ArrayList<>();
    for (int i = 0; i < SCHEMAS; i++) {
      long seed = run * 1000 + 2L * i + (superuser ? 0 : 1);
      schemas.add(new RandomMigrations(rig.own(primary.connect()), "s" + seed, seed));
    }
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publish();
    Progress progress = rig.own(new Progress(primary));
    Db replica = rig.replica();
    Db additive = rig.replica();
    Launch following = cluster.applier("follow", replica, "--on-conflict", "stop");
    cluster.applier("additive", additive, "--on-conflict", "stop", "--schema", "additive").start();
    Child applier = Cluster.streaming(following);

    for (int round = 0; round < ROUNDS; round++) {
      boolean publisherAway = round % 8 == 3;
      boolean applierAway = round % 8 == 6;
      if (publisherAway || applierAway) {
        (publisherAway ? publisher : applier).terminate();
      }
      for (int step = 0; step < 3; step++) {
        for (RandomMigrations schema : schemas) {
          schema.transaction();
        }
        if (applierAway) {
          progress.cut();
        }
      }
      publisher = publisherAway ? cluster.publish() : publisher;
      applier = applierAway ? following.start() : applier;
      try {
        progress.await("follow");
        progress.await("additive");
        Contents.of(primary, replica).assertEqual();
        Contents.of(primary, additive).assertEqual();
        Schemas.assertSame(
            primary, replica, schemas.stream().map(RandomMigrations::schema).toList());
      } catch (AssertionError | RuntimeException e) {
        schemas.forEach(
            s -> System.err.println("-- " + s.schema() + "\n" + String.join(";\n", s.history())));
        throw e;
      }
    }
    System.out.printf("seed %d passed, superuser: %s%n", run, superuser);
  }

  /** Only before PostgreSQL 18 may a child be looser than its parent. */
  @Test
  void aParentsNewKeyLeavesItsChildNullable() {
    Db primary = rig.primary();
    Db replica = rig.replica();
    primary.execute("CREATE TABLE parent (n int); CREATE TABLE child () INHERITS (parent)");
    Cluster cluster = new Cluster(rig, primary);
    cluster.publish();
    Cluster.streaming(cluster.applier("r", replica));

    primary.execute(
        "ALTER TABLE parent ADD PRIMARY KEY (n); ALTER TABLE child ALTER n DROP NOT NULL");

    rig.own(new Progress(primary)).await("r");
    Schemas.assertSame(primary, replica, List.of("public"));
  }

  static Stream<Arguments> standbyRuns() {
    return LongStream.range(SEED, SEED + SEEDS)
        .boxed()
        .flatMap(seed -> Stream.of(arguments(seed, Binaries.V13), arguments(seed, Binaries.V18)));
  }

  /** On PostgreSQL 18 the publisher has no event trigger. */
  @ParameterizedTest(name = "seed {0}, {1}")
  @MethodSource("standbyRuns")
  void standbysHaveThePrimarysDump(long run, Binaries version) throws SQLException {
    PostgresServer server = rig.own(PostgresServer.builder().binaries(version).start());
    Role owner = version == Binaries.V13 ? PostgresServer.SUPERUSER : server.createRole("keeper");
    Db primary = server.createDatabase("app", owner);
    List<RandomMigrations> schemas = new ArrayList<>();
    for (int i = 0; i < SCHEMAS; i++) {
      long seed = run * 1000 + 2L * i + (version == Binaries.V13 ? 0 : 1);
      schemas.add(new RandomMigrations(rig.own(primary.connect()), "s" + seed, seed).withObjects());
    }
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher("*.*", "--objects", "all").start().awaitLog("publishing stream");
    Progress progress = rig.own(new Progress(primary));
    Map<String, Db> standbys = new HashMap<>();
    List.of("live", "returning", "fresh")
        .forEach(name -> standbys.put(name, server.createDatabase(name)));
    Function<String, Child> start =
        name -> cluster.applier(name, standbys.get(name), "--on-conflict", "stop").start();
    start.apply("live");

    for (int round = 1; round <= ROUNDS; round++) {
      for (int step = 0; step < 3; step++) {
        for (RandomMigrations schema : schemas) {
          schema.transaction();
        }
      }
      List<String> names = new ArrayList<>(List.of("live"));
      names.addAll(round % 4 == 0 ? List.of("returning") : List.of());
      names.addAll(round == ROUNDS ? List.of("fresh") : List.of());
      List<Child> visitors = names.stream().skip(1).map(start).toList();
      try {
        for (String name : names) {
          progress.await(name);
          Contents.of(primary, standbys.get(name)).assertEqual();
          Dumps.assertSame(primary, standbys.get(name));
          assertThat(
                  standbys
                      .get(name)
                      .query(
                          "SELECT object, problem FROM pgwarren.replica_object WHERE problem IS NOT NULL"))
              .isEmpty();
        }
      } catch (AssertionError | RuntimeException e) {
        schemas.forEach(
            s -> System.err.println("-- " + s.schema() + "\n" + String.join(";\n", s.history())));
        throw e;
      }
      visitors.forEach(Child::terminate);
    }
    System.out.printf("seed %d passed on %s%n", run, version);
  }
}
