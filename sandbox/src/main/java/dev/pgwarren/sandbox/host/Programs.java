package dev.pgwarren.sandbox.host;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Finds the programs that are installed on this machine. */
public final class Programs {
  private Programs() {}

  /** Looks behind Debian's wrappers first, since they talk to the machine's own services. */
  public static Optional<Path> find(String name) {
    List<Path> folders = new ArrayList<>(debianPostgresFolders());
    folders.add(Path.of("/usr/lib/rabbitmq/bin"));
    Pattern.compile(":")
        .splitAsStream(System.getenv().getOrDefault("PATH", "") + ":/usr/sbin")
        .filter(folder -> !folder.isEmpty())
        .forEach(folder -> folders.add(Path.of(folder)));
    return folders.stream()
        .map(folder -> folder.resolve(name))
        .filter(file -> Files.isRegularFile(file) && Files.isExecutable(file))
        .findFirst();
  }

  /** The words that run a command as the user who owns the servers; none unless we are root. */
  public static List<String> unprivileged() {
    if (!Folders.ROOT_USER) {
      return List.of();
    }
    String id = Integer.toString(Folders.NOBODY);
    return find("setpriv").isPresent()
        ? List.of("setpriv", "--reuid=" + id, "--regid=" + id, "--clear-groups")
        : List.of("chroot", "--userspec=" + id + ":" + id, "/");
  }

  private static List<Path> debianPostgresFolders() {
    try (Stream<Path> versions = Files.list(Path.of("/usr/lib/postgresql"))) {
      return versions.sorted(Comparator.reverseOrder()).map(v -> v.resolve("bin")).toList();
    } catch (IOException notInstalled) {
      return List.of();
    }
  }
}
