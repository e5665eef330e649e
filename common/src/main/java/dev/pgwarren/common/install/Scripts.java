package dev.pgwarren.common.install;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.zip.CRC32;

/**
 * Assembles the SQL of one folder of {@code sql/}. Its manifest lists the files in order. Those
 * under {@code migrations/} run once each, and their count is the version; the others run again
 * whenever any file has changed.
 *
 * <p>A file may use {@code {{part}}}, {@code {{version}}}, {@code {{checksum}}} and {@code
 * {{names}}}, an array of every name that the manifest's files qualify with {@code pgwarren}. So a
 * part never names another's object, and a migration that drops an object keeps its name known.
 *
 * <p>A path with a leading slash starts at {@code sql/}. A file under {@code /triggers/} serves
 * both capture and the relay. Their roles and releases may differ, so each gets its own copy of it.
 * In the relay's, every name starts with {@code route_}.
 */
final class Scripts {
  private static final String MIGRATIONS = "migrations/";
  private static final String SHARED = "/triggers/";
  private static final String STRANGERS = resource("strangers.sql");
  private static final Pattern NAME = Pattern.compile("\\bpgwarren\\.(\\w+)");

  private final String part;
  private final Map<String, String> files = new LinkedHashMap<>();
  private final SortedSet<String> names = new TreeSet<>();
  private final long checksum;

  Scripts(String part) {
    this.part = part;
    CRC32 sum = new CRC32();
    for (String file : resource(part + "/manifest").lines().toList()) {
      if (!file.isBlank() && !file.startsWith("#")) {
        String text = source(file);
        files.put(file, text);
        sum.update(text.getBytes(UTF_8));
        NAME.matcher(text).results().forEach(match -> names.add(match.group(1)));
      }
    }
    names.remove(part + "_version");
    // Settings, and no objects.
    names.removeAll(List.of("applier", "existing", "statements", "route_statements", "mask_key"));
    checksum = sum.getValue();
  }

  int version() {
    return (int) files.keySet().stream().filter(file -> file.startsWith(MIGRATIONS)).count();
  }

  long checksum() {
    return checksum;
  }

  SortedSet<String> names() {
    return names;
  }

  String install() {
    StringBuilder script = new StringBuilder(resource("schema.sql"));
    files.forEach((file, text) -> script.append(heading(file)).append(text));
    return expand(script + "\n" + resource("version.sql"));
  }

  /** Finds the installed version for itself, and tries this often to get its locks. */
  String upgrade(int attempts) {
    StringBuilder steps = new StringBuilder();
    int migration = 0;
    for (Map.Entry<String, String> file : files.entrySet()) {
      String step = "EXECUTE $file$\n" + file.getValue() + "$file$;\n";
      if (!file.getKey().startsWith(MIGRATIONS)) {
        steps.append(heading(file.getKey())).append(step);
      } else if (++migration > 1) {
        steps.append(heading(file.getKey()));
        steps.append(
            """
            IF installed < %1$s THEN
            %2$sALTER TABLE pgwarren.{{part}}_version ALTER version SET DEFAULT %1$s;
            END IF;
            """
                .formatted(migration, step));
      }
    }
    return expand(
        resource("upgrade.sql")
            .replace("{{attempts}}", Integer.toString(attempts))
            .replace("{{files}}", steps));
  }

  String strangers() {
    return expand(STRANGERS);
  }

  String uninstall() {
    return read("/uninstall.sql");
  }

  String read(String file) {
    return expand(source(file));
  }

  private String source(String file) {
    String text = resource(path(file));
    return file.startsWith(SHARED) && part.equals("relay")
        ? NAME.matcher(text).replaceAll("pgwarren.route_$1")
        : text;
  }

  private String path(String file) {
    return file.startsWith("/") ? file.substring(1) : part + "/" + file;
  }

  private String heading(String file) {
    return "\n-- " + path(file) + "\n";
  }

  private String expand(String text) {
    return text.replace("{{strangers}}", STRANGERS)
        .replace("{{stranger_hint}}", Stranger.HINT)
        .replace("{{part}}", part)
        .replace("{{version}}", Integer.toString(version()))
        .replace("{{checksum}}", Long.toString(checksum))
        .replace("{{names}}", "'{" + String.join(", ", names) + "}'::name[]");
  }

  private static String resource(String path) {
    try (InputStream in = Scripts.class.getResourceAsStream("/dev/pgwarren/sql/" + path)) {
      if (in == null) {
        throw new IllegalStateException("the jar lacks sql/" + path);
      }
      return new String(in.readAllBytes(), UTF_8);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
