package dev.pgwarren.sandbox.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.sandbox.broker.Broker;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/**
 * The sample shop: a primary, a full replica, a filtered one, a SQLite file, and the processes
 * between them.
 */
record Shop(
    Db primary,
    Db standby,
    Db germany,
    AnyDb kiosk,
    Broker broker,
    Path launcher,
    Path config,
    String page,
    List<Child> processes) {
  private static final String CONFIG =
      """
      stream: shop
      broker: %s
      primary:
        url: %s
        tables: [public.*]
        objects: all
      replicas:
        standby:
          url: %s
        germany:
          url: %s
          tables: [public.customers, public.products]
          objects: tables
          rules:
            public.customers:
              where: country = 'DE'
        kiosk:
          url: %s
          tables: [public.products]
          objects: tables
      """;

  static Shop open(Path launcher) {
    System.out.println("Starting three PostgreSQL servers and a broker...");
    CompletableFuture<Broker> starting = CompletableFuture.supplyAsync(Broker::startLocal);
    PostgresServer server = PostgresServer.builder().start();
    Db primary = server.createDatabase("shop", server.createRole("shopkeeper"));
    // For the way back, once the standby has been promoted.
    server.admin().execute("GRANT SET ON PARAMETER session_replication_role TO shopkeeper");
    primary.execute(schema());
    Db standby = replica("standby");
    Db germany = replica("germany");
    AnyDb kiosk = AnyDb.sqlite();
    String page = "127.0.0.1:" + Ports.free();
    Broker broker = starting.join();
    Path config =
        Folders.write(
            Folders.create("demo").resolve("pgwarren.yaml"),
            CONFIG.formatted(
                broker.url(), primary.url(), standby.url(), germany.url(), kiosk.url()));

    System.out.printf(
        "%nThe broker is %s. This is pgwarren.yaml:%n%n%s%n",
        broker.isRabbitMq() ? "a private RabbitMQ node" : "the embedded Qpid",
        Folders.read(config).replace(":" + PostgresServer.PASSWORD + "@", ":***@").indent(2));
    List<Child> processes =
        Stream.of(
                "publish --http " + page,
                "apply --name standby",
                "apply --name germany",
                "apply --name kiosk")
            .map(arguments -> command(launcher, config, arguments).start())
            .toList();
    return new Shop(
        primary,
        standby,
        germany,
        kiosk,
        broker,
        launcher,
        config,
        "http://" + page + "/",
        processes);
  }

  // As on the getting-started page: a plain owner, who may keep foreign keys from firing.
  // This one may also create the application's role.
  private static Db replica(String name) {
    PostgresServer server = PostgresServer.builder().start();
    Db db = server.createDatabase(name, server.createRole("shopkeeper"));
    server
        .admin()
        .execute(
            "GRANT SET ON PARAMETER session_replication_role TO shopkeeper; ALTER ROLE shopkeeper CREATEROLE");
    return db;
  }

  /** Fails, with its log, if the publisher or an applier has ended. */
  void checkProcesses() {
    processes.forEach(Child::checkAlive);
  }

  /** Runs a command, and shows what it prints. */
  void pgwarren(String arguments) {
    System.out.print(command(launcher, config, arguments).output().indent(2));
  }

  void printUrls() {
    System.out.printf(
        """

        Write to the primary and watch the replicas:
          primary  %s
          standby  %s
          germany  %s
          kiosk    %s
          broker   %s
          config   %s
        The status page is at %s
        Press Ctrl-C to stop and remove everything.
        """,
        primary.url(), standby.url(), germany.url(), kiosk.url(), broker.url(), config, page);
  }

  private static String schema() {
    try (InputStream sql = Objects.requireNonNull(Shop.class.getResourceAsStream("shop.sql"))) {
      return new String(sql.readAllBytes(), UTF_8);
    } catch (IOException e) {
      throw new SandboxException("cannot read the sample shop", e);
    }
  }

  private static Command command(Path launcher, Path config, String arguments) {
    System.out.println("$ pgwarren " + arguments);
    return Command.of(launcher.toString())
        .args(arguments.split(" "))
        .args("-c", config.toString())
        .env("PGWARREN_NO_BUILD", "1")
        // A killed JVM would leave its performance data file in the temporary folder.
        .env(
            "JAVA_OPTS",
            "-XX:-UsePerfData -XX:TieredStopAtLevel=1 -Dorg.sqlite.tmpdir=" + config.getParent());
  }
}
