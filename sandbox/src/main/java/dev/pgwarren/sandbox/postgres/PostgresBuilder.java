package dev.pgwarren.sandbox.postgres;

import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.Settings;
import dev.pgwarren.sandbox.host.TlsFiles;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Describes a local server. The defaults favour speed over durability. */
public final class PostgresBuilder {
  private final Map<String, String> settings = new LinkedHashMap<>();
  private final List<String> hbaLines = new ArrayList<>();
  private final List<String> locales = new ArrayList<>();
  private Binaries binaries;
  private @Nullable TlsFiles tls;

  PostgresBuilder() {
    String kind = Settings.choice("postgres", "auto", "docker", "embedded", "installed");
    binaries = kind.equals("installed") ? Binaries.INSTALLED : Binaries.V17;
    set("listen_addresses", "127.0.0.1");
    set("unix_socket_directories", "");
    set("max_connections", "300");
    // Inside the data directory, so that a crash leaves nothing in /dev/shm.
    set("dynamic_shared_memory_type", "mmap");
    fsync(false);
  }

  public PostgresBuilder binaries(Binaries choice) {
    binaries = choice;
    return this;
  }

  /** A line of postgresql.conf. */
  public PostgresBuilder set(String name, String value) {
    settings.put(name, value);
    return this;
  }

  public PostgresBuilder fsync(boolean on) {
    return set("fsync", on ? "on" : "off");
  }

  public PostgresBuilder tls(TlsFiles files) {
    tls = files;
    return set("ssl", "on").set("ssl_ca_file", "ca.crt");
  }

  /** A line of pg_hba.conf, ahead of the default. It must leave the superuser a way in. */
  public PostgresBuilder hba(String line) {
    hbaLines.add(line);
    return this;
  }

  /** Gives the server a locale, such as {@code ja_JP} as {@code ja_JP.UTF-8}. */
  public PostgresBuilder locale(String name) {
    Needs.that(Files.exists(Path.of("/usr/share/i18n/locales", name)), "the package locales");
    locales.add(name);
    return this;
  }

  public LocalPostgres start() {
    Distribution distribution = Distribution.of(binaries);
    Path folder = Folders.create("postgres");
    Path data = folder.resolve("data");
    Folders.copy(distribution.template(), data);
    configure(data);
    for (String name : locales) {
      Path compiled = folder.resolve(LocalPostgres.LOCALES).resolve(name + ".UTF-8");
      compiled.toFile().mkdirs();
      Command.of(Needs.program("localedef").toString(), "-i", name, "-f", "UTF-8")
          .args(compiled.toString())
          .output();
    }
    Folders.giveToServer(folder);
    return new LocalPostgres(distribution.bin(), folder);
  }

  private void configure(Path data) {
    Path file = data.resolve("postgresql.conf");
    StringBuilder text = new StringBuilder(Folders.read(file));
    settings.forEach(
        (name, value) -> text.append("%s = '%s'\n".formatted(name, value.replace("'", "''"))));
    Folders.write(file, text.toString());
    Folders.write(
        data.resolve("pg_hba.conf"),
        String.join("\n", hbaLines) + "\nhost all,replication all 127.0.0.1/32 scram-sha-256\n");
    if (tls != null) {
      Folders.copy(tls.authority(), data.resolve("ca.crt"));
      Folders.copy(tls.certificate(), data.resolve("server.crt"));
      Folders.copy(tls.key(), data.resolve("server.key"));
      Command.of("chmod", "600", data.resolve("server.key").toString()).output();
    }
  }
}
