package dev.pgwarren.bench.contender;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.opentest4j.TestAbortedException;

/** {@code pgwarren sync}, through the launcher and with its defaults. */
final class Sync implements Replicator {
  private final BenchServers stage;
  private final Db primary;
  private final Command command;
  private @Nullable Child child;

  Sync(BenchServers stage, Db primary, List<Db> replicas, Distance distance) {
    if (!distance.delay().isZero()) {
      throw new TestAbortedException("sync has no broker to be distant from");
    }
    this.stage = stage;
    this.primary = primary;
    Path folder = Folders.create("pgwarren");
    Folders.write(
        folder.resolve("pgwarren.yaml"),
        replicas.stream()
            .map(replica -> "  %s: {url: '%s'}\n".formatted(replica.name(), replica.url()))
            .collect(Collectors.joining("", "replicas:\n", "")));
    command =
        Command.of(stage.launcher(Contender.SYNC).toString())
            .args("sync", "--primary", primary.url(), "--tables", "public.*")
            .in(folder)
            .env("PGWARREN_NO_BUILD", "1");
  }

  @Override
  public void allObjects() {
    command.args("--objects", "all");
  }

  @Override
  public void start() {
    child = command.start();
  }

  @Override
  public void check() {
    Objects.requireNonNull(child).checkAlive();
  }

  @Override
  public Map<String, ProcessHandle> processes() {
    return Map.of("publisher", Objects.requireNonNull(child).handle());
  }

  @Override
  public void close() {
    if (child != null) {
      stage.retire(primary.name() + " sync", child);
    }
  }
}
