package dev.pgwarren.sandbox.postgres;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.Ports;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** A private process of the installed PgBouncer, in front of one database and role. */
public final class PgBouncer implements AutoCloseable {
  private final Path folder;
  private final Db pooled;
  private final Child process;

  private PgBouncer(Db target, String poolMode, List<String> extraLines) {
    Path program = Needs.program("pgbouncer");
    folder = Folders.create("pgbouncer");
    pooled = target.via(Ports.free());
    Path users =
        Folders.write(
            folder.resolve("users.txt"),
            "\"%s\" \"%s\"\n".formatted(target.role().name(), target.role().password()));
    Path config =
        Folders.write(
            folder.resolve("pgbouncer.ini"),
            """
            [databases]
            * = host=%s port=%d
            [pgbouncer]
            listen_addr = 127.0.0.1
            listen_port = %d
            unix_socket_dir =
            auth_type = scram-sha-256
            auth_file = %s
            pool_mode = %s
            ignore_startup_parameters = extra_float_digits
            %s
            """
                .formatted(
                    target.host(),
                    target.port(),
                    pooled.port(),
                    users,
                    poolMode,
                    String.join("\n", extraLines)));
    Folders.giveToServer(folder);
    process = Command.of(program.toString(), config.toString()).in(folder).unprivileged().start();
    process.await("accept connections", Duration.ofMinutes(1), pooled::accepts);
  }

  /** Starts a pooler in {@code session}, {@code transaction} or {@code statement} mode. */
  public static PgBouncer start(Db target, String poolMode, String... extraLines) {
    return new PgBouncer(target, poolMode, List.of(extraLines));
  }

  /** The database as seen through the pooler. */
  public Db db() {
    return pooled;
  }

  @Override
  public void close() {
    process.kill();
    Folders.delete(folder);
  }
}
