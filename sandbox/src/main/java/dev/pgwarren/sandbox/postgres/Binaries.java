package dev.pgwarren.sandbox.postgres;

/** Which PostgreSQL a local server runs. The versions are those that the pom fetches. */
public enum Binaries {
  V13("13.23.0"),
  V17("17.9.0"),
  /** Loses the rows of some MERGE statements from transition tables. */
  V17_5("17.5.0"),
  V18("18.3.0"),
  /** The machine's own programs, such as Debian's. A test is skipped where there are none. */
  INSTALLED("installed");

  private final String version;

  Binaries(String version) {
    this.version = version;
  }

  String version() {
    return version;
  }
}
