package dev.pgwarren.e2e.hostile;

import dev.pgwarren.sandbox.postgres.Binaries;

/** How pgwarren is set up. Only the installed server has plpython3u, and so row limits. */
enum Deployment {
  INSTALLED_SUPERUSER_ALL(Binaries.INSTALLED, true, "all"),
  INSTALLED_PLAIN_TABLES(Binaries.INSTALLED, false, "tables"),
  V18_PLAIN_ALL(Binaries.V18, false, "all"),
  INSTALLED_SUPERUSER_TABLES(Binaries.INSTALLED, true, "tables"),
  V13_SUPERUSER_ALL(Binaries.V13, true, "all"),
  INSTALLED_PLAIN_ALL(Binaries.INSTALLED, false, "all"),
  V18_SUPERUSER_TABLES(Binaries.V18, true, "tables"),
  V17_PLAIN_TABLES(Binaries.V17, false, "tables"),
  INSTALLED_WAL_ALL(Binaries.INSTALLED, true, "all"),
  V18_WAL_TABLES(Binaries.V18, true, "tables"),
  V13_WAL_TABLES(Binaries.V13, true, "tables");

  /** So many seeds in a row share a deployment, which takes seconds to start. */
  static final int SEEDS = 40;

  final Binaries binaries;

  /** Of the publisher and the writers. A plain role's publisher has no event trigger. */
  final boolean superuser;

  final String objects;

  Deployment(Binaries binaries, boolean superuser, String objects) {
    this.binaries = binaries;
    this.superuser = superuser;
    this.objects = objects;
  }

  boolean fromWal() {
    return name().contains("_WAL_");
  }

  /** Only a process can be killed, and each start of one costs seconds. */
  boolean killsRelay() {
    return ordinal() % 2 == 1;
  }

  static Deployment of(long seed) {
    return values()[Math.floorMod(Math.floorDiv(seed, SEEDS), values().length)];
  }
}
