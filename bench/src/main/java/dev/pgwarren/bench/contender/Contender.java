package dev.pgwarren.bench.contender;

import dev.pgwarren.sandbox.host.Programs;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import java.util.Locale;

/** Who replicates. */
public enum Contender {
  PGWARREN,
  /** pgwarren with {@code --capture wal}. */
  WAL,
  /** {@code pgwarren sync}: one process, and no broker. */
  SYNC,
  /** The latest release of pgwarren, built from git. */
  RELEASED,
  BUILTIN,
  LONDISTE,
  /** Only for copies. */
  PGCOPYDB,
  /** No replication: the baseline for the cost to writers. */
  NONE;

  public boolean isPgwarren() {
    return this == PGWARREN || this == WAL || this == RELEASED;
  }

  public boolean installed() {
    if (this == PGCOPYDB) {
      return Programs.find("pgcopydb").isPresent();
    }
    return this != LONDISTE
        || (Programs.find("londiste").isPresent() && Programs.find("pgqd").isPresent());
  }

  /** A replicator that has not started yet. */
  public Replicator replicator(
      BenchServers stage, Db primary, List<Db> replicas, Distance distance) {
    return switch (this) {
      case PGWARREN, WAL, RELEASED -> new Pgwarren(stage, this, primary, replicas, distance);
      case SYNC -> new Sync(stage, primary, replicas, distance);
      case PGCOPYDB -> new Pgcopydb(primary, replicas);
      case BUILTIN -> new Builtin(primary, replicas);
      case LONDISTE -> new Londiste(stage, primary, replicas);
      case NONE -> new Replicator() {};
    };
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
