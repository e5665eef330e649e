package dev.pgwarren.e2e.security;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.broker.Broker;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.nio.file.Path;

/** Runs the files in {@code examples/security} as their first lines say. */
public final class Recipes {
  private static final Path FOLDER = Launch.HOME.resolve("examples/security");

  private Recipes() {}

  /** Returns the database as the role that the file creates. */
  public static Db role(Db db, String file, String... variables) {
    String role = Shared.uniqueName("warren");
    run(db, file, role, variables);
    db.asSuperuser().execute("ALTER ROLE " + role + " PASSWORD '" + PostgresServer.PASSWORD + "'");
    return db.as(new Role(role, PostgresServer.PASSWORD));
  }

  public static void run(Db db, String file, String role, String... variables) {
    Command psql = psql(db, FOLDER.resolve(file)).args("-v", "role=" + role);
    for (String variable : variables) {
      psql.args("-v", variable);
    }
    psql.output();
  }

  static Command psql(Db db, Path file) {
    return db.asSuperuser()
        .client("psql", "-X", "-q", "-v", "ON_ERROR_STOP=1", "-f", file.toString());
  }

  /**
   * Returns the URL of a new broker user: the replica's or, with an empty name, the publisher's.
   */
  public static String brokerUser(Rig rig, String stream, String replica) {
    String user = Shared.uniqueName("user");
    rig.broker().ctl("add_user", user, Broker.PASSWORD);
    // The script's rabbitmqctl would reach the machine's own node, so its calls are passed on.
    String calls =
        Command.of(
                "sh",
                "-c",
                "rabbitmqctl() { printf '%s ' \"$@\"; echo; }; . \"$0\"",
                FOLDER.resolve("rabbitmq.sh").toString(),
                "/",
                stream,
                user,
                replica)
            .output();
    calls.lines().forEach(call -> rig.broker().ctl(call.strip().split(" ")));
    return rig.broker().url().replace("//" + Broker.USER + ":", "//" + user + ":");
  }
}
