package dev.pgwarren.bench.contender;

import dev.pgwarren.sandbox.host.Programs;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import java.util.Locale;

/** Who replicates. */
public enum Contender {
  PGWARREN,
  BUILTIN,
  LONDISTE,
  /** No replication: the baseline for the cost to writers. */
  NONE;

  public boolean installed() {
    return this != LONDISTE
        || (Programs.find("londiste").isPresent() && Programs.find("pgqd").isPresent());
  }

  /** A replicator that has not started yet. */
  public Replicator replicator(Stage stage, Db primary, List<Db> replicas, String schema) {
    return switch (this) {
      case PGWARREN -> new Pgwarren(stage, primary, replicas);
      case BUILTIN -> new Builtin(primary, replicas, schema);
      case LONDISTE -> new Londiste(stage, primary, replicas, schema);
      case NONE -> new Replicator() {};
    };
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
