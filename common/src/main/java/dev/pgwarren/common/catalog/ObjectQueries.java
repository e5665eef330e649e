package dev.pgwarren.common.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** The queries in {@code sql/objects}. They need nothing installed, and no privilege. */
public final class ObjectQueries {
  private static final Map<String, String> FILES = new ConcurrentHashMap<>();

  private ObjectQueries() {}

  public static String named(String name) {
    return file("objects/" + name);
  }

  static String describe(String catalog) {
    return named("describe").replace("{{catalog}}", named(catalog));
  }

  static String fingerprint() {
    return "SELECT " + ofFingerprint("RETURN contents + ", ";\nEND");
  }

  static String extensionTables() {
    return named("extension_tables")
        .replace(
            "{{tables}}", ofFingerprint("extension_tables.probe FROM (", ") extension_tables"));
  }

  private static String ofFingerprint(String after, String before) {
    String function = file("capture/catalog_fingerprint");
    return function.substring(
        function.indexOf(after) + after.length(), function.lastIndexOf(before));
  }

  private static String file(String path) {
    return FILES.computeIfAbsent(
        path,
        key -> {
          try (InputStream in =
              ObjectQueries.class.getResourceAsStream("/dev/pgwarren/sql/" + path + ".sql")) {
            if (in == null) {
              throw new IllegalStateException("the jar lacks sql/" + path + ".sql");
            }
            return new String(in.readAllBytes(), UTF_8);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        });
  }
}
