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
    String function = file("capture/catalog_fingerprint");
    return "SELECT "
        + function.substring(function.indexOf("RETURN (") + 7, function.lastIndexOf(";\nEND"));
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
