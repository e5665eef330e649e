package dev.pgwarren.common.connect;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A URL or a {@code key=value} string as libpq's keywords, completed from the environment. */
final class ConnInfo {
  private static final Set<String> SCHEMES = Set.of("postgres", "postgresql", "jdbc:postgresql");
  private static final Pattern PAIR =
      Pattern.compile(
          "\\G\\s*(\\w+)\\s*=\\s*(?:'((?:[^'\\\\]|\\\\.)*+)'|(?!')((?:[^\\s\\\\]|\\\\.)*+))");
  private static final Set<String> USUAL_SOCKETS = Set.of("/var/run/postgresql", "/run/postgresql");

  private final Map<String, String> values = new HashMap<>();
  private final Path home;
  private final List<Address> addresses;

  /** Throws IllegalArgumentException, with a reason that holds no secret, for bad text. */
  ConnInfo(String text, Map<String, String> env) {
    home = Path.of(env.getOrDefault("HOME", System.getProperty("user.home")));
    Map<String, String> given = text.matches("(?s)\\w+\\s*=.*") ? pairs(text) : url(text);
    offerAll(given);
    String service = values.getOrDefault("service", env.getOrDefault("PGSERVICE", ""));
    if (!service.isEmpty()) {
      offerAll(LibpqFiles.service(service, env, home));
    }
    Keywords.VARIABLES.forEach(
        (key, variable) -> offer(key, env.getOrDefault(variable, ""), variable));
    offer("requiressl", env.getOrDefault("PGREQUIRESSL", ""));
    offer("user", System.getProperty("user.name"));
    offer("dbname", get("user"));
    offer("sslmode", get("sslrootcert").equals("system") ? "verify-full" : "prefer");
    offer("connect_timeout", "10");
    if (!get("connect_timeout").matches("\\d{1,6}")) {
      throw new IllegalArgumentException("connect_timeout is not a number of seconds");
    }
    addresses = addresses(values);
    refuseIf(
        get("gssencmode").equals("require") && addresses.stream().anyMatch(Address::isSocket),
        "gssencmode=require cannot be had on a Unix socket");
    if (!addresses.stream().allMatch(Address::isSocket)) {
      requireCoherentTls();
    }
  }

  // Each of these asks for a protection that the rest would leave out.
  private void requireCoherentTls() {
    String mode = get("sslmode");
    String authority = file("sslrootcert", "root.crt");
    boolean optional = mode.matches("disable|allow|prefer");
    refuseIf(
        mode.equals("verify-ca") && authority.matches("|system"),
        "sslmode=verify-ca needs a file in sslrootcert");
    refuseIf(
        authority.equals("system") && !mode.equals("verify-full"),
        "sslrootcert=system needs sslmode=verify-full");
    refuseIf(
        optional && get("sslnegotiation").equals("direct"),
        "sslnegotiation=direct needs sslmode=require or stricter");
    refuseIf(
        !(get("sslcrl") + get("sslcrldir")).isEmpty() && !mode.equals("disable") && !verifies(),
        "sslcrl and sslcrldir (PGSSLCRL, PGSSLCRLDIR) need sslmode=verify-ca or verify-full");
    refuseIf(tlsVersions().isEmpty(), "ssl_min_protocol_version is above ssl_max_protocol_version");
  }

  private static void refuseIf(boolean wrong, String reason) {
    if (wrong) {
      throw new IllegalArgumentException(reason);
    }
  }

  // As in libpq, "require" also checks the CA when there is a file for it.
  private boolean verifies() {
    String mode = get("sslmode");
    return mode.startsWith("verify")
        || (mode.equals("require") && !file("sslrootcert", "root.crt").isEmpty());
  }

  Tls tls() {
    String authority = file("sslrootcert", "root.crt");
    String revoked = get("sslcrldir").isEmpty() ? file("sslcrl", "root.crl") : get("sslcrl");
    return new Tls(
        verifies(),
        authority.equals("system") ? "" : authority,
        Stream.of(revoked, get("sslcrldir")).filter(path -> !path.isEmpty()).toList(),
        get("sslcertmode").equals("disable") ? "" : file("sslcert", "postgresql.crt"),
        file("sslkey", "postgresql.key"),
        get("sslpassword"));
  }

  List<String> tlsVersions() {
    String least = get("ssl_min_protocol_version");
    String most = get("ssl_max_protocol_version");
    return Tls.VERSIONS.stream()
        .filter(each -> each.compareTo(least) >= 0 && (most.isEmpty() || each.compareTo(most) <= 0))
        .toList();
  }

  private String file(String keyword, String usualName) {
    Path usual = home.resolve(".postgresql").resolve(usualName);
    return get(keyword).isEmpty() && Files.exists(usual) ? usual.toString() : get(keyword);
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

  /** The password file is read each time, so that a rotated password needs no restart. */
  String password(Address address) {
    if (!get("password").isEmpty()) {
      return get("password");
    }
    Path file = get("passfile").isEmpty() ? home.resolve(".pgpass") : Path.of(get("passfile"));
    String otherName = USUAL_SOCKETS.contains(address.host()) ? "localhost" : address.ip();
    return Stream.of(address.host(), otherName)
        .filter(host -> !host.isEmpty())
        .map(
            host ->
                LibpqFiles.password(
                    file, List.of(host, "" + address.port(), get("dbname"), get("user"))))
        .filter(found -> !found.isEmpty())
        .findFirst()
        .orElse("");
  }

  // In reverse order of the alphabet, sslmode comes before requiressl, its obsolete form.
  private void offerAll(Map<String, String> source) {
    new TreeMap<>(source).descendingMap().forEach(this::offer);
  }

  private void offer(String key, String value) {
    offer(key, value, key);
  }

  // The first source to give a keyword wins.
  private void offer(String key, String value, String source) {
    if (key.equals("requiressl")) {
      offer("sslmode", value.startsWith("1") ? "require" : "");
    } else if (!value.isEmpty() && !values.containsKey(key)) {
      Keywords.read(key, value, source)
          .ifPresent(read -> values.putIfAbsent(read.getKey(), read.getValue()));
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
        values.getOrDefault("host", values.getOrDefault("hostaddr", "")).split(",", -1);
    String[] ips = values.getOrDefault("hostaddr", ",".repeat(hosts.length - 1)).split(",", -1);
    refuseIf(ips.length != hosts.length, "give one hostaddr for each host");
    String[] ports = values.getOrDefault("port", "").split(",", -1);
    if (ports.length != 1 && ports.length != hosts.length) {
      throw new IllegalArgumentException("give one port, or one for each host");
    }
    List<Address> addresses = new ArrayList<>();
    for (int i = 0; i < hosts.length; i++) {
      addresses.add(
          Address.ofDatabase(hosts[i].strip(), ips[i].strip(), ports[i % ports.length].strip()));
    }
    return List.copyOf(addresses);
  }
}
