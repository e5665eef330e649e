package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.text.Nearest;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads the URLs of SQLite, MariaDB and MySQL. */
final class OtherUrls {
  private static final Pattern SCHEME =
      Pattern.compile("(?is)(?:jdbc:)?(sqlite3?|mariadb|mysql):(.*)");
  private static final List<String> PARAMETERS =
      List.of(
          "user",
          "password",
          "sslMode",
          "serverSslCert",
          "keyStore",
          "keyStorePassword",
          "keyStoreType",
          "trustStore",
          "trustStorePassword",
          "trustStoreType",
          "enabledSslProtocolSuites",
          "serverRsaPublicKeyFile",
          "allowPublicKeyRetrieval",
          "connectTimeout");
  private static final Map<String, String> ALIASES =
      Map.of("sslrootcert", "serverSslCert", "ssl-ca", "serverSslCert", "ssl-mode", "sslMode");

  private OtherUrls() {}

  /** Empty for any other kind of text. */
  static Optional<OtherDatabase> parse(String what, String text, Map<String, String> env) {
    Matcher url = SCHEME.matcher(text);
    if (!url.matches()) {
      return Optional.empty();
    }
    String scheme = url.group(1).toLowerCase(Locale.ROOT);
    boolean file = scheme.startsWith("sqlite");
    try {
      return Optional.of(file ? sqlite(url.group(2)) : mariaDb(scheme, Url.parse(text), env));
    } catch (IllegalArgumentException e) {
      throw Failure.usage("the URL of " + what + " is not valid")
          .detail(e.getMessage())
          .hint(
              file
                  ? "write sqlite:/path/to/file.db"
                  : "write " + scheme + "://user:password@host:3306/database\n" + Url.ESCAPES);
    }
  }

  private static OtherDatabase sqlite(String rest) {
    String path = rest.replaceFirst("^(file:)?(//)?", "");
    refuseIf(path.isEmpty() || path.startsWith(":"), "it names no file");
    refuseIf(path.contains("?"), "it takes no parameters");
    refuseIf(path.startsWith("~"), "only a shell expands ~; write the whole path");
    return new OtherDatabase.Sqlite(Path.of(path).toAbsolutePath());
  }

  private static OtherDatabase mariaDb(String scheme, Url url, Map<String, String> env) {
    refuseIf(url.hosts().size() > 1, "it names more than one host");
    refuseIf(url.path().isEmpty(), "it names no database");
    String host = url.hosts().get(0).isEmpty() ? "localhost" : url.hosts().get(0);
    refuseIf(!host.matches("[\\w.:-]+"), "the host is neither a name nor an IP address");
    String port = url.ports().get(0).isEmpty() ? "3306" : url.ports().get(0);
    refuseIf(port.length() > 5 || Integer.parseInt(port) > 65535, "the port is above 65535");

    Map<String, String> options = new HashMap<>();
    options.put("user", url.user().isEmpty() ? System.getProperty("user.name") : url.user());
    options.put(
        "password", url.password().isEmpty() ? env.getOrDefault("MYSQL_PWD", "") : url.password());
    url.query().forEach((key, value) -> options.put(parameter(key), value));
    refuseIf(
        !options.getOrDefault("connectTimeout", "0").matches("\\d{1,9}"),
        "connectTimeout is not a number of milliseconds");
    return new OtherDatabase.MariaDb(
        scheme,
        (host.contains(":") ? "[" + host + "]" : host) + ":" + port,
        url.path(),
        sslMode(options),
        Map.copyOf(options));
  }

  // The driver ignores what it does not know, and a misspelt sslmode must not go unnoticed.
  private static String parameter(String key) {
    String name = ALIASES.getOrDefault(key, key);
    return PARAMETERS.stream()
        .filter(name::equalsIgnoreCase)
        .findFirst()
        .orElseThrow(
            () ->
                new IllegalArgumentException(
                    "there is no parameter " + key + "; " + Nearest.hint(key, PARAMETERS)));
  }

  // Takes it out of the options. It may be spelled as for PostgreSQL, MariaDB or MySQL.
  private static String sslMode(Map<String, String> options) {
    boolean authority = options.containsKey("serverSslCert") || options.containsKey("trustStore");
    String given = options.remove("sslMode");
    if (given == null) {
      return authority ? "verify-full" : options.containsKey("keyStore") ? "require" : "prefer";
    }
    return switch (given.toLowerCase(Locale.ROOT).replace('_', '-')) {
      case "disable", "disabled" -> "disable";
      case "prefer", "preferred" -> {
        refuseIf(authority, "a CA's file needs sslmode=require or stricter");
        yield "prefer";
      }
      case "require", "required", "trust" -> authority ? "verify-ca" : "require";
      case "verify-ca" -> {
        refuseIf(!authority, "sslmode=verify-ca needs a file in sslrootcert");
        yield "verify-ca";
      }
      case "verify-full", "verify-identity" -> "verify-full";
      default ->
          throw new IllegalArgumentException(
              "sslmode is none of disable, prefer, require, verify-ca and verify-full");
    };
  }

  private static void refuseIf(boolean wrong, String reason) {
    if (wrong) {
      throw new IllegalArgumentException(reason);
    }
  }
}
