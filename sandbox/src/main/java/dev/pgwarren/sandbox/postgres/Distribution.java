package dev.pgwarren.sandbox.postgres;

import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.SandboxException;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveInputStream;
import org.tukaani.xz.XZInputStream;

/**
 * A set of PostgreSQL programs, ready to run, with a freshly initialized data directory to copy.
 */
record Distribution(Path bin, Path template) {
  private static final Map<Binaries, Distribution> READY = new ConcurrentHashMap<>();

  static Distribution of(Binaries binaries) {
    return READY.computeIfAbsent(binaries, Distribution::prepare);
  }

  private static Distribution prepare(Binaries binaries) {
    try {
      Path bin =
          binaries == Binaries.INSTALLED
              ? Needs.program("initdb").toRealPath().resolveSibling(".").normalize()
              : unpacked(binaries.version()).resolve("bin");
      return new Distribution(bin, initialize(bin));
    } catch (IOException | URISyntaxException e) {
      throw new SandboxException("cannot prepare PostgreSQL " + binaries.version(), e);
    }
  }

  private static Path initialize(Path bin) {
    Path folder = Folders.create("template");
    Path password = Folders.write(folder.resolve("password"), PostgresServer.PASSWORD);
    Path data = folder.resolve("data");
    Folders.giveToServer(folder);
    Command.of(bin.resolve("initdb").toString(), "--pgdata=" + data, "--pwfile=" + password)
        .args("--username=postgres", "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C")
        .args("--no-sync")
        .in(folder)
        .unprivileged()
        .output();
    // The initdb of version 13 would cut the verifier short.
    Command.of("sh", "-c", "echo \"$1\" | \"$2\" --single -D \"$3\" postgres", "sh")
        .args("ALTER ROLE postgres PASSWORD '" + PostgresServer.VERIFIER + "'")
        .args(bin.resolve("postgres").toString(), data.toString())
        .in(folder)
        .unprivileged()
        .output();
    return data;
  }

  private static Path unpacked(String version) throws IOException, URISyntaxException {
    Path scratch = Folders.create("binaries");
    Files.setPosixFilePermissions(scratch, PosixFilePermissions.fromString("rwxr-xr-x"));
    Path home = Folders.cache(scratch).resolve("postgres-" + version);
    if (!Files.exists(home)) {
      Path staged = scratch.resolve("staged");
      extract(archive(version), staged);
      Command.of("chmod", "-R", "u+rwx,go=rx", staged.toString()).output();
      try {
        Files.move(staged, home, StandardCopyOption.ATOMIC_MOVE);
      } catch (IOException e) {
        // Losing the race to another JVM is as good as winning it.
        if (!Files.exists(home)) {
          throw e;
        }
      }
    }
    return home;
  }

  private static Path archive(String version) throws URISyntaxException {
    URI code = Distribution.class.getProtectionDomain().getCodeSource().getLocation().toURI();
    Path archive = Path.of(code).resolveSibling("postgres").resolve(version + ".jar");
    if (!Files.exists(archive)) {
      throw new SandboxException(archive + " is missing; build it with: mvn package -DskipTests");
    }
    return archive;
  }

  private static void extract(Path jar, Path into) throws IOException {
    try (ZipFile zip = new ZipFile(jar.toFile())) {
      ZipEntry packed =
          zip.stream().filter(entry -> entry.getName().endsWith(".txz")).findAny().orElseThrow();
      try (TarArchiveInputStream tar =
          new TarArchiveInputStream(
              new XZInputStream(new BufferedInputStream(zip.getInputStream(packed))))) {
        for (TarArchiveEntry entry = tar.getNextEntry();
            entry != null;
            entry = tar.getNextEntry()) {
          Path file = entry.resolveIn(into);
          Files.createDirectories(
              entry.isDirectory() ? file : Objects.requireNonNull(file.getParent()));
          if (entry.isSymbolicLink()) {
            Files.createSymbolicLink(file, Path.of(entry.getLinkName()));
          } else if (entry.isLink()) {
            Files.createLink(file, into.resolve(entry.getLinkName()));
          } else if (!entry.isDirectory()) {
            Files.copy(tar, file);
          }
        }
      }
    }
  }
}
