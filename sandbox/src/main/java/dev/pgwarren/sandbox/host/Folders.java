package dev.pgwarren.sandbox.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.security.auth.module.UnixSystem;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.concurrent.atomic.AtomicInteger;

/** Temporary folders, all beneath one that is removed when the JVM ends. */
public final class Folders {
  static final boolean ROOT_USER = new UnixSystem().getUid() == 0;
  static final int NOBODY = 65534;

  private static final AtomicInteger COUNT = new AtomicInteger();

  private Folders() {}

  /** A new folder that only its owner can enter. */
  public static Path create(String name) {
    Path folder = Reaper.FOLDER.resolve(name + "-" + COUNT.incrementAndGet());
    try {
      return Files.createDirectory(
          folder,
          PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
    } catch (IOException e) {
      throw new SandboxException("cannot create " + folder, e);
    }
  }

  /**
   * The folder for programs that are kept between runs: {@code pgwarren-cache-USER} in the
   * temporary folder. Its name is predictable, so it is used only if it is our own.
   *
   * @param scratch a folder of ours, which serves instead, also with {@code
   *     -Dpgwarren.sandbox.cache=false}
   */
  public static Path cache(Path scratch) throws IOException {
    if (Settings.choice("cache", "true", "false").equals("false")) {
      return scratch;
    }
    Path cache =
        Path.of(
                System.getProperty("java.io.tmpdir"),
                "pgwarren-cache-" + System.getProperty("user.name"))
            .toAbsolutePath();
    cache.toFile().mkdir();
    if (!Files.getOwner(cache, LinkOption.NOFOLLOW_LINKS).equals(Files.getOwner(scratch))) {
      return scratch;
    }
    return Files.setPosixFilePermissions(cache, PosixFilePermissions.fromString("rwxr-xr-x"));
  }

  /** Gives a tree to the unprivileged user, because PostgreSQL and PgBouncer refuse root. */
  public static void giveToServer(Path path) {
    if (ROOT_USER) {
      Command.of("chown", "-R", NOBODY + ":" + NOBODY, path.toString()).output();
    }
  }

  /** Copies a tree to a path that does not exist yet, keeping modes and owners. */
  public static void copy(Path from, Path to) {
    Command.of("cp", "-pR", from.toString(), to.toString()).output();
  }

  public static void delete(Path path) {
    Command.of("rm", "-rf", path.toString()).output();
  }

  public static Path write(Path file, String text) {
    try {
      return Files.writeString(file, text);
    } catch (IOException e) {
      throw new SandboxException("cannot write " + file, e);
    }
  }

  /** Reads a file that may end in half a character because it is still being written. */
  public static String read(Path file) {
    try {
      return new String(Files.readAllBytes(file), UTF_8);
    } catch (IOException e) {
      throw new SandboxException("cannot read " + file, e);
    }
  }
}
