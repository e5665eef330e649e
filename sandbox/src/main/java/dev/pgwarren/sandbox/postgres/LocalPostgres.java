package dev.pgwarren.sandbox.postgres;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.host.Programs;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** A PostgreSQL server that is a child of this JVM. It keeps its port across restarts. */
public final class LocalPostgres implements PostgresServer {
  /** Holds the locales that were compiled for this server. */
  static final String LOCALES = "locales";

  private Path bin;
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

  /** Starts a physical standby of this server, with these lines added to its settings. */
  public LocalPostgres standby(String settings) {
    Path home = Folders.create("standby");
    Path copy = home.resolve("data");
    admin()
        .client("pg_basebackup", "-D", copy.toString(), "-R", "--no-sync", "--checkpoint=fast")
        .output();
    Path file = copy.resolve("postgresql.conf");
    Folders.write(file, Folders.read(file) + settings);
    Folders.giveToServer(home);
    return new LocalPostgres(bin, home);
  }

  /** Stops the server, runs the installed pg_upgrade, and starts the installed version. */
  public void upgradeToInstalled() {
    Distribution target = Distribution.of(Binaries.INSTALLED);
    stop();
    Path oldData = folder.resolve("old");
    Path oldBin = folder.resolve("bin");
    Command.of("mv", data.toString(), oldData.toString()).output();
    Folders.copy(target.template(), data);
    for (String file : List.of("postgresql.conf", "pg_hba.conf")) {
      String local = file.startsWith("pg_hba") ? "local all all trust\n" : "";
      String text = Folders.read(oldData.resolve(file)) + local;
      Folders.write(oldData.resolve(file), text);
      Folders.write(data.resolve(file), text);
    }
    // The embedded versions lack two programs, which only read the control file. That is the same
    // in versions 13 to 16, so the installed ones serve, on a folder that claims their version.
    Command.of("mkdir", oldBin.toString()).output();
    Folders.copy(data.resolve("PG_VERSION"), oldBin.resolve("PG_VERSION"));
    Command.of("ln", "-s", oldData + "/global", oldData + "/pg_wal", oldBin.toString()).output();
    for (String program : List.of("postgres", "pg_ctl", "pg_controldata", "pg_resetwal")) {
      String command =
          Files.exists(bin.resolve(program))
              ? "'%s' \"$@\"".formatted(bin.resolve(program))
              : "'%s' %s '%s'"
                  .formatted(
                      target.bin().resolve(program),
                      program.equals("pg_resetwal") ? "--dry-run" : "",
                      oldBin);
      Folders.write(oldBin.resolve(program), "#!/bin/sh\nexec " + command + "\n")
          .toFile()
          .setExecutable(true, false);
    }
    Folders.giveToServer(folder);
    Command.of(target.bin().resolve("pg_upgrade").toString(), "--no-sync", "--username=postgres")
        .args("-b", oldBin.toString(), "-d", oldData.toString(), "-D", data.toString())
        .args("-p", "" + port, "-P", "" + port)
        .in(folder)
        .unprivileged()
        .output();
    bin = target.bin();
    postmaster = launch();
  }

  @Override
  public void close() {
    postmaster.signal("QUIT");
    postmaster.awaitExit();
    Folders.delete(folder);
  }

  private Child launch() {
    Command command =
        Command.of(bin.resolve("postgres").toString(), "-D", data.toString())
            .args("-p", Integer.toString(port))
            .in(folder)
            .unprivileged()
            .abandonWith("QUIT");
    if (Files.isDirectory(folder.resolve(LOCALES))) {
      command.env("LOCPATH", folder.resolve(LOCALES).toString());
    }
    Child child = command.start();
    child.await("accept connections", Duration.ofMinutes(2), () -> admin().accepts());
    return child;
  }
}
