package dev.pgwarren.bench.contender;

import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import java.util.List;

/** {@code pgcopydb clone} with its defaults. It copies once, and follows no changes. */
record Pgcopydb(Db primary, List<Db> replicas) implements Replicator {
  @Override
  public void start() {
    for (Db replica : replicas) {
      Command.of("pgcopydb", "clone", "--source", primary.url(), "--target", replica.url())
          .args("--dir", Folders.create("pgcopydb").resolve("work").toString())
          .start()
          .awaitSuccess(Duration.ofMinutes(10));
    }
  }

  @Override
  public boolean follows() {
    return false;
  }
}
