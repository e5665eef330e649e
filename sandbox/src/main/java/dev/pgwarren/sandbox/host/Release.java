package dev.pgwarren.sandbox.host;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.Map;

/** The released versions of pgwarren, oldest first. Each is built from git once, and cached. */
public enum Release {
  V0_1_0("bafb8cac3fed71af9a43a1482c70808cb9f308d9"),
  V0_2_0("ff6b513f3f25bcb3b86a0800aa89bf034bd35380");

  private static final Map<Release, Path> BUILT = new EnumMap<>(Release.class);

  private final String commit;

  Release(String commit) {
    this.commit = commit;
  }

  public static Release latest() {
    return values()[values().length - 1];
  }

  /** This release's {@code bin/pgwarren}. Skips the test where the clone lacks the commit. */
  public Path launcher(Path clone) {
    synchronized (BUILT) {
      return BUILT.computeIfAbsent(this, release -> build(clone));
    }
  }

  private Path build(Path clone) {
    String git = Needs.program("git").toString();
    // The clone may belong to another user, as it does in a container.
    String trust = "safe.directory=" + clone;
    Command.Result known =
        Command.of(git, "-c", trust, "cat-file", "-e", commit).in(clone).start().awaitExit();
    Needs.that(known.exitCode() == 0, "the released commit " + commit + " in git");
    try {
      Path scratch = Folders.create("release");
      Path home = Folders.cache(scratch).resolve("release-" + commit);
      Path launcher = home.resolve("bin/pgwarren");
      Path done = home.resolve("built");
      try (FileChannel lock = FileChannel.open(Path.of(home + ".lock"), CREATE, WRITE)) {
        lock.lock();
        if (!Files.exists(done)) {
          String tar = scratch.resolve("source.tar").toString();
          Command.of(git, "-c", trust, "archive", "-o", tar, commit).in(clone).output();
          Folders.delete(home);
          Command.of("tar", "-xf", tar).in(Files.createDirectory(home)).output();
          // The launcher builds what it lacks.
          Command.of(launcher.toString(), "--version").output();
          Files.createFile(done);
        }
      }
      return launcher;
    } catch (IOException e) {
      throw new SandboxException("cannot build the released commit " + commit, e);
    }
  }
}
