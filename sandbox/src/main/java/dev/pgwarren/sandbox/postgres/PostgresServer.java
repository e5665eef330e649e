package dev.pgwarren.sandbox.postgres;

import dev.pgwarren.sandbox.host.Docker;
import dev.pgwarren.sandbox.host.Settings;

/** A throwaway PostgreSQL server. Every role logs in with a password. */
public interface PostgresServer extends AutoCloseable {
  String PASSWORD = "sandbox-secret";

  /** The password as a server stores it, with one iteration, since tests log in all the time. */
  String VERIFIER =
      "SCRAM-SHA-256$1:c2FuZGJveCE=$MPfksxR7VbePacKQ4zuRiy4crIzlIxd90eKR9kPjJG4=:USlqPewxpcbDbwlvCZzi7Dly8DIu+IFm+dgyPC7u9WM=";

  Role SUPERUSER = new Role("postgres", PASSWORD);

  /** A container where a Docker engine answers, else a local server with the default binaries. */
  static PostgresServer startAny() {
    String kind = Settings.choice("postgres", "auto", "docker", "embedded", "installed");
    return kind.equals("docker") || (kind.equals("auto") && Docker.answers())
        ? new ContainerPostgres()
        : builder().start();
  }

  /** Describes a local server, which can be stopped, crashed and rewound. */
  static PostgresBuilder builder() {
    // For running any test under capture from WAL.
    return "wal".equals(System.getProperty("pgwarren.capture"))
        ? new PostgresBuilder().set("wal_level", "logical")
        : new PostgresBuilder();
  }

  /** The {@code postgres} database, as the superuser. */
  Db admin();

  default int port() {
    return admin().port();
  }

  /** An existing database, as the superuser. */
  default Db database(String name) {
    return new Db(admin().host(), port(), name, SUPERUSER);
  }

  /** A role that may log in and nothing more. */
  default Role createRole(String name) {
    admin().execute("CREATE ROLE " + quote(name) + " LOGIN PASSWORD '" + VERIFIER + "'");
    return new Role(name, PASSWORD);
  }

  default Db createDatabase(String name) {
    return createDatabase(name, SUPERUSER);
  }

  /** Returns the new database as its owner. */
  default Db createDatabase(String name, Role owner) {
    return createDatabase(name, owner, "UTF8");
  }

  default Db createDatabase(String name, Role owner, String encoding) {
    admin()
        .execute(
            "CREATE DATABASE %s OWNER %s ENCODING %s TEMPLATE template0"
                .formatted(quote(name), quote(owner.name()), quote(encoding)));
    return database(name).as(owner);
  }

  /** Drops a database, ending any sessions in it. */
  default void dropDatabase(String name) {
    // FORCE does not end a process that reads one of the database's replication slots.
    admin()
        .execute(
            """
            DO $drop$ BEGIN
              WHILE (SELECT count(pg_terminate_backend(active_pid)) FROM pg_replication_slots WHERE database = '%s') > 0 LOOP
                PERFORM pg_sleep(0.01);
              END LOOP;
            END $drop$
            """
                .formatted(name.replace("'", "''")),
            "DROP DATABASE IF EXISTS " + quote(name) + " WITH (FORCE)");
  }

  /** Stops the server and deletes its data. */
  @Override
  void close();

  private static String quote(String name) {
    return '"' + name.replace("\"", "\"\"") + '"';
  }
}
