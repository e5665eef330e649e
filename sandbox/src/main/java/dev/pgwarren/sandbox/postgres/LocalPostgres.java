package dev.pgwarren.sandbox.postgres;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.host.Programs;
import java.nio.file.Path;
import java.time.Duration;

/** A PostgreSQL server that is a child of this JVM. It keeps its port across restarts. */
public final class LocalPostgres implements PostgresServer {
  private final Path bin;
  private final Path folder;
  private final Path data;
  private final int port = Ports.free();
  private Child postmaster;

  LocalPostgres(Path bin, Path folder) {
    this.bin = bin;
    this.folder = folder;
    this.data = folder.resolve("data");
    this.postmaster = launch();
  }

  @Override
  public Db admin() {
    return new Db("127.0.0.1", port, "postgres", SUPERUSER);
  }

  /** The postmaster, for its log and its descendants. */
  public Child process() {
    return postmaster;
  }

  /** A fast, clean shutdown. */
  public void stop() {
    postmaster.signal("INT");
    postmaster.awaitExit();
  }

  /** Sends SIGKILL to every process of the server. */
  public void crash() {
    if (!postmaster.isAlive()) {
      return;
    }
    Path lockFile = data.resolve("postmaster.pid");
    String keyAndId = Folders.read(lockFile).lines().toList().get(6);
    postmaster.kill();
    // A killed server leaves its System V segment, which would outlive the sandbox.
    String segment = keyAndId.substring(keyAndId.lastIndexOf(' ') + 1);
    Programs.find("ipcrm")
        .ifPresent(ipcrm -> Command.of(ipcrm.toString(), "-m", segment).start().awaitExit());
    Folders.delete(lockFile);
  }

  /** Starts the server again, first stopping it if it runs, and waits until it takes queries. */
  public void restart() {
    stop();
    postmaster = launch();
  }

  /** Stops the server, copies its data directory, and starts it again. */
  public Path backup() {
    stop();
    Path copy = Folders.create("backup").resolve("data");
    Folders.copy(data, copy);
    restart();
    return copy;
  }

  /** Stops the server and starts it again from a {@link #backup}. */
  public void restore(Path backup) {
    stop();
    Folders.delete(data);
    Folders.copy(backup, data);
    restart();
  }

  @Override
  public void close() {
    postmaster.signal("QUIT");
    postmaster.awaitExit();
    Folders.delete(folder);
  }

  private Child launch() {
    Child child =
        Command.of(bin.resolve("postgres").toString(), "-D", data.toString())
            .args("-p", Integer.toString(port))
            .in(folder)
            .unprivileged()
            .abandonWith("QUIT")
            .start();
    child.await("accept connections", Duration.ofMinutes(2), () -> admin().accepts());
    return child;
  }
}
