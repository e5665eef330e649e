package dev.pgwarren.bench.contender;

import dev.pgwarren.sandbox.broker.RabbitNode;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The publisher and the appliers, through the launcher and with its defaults. */
final class Pgwarren implements Replicator {
  private static final String SLOT_READERS =
      "SELECT active_pid FROM pg_replication_slots WHERE active AND database = current_database()";

  private final BenchServers stage;
  private final Path launcher;
  private final RabbitNode broker;
  private final Db primary;
  private final List<Db> replicas;
  private final Distance distance;
  private final @Nullable TcpProxy link;
  private final Map<String, Child> children = new LinkedHashMap<>();
  private final List<String> publishing = new ArrayList<>();

  Pgwarren(
      BenchServers stage, Contender contender, Db primary, List<Db> replicas, Distance distance) {
    launcher = stage.launcher(contender);
    if (contender == Contender.WAL) {
      publishing.addAll(List.of("--capture", "wal"));
    }
    this.stage = stage;
    this.broker = stage.broker();
    this.primary = primary;
    this.replicas = replicas;
    this.distance = distance;
    link = distance.delay().isZero() ? null : TcpProxy.to(broker.host(), broker.port());
    if (link != null) {
      link.delay(distance.delay());
    }
  }

  @Override
  public void allObjects() {
    publishing.addAll(List.of("--objects", "all"));
  }

  @Override
  public void start() {
    launch(
        "publisher",
        broker.url(),
        publishing,
        "publish",
        "--primary",
        primary.url(),
        "--tables",
        "public.*");
    for (Db replica : replicas) {
      String job = children.size() == 1 ? "applier" : "applier " + children.size();
      launch(
          job,
          link == null ? broker.url() : broker.urlVia(link.port()),
          distance.flags(),
          "apply",
          "--name",
          replica.name(),
          "--replica",
          replica.url());
    }
  }

  @Override
  public void check() {
    children.values().forEach(Child::checkAlive);
  }

  @Override
  public Map<String, ProcessHandle> processes() {
    Map<String, ProcessHandle> all = new LinkedHashMap<>();
    children.forEach((job, child) -> all.put(job, child.handle()));
    all.put("broker", broker.process().handle());
    return all;
  }

  /** Not the broker, which the other contenders use too. */
  @Override
  public Collection<ProcessHandle> movers() {
    List<ProcessHandle> all = new ArrayList<>();
    children.values().forEach(child -> all.add(child.handle()));
    for (String pid : primary.query(SLOT_READERS)) {
      ProcessHandle.of(Long.parseLong(pid)).ifPresent(all::add);
    }
    return all;
  }

  @Override
  public void close() {
    children.forEach((job, child) -> stage.retire(primary.name() + " " + job, child));
    // A slot goes with its database, unless it is in use.
    Wait.until(Duration.ofSeconds(15), () -> primary.query(SLOT_READERS).isEmpty());
    if (link != null) {
      link.close();
    }
  }

  private void launch(String job, String url, List<String> flags, String... args) {
    children.put(
        job,
        Command.of(launcher.toString())
            .args(args)
            .args(flags.toArray(String[]::new))
            .args(
                "--broker",
                url + "?heartbeat=" + BenchServers.HEARTBEAT,
                "--stream",
                primary.name())
            .in(Folders.create("pgwarren"))
            .env("PGWARREN_NO_BUILD", "1")
            .start());
  }
}
