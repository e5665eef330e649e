package dev.pgwarren.applier.other.sqlite;

import dev.pgwarren.common.failure.Failure;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.slf4j.LoggerFactory;
import org.sqlite.SQLiteJDBCLoader;

/**
 * Loads SQLite itself, which the driver must first unpack into a folder from which code may run.
 * The temporary folder of a hardened host is not one.
 */
final class NativeLibrary {
  private static final String FOLDER = "org.sqlite.tmpdir";
  private static boolean loaded;

  private NativeLibrary() {}

  static synchronized void load(Path besideDatabase) {
    if (loaded || System.getProperty("org.sqlite.lib.path") != null) {
      return;
    }
    List<String> problems = new ArrayList<>();
    for (Path parent :
        Stream.of(
                System.getProperty(FOLDER, System.getProperty("java.io.tmpdir")),
                besideDatabase.toString(),
                System.getProperty("user.home"),
                "/var/tmp")
            .map(Path::of)
            .distinct()
            .toList()) {
      try {
        loadUnder(parent);
        loaded = true;
        return;
      } catch (Exception | UnsatisfiedLinkError e) {
        problems.add(parent + ": " + e);
      }
    }
    throw Failure.usage("cannot load SQLite, which needs a writable folder from which code may run")
        .detail(String.join("\n", problems))
        .hint("name one with JAVA_OPTS=-D" + FOLDER + "=FOLDER");
  }

  // The folder is new and private. A library that is loaded needs no file, so a kill leaves none.
  private static void loadUnder(Path parent) throws Exception {
    Path folder = Files.createTempDirectory(parent, ".pgwarren-sqlite");
    try {
      Path probe = Files.createFile(folder.resolve("probe"));
      if (!probe.toFile().setExecutable(true) || !Files.isExecutable(probe)) {
        throw new IOException("it is mounted noexec");
      }
      System.setProperty(FOLDER, folder.toString());
      SQLiteJDBCLoader.initialize();
    } finally {
      delete(folder);
    }
  }

  private static void delete(Path folder) {
    try (Stream<Path> files = Files.list(folder)) {
      for (Path file : files.toList()) {
        Files.delete(file);
      }
      Files.delete(folder);
    } catch (IOException e) {
      LoggerFactory.getLogger(NativeLibrary.class).debug("cannot delete {}", folder, e);
    }
  }
}
