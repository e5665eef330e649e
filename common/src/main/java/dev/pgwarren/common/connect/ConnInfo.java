package dev.pgwarren.common.connect;

import dev.pgwarren.common.text.Nearest;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.postgresql.PGProperty;

/** A URL or a {@code key=value} string as libpq's keywords, completed from the environment. */
final class ConnInfo {
  private static final Set<String> SCHEMES = Set.of("postgres", "postgresql", "jdbc:postgresql");
  private static final Pattern PAIR =
      Pattern.compile(
          "\\G\\s*(\\w+)\\s*=\\s*(?:'((?:[^'\\\\]|\\\\.)*+)'|(?!')((?:[^\\s\\\\]|\\\\.)*+))");
  private static final Map<String, String> VARIABLES =
      Map.ofEntries(
          Map.entry("host", "PGHOST"),
          Map.entry("hostaddr", "PGHOSTADDR"),
          Map.entry("port", "PGPORT"),
          Map.entry("dbname", "PGDATABASE"),
          Map.entry("user", "PGUSER"),
          Map.entry("password", "PGPASSWORD"),
          Map.entry("passfile", "PGPASSFILE"),
          Map.entry("service", "PGSERVICE"),
          Map.entry("options", "PGOPTIONS"),
          Map.entry("connect_timeout", "PGCONNECT_TIMEOUT"),
          Map.entry("target_session_attrs", "PGTARGETSESSIONATTRS"),
          Map.entry("channel_binding", "PGCHANNELBINDING"),
          Map.entry("gssencmode", "PGGSSENCMODE"),
          Map.entry("sslmode", "PGSSLMODE"),
          Map.entry("sslnegotiation", "PGSSLNEGOTIATION"),
          Map.entry("sslrootcert", "PGSSLROOTCERT"),
          Map.entry("sslcert", "PGSSLCERT"),
          Map.entry("sslkey", "PGSSLKEY"));
  // Accepted so that an application's URL works as it is; we set these ourselves.
  private static final Pattern OVERRIDDEN =
      Pattern.compile(
          "(fallback_)?application_name|client_encoding|keepalives(_\\w+)?|tcp_user_timeout"
              + "|sslcompression|sslsni");
  private static final Map<String, String> JDBC_NAMES =
      Map.of(
          "connectTimeout", "connect_timeout",
          "targetServerType", "target_session_attrs",
          "channelBinding", "channel_binding",
          "gssEncMode", "gssencmode",
          "sslNegotiation", "sslnegotiation");
  private static final Map<String, List<String>> CHOICES =
      Map.of(
          "sslmode", List.of("disable", "allow", "prefer", "require", "verify-ca", "verify-full"),
          "target_session_attrs", List.of("any", "read-write", "primary"),
          "channel_binding", List.of("disable", "prefer", "require"),
          "gssencmode", List.of("disable", "prefer", "require"),
          "sslnegotiation", List.of("postgres", "direct"));

  private final Map<String, String> values = new HashMap<>();
  private final Path home;
  private final List<Address> addresses;

  /** Throws IllegalArgumentException, with a reason that holds no secret, for bad text. */
  ConnInfo(String text, Map<String, String> env) {
    home = Path.of(env.getOrDefault("HOME", System.getProperty("user.home")));
    Map<String, String> given = text.matches("(?s)\\w+\\s*=.*") ? pairs(text) : url(text);
    given.forEach(this::offer);
    String service = values.getOrDefault("service", env.getOrDefault("PGSERVICE", ""));
    if (!service.isEmpty()) {
      LibpqFiles.service(service, env, home).forEach(this::offer);
    }
    VARIABLES.forEach((key, variable) -> offer(key, env.getOrDefault(variable, "")));
    offer("user", System.getProperty("user.name"));
    offer("dbname", get("user"));
    offer("sslmode", get("sslrootcert").equals("system") ? "verify-full" : "prefer");
    offer("connect_timeout", "10");
    if (!get("connect_timeout").matches("\\d{1,6}")) {
      throw new IllegalArgumentException("connect_timeout is not a number of seconds");
    }
    if (get("sslmode").equals("verify-ca")
        && get("sslrootcert").matches("|system")
        && !Files.exists(home.resolve(".postgresql/root.crt"))) {
      throw new IllegalArgumentException("sslmode=verify-ca needs a file in sslrootcert");
    }
    addresses = addresses(values);
  }

  /** The keyword's value, or the empty string. */
  String get(String keyword) {
    return values.getOrDefault(keyword, "");
  }

  List<Address> addresses() {
    return addresses;
  }

  /** Whether to pass over a read-only host. With several hosts, that is the default. */
  boolean wantsWritable() {
    String wanted = get("target_session_attrs");
    return wanted.isEmpty() ? addresses.size() > 1 : !wanted.equals("any");
  }

  Path home() {
    return home;
  }

  /** The password file is read each time, so that a rotated password needs no restart. */
  String password(Address address) {
    if (!get("password").isEmpty()) {
      return get("password");
    }
    Path file = get("passfile").isEmpty() ? home.resolve(".pgpass") : Path.of(get("passfile"));
    return LibpqFiles.password(
        file, List.of(address.host(), "" + address.port(), get("dbname"), get("user")));
  }

  // The first source to give a keyword wins.
  private void offer(String key, String value) {
    if (value.isEmpty() || values.containsKey(key) || OVERRIDDEN.matcher(key).matches()) {
      return;
    }
    List<String> choices = CHOICES.get(key);
    if (choices != null && !choices.contains(value)) {
      throw new IllegalArgumentException(key + " must be one of " + String.join(", ", choices));
    }
    if (VARIABLES.containsKey(key) || key.equals("sslpassword")) {
      values.put(key, value);
    } else if (JDBC_NAMES.containsKey(key)) {
      offer(JDBC_NAMES.get(key), value.equals("master") ? "primary" : value);
    } else if (PGProperty.forName(key) == null || key.matches("ssl.*|requireAuth")) {
      // The driver's tuning is ignored, but a demand for security must not be.
      // An unknown word may be the rest of a password, so only a near miss is repeated.
      throw new IllegalArgumentException(
          Nearest.didYouMean(key, VARIABLES.keySet())
              .map(advice -> "the parameter " + key + " is unknown; " + advice)
              .orElse("a parameter is unknown or not supported"));
    }
  }

  private static Map<String, String> url(String text) {
    Url url = Url.parse(text);
    if (!SCHEMES.contains(url.scheme())) {
      throw new IllegalArgumentException(
          "it starts with none of postgres://, postgresql:// and jdbc:postgresql://");
    }
    Map<String, String> given = new HashMap<>();
    given.put("user", url.user());
    given.put("password", url.password());
    given.put("host", String.join(",", url.hosts()));
    given.put("port", String.join(",", url.ports()));
    given.put("dbname", url.path());
    given.putAll(url.query());
    String ssl = given.remove("ssl");
    if (ssl != null && !ssl.equals("false")) {
      given.putIfAbsent("sslmode", url.scheme().startsWith("jdbc:") ? "verify-full" : "require");
    }
    return given;
  }

  private static Map<String, String> pairs(String text) {
    Map<String, String> given = new HashMap<>();
    Matcher pair = PAIR.matcher(text);
    int end = 0;
    while (pair.find()) {
      String value = pair.group(2) != null ? pair.group(2) : pair.group(3);
      given.put(pair.group(1), value.replaceAll("\\\\(.)", "$1"));
      end = pair.end();
    }
    if (end < text.length()) {
      throw new IllegalArgumentException(
          "it is not a list of key=value; put a value with spaces in 'single quotes'");
    }
    return given;
  }

  private static List<Address> addresses(Map<String, String> values) {
    String[] hosts =
        values.getOrDefault("hostaddr", values.getOrDefault("host", "")).split(",", -1);
    String[] ports = values.getOrDefault("port", "").split(",", -1);
    if (ports.length != 1 && ports.length != hosts.length) {
      throw new IllegalArgumentException("give one port, or one for each host");
    }
    List<Address> addresses = new ArrayList<>();
    for (int i = 0; i < hosts.length; i++) {
      if (hosts[i].startsWith("/")) {
        throw new IllegalArgumentException(
            "the host is a Unix socket folder, and pgwarren connects by TCP: use localhost");
      }
      addresses.add(Address.of(hosts[i].strip(), ports[i % ports.length].strip(), 5432));
    }
    return List.copyOf(addresses);
  }
}
