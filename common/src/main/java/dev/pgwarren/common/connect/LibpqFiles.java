package dev.pgwarren.common.connect;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads libpq's password file and service file. */
final class LibpqFiles {
  private static final Logger LOG = LoggerFactory.getLogger(LibpqFiles.class);
  private static final Pattern ENTRY =
      Pattern.compile("((?:[^:\\\\]|\\\\.)*+):".repeat(4) + "((?:[^:\\\\]|\\\\.?)*+).*");

  private LibpqFiles() {}

  /** The first password for this host, port, database and user, or the empty string. */
  static String password(Path file, List<String> wanted) {
    if (!Files.isRegularFile(file)) {
      return "";
    }
    try {
      if (FileSystems.getDefault().supportedFileAttributeViews().contains("posix")
          && Files.getPosixFilePermissions(file).stream()
              .anyMatch(right -> !right.name().startsWith("OWNER"))) {
        LOG.warn("{} is ignored because others have access to it; run chmod 600 on it", file);
        return "";
      }
      for (String line : lines(file)) {
        Matcher entry = ENTRY.matcher(line);
        if (!line.startsWith("#") && entry.matches() && applies(entry, wanted)) {
          return unescape(entry.group(5));
        }
      }
    } catch (IOException e) {
      LOG.warn("{} is ignored because it cannot be read", file);
    }
    return "";
  }

  /** The keywords of a named service, from the user's file or else the system's. */
  static Map<String, String> service(String name, Map<String, String> env, Path home) {
    List<Path> files = new ArrayList<>();
    files.add(Path.of(env.getOrDefault("PGSERVICEFILE", home + "/.pg_service.conf")));
    if (env.containsKey("PGSYSCONFDIR")) {
      files.add(Path.of(env.get("PGSYSCONFDIR"), "pg_service.conf"));
    }
    for (Path file : files) {
      try {
        List<String> lines =
            Files.exists(file) ? lines(file).stream().map(String::strip).toList() : List.of();
        int header = lines.indexOf("[" + name + "]");
        if (header >= 0) {
          return section(file, lines.subList(header + 1, lines.size()));
        }
      } catch (IOException e) {
        throw new IllegalArgumentException(file + " cannot be read", e);
      }
    }
    throw new IllegalArgumentException("the service " + name + " is not in " + files.get(0));
  }

  private static Map<String, String> section(Path file, List<String> lines) {
    Map<String, String> values = new HashMap<>();
    for (String line : lines.stream().takeWhile(each -> !each.startsWith("[")).toList()) {
      String[] pair = line.split("=", 2);
      if (line.isEmpty() || line.startsWith("#")) {
        continue;
      }
      // A line that was passed over might be the one that asks for TLS.
      if (pair.length < 2 || !pair[0].matches("(?!service\\b)\\w+\\s*")) {
        throw new IllegalArgumentException(
            "a line of the service in " + file + " is not keyword=value, or names another service");
      }
      values.putIfAbsent(pair[0].strip(), pair[1].strip());
    }
    return values;
  }

  private static boolean applies(Matcher entry, List<String> wanted) {
    for (int i = 0; i < wanted.size(); i++) {
      String field = entry.group(i + 1);
      if (!field.equals("*") && !unescape(field).equals(wanted.get(i))) {
        return false;
      }
    }
    return true;
  }

  private static String unescape(String field) {
    return field.replaceAll("\\\\(.)", "$1");
  }

  private static List<String> lines(Path file) throws IOException {
    String text = new String(Files.readAllBytes(file), StandardCharsets.UTF_8);
    return text.replaceFirst("^\\uFEFF", "").lines().toList();
  }
}
