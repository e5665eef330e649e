package dev.pgwarren.common.connect;

import static java.util.Map.entry;

import dev.pgwarren.common.text.Nearest;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import org.postgresql.PGProperty;

/**
 * The connection keywords of libpq 18. Each is honoured, refused, or ignored because it has no
 * bearing on security.
 */
final class Keywords {
  /** The honoured keywords, each with its environment variable, if it has one. */
  static final Map<String, String> VARIABLES =
      Map.ofEntries(
          entry("host", "PGHOST"),
          entry("hostaddr", "PGHOSTADDR"),
          entry("port", "PGPORT"),
          entry("dbname", "PGDATABASE"),
          entry("user", "PGUSER"),
          entry("password", "PGPASSWORD"),
          entry("passfile", "PGPASSFILE"),
          entry("service", "PGSERVICE"),
          entry("options", "PGOPTIONS"),
          entry("connect_timeout", "PGCONNECT_TIMEOUT"),
          entry("target_session_attrs", "PGTARGETSESSIONATTRS"),
          entry("min_protocol_version", "PGMINPROTOCOLVERSION"),
          entry("require_auth", "PGREQUIREAUTH"),
          entry("requirepeer", "PGREQUIREPEER"),
          entry("channel_binding", "PGCHANNELBINDING"),
          entry("gssencmode", "PGGSSENCMODE"),
          entry("gssdelegation", "PGGSSDELEGATION"),
          entry("gsslib", "PGGSSLIB"),
          entry("krbsrvname", "PGKRBSRVNAME"),
          entry("sslmode", "PGSSLMODE"),
          entry("sslnegotiation", "PGSSLNEGOTIATION"),
          entry("sslrootcert", "PGSSLROOTCERT"),
          entry("sslcrl", "PGSSLCRL"),
          entry("sslcrldir", "PGSSLCRLDIR"),
          entry("sslcert", "PGSSLCERT"),
          entry("sslcertmode", "PGSSLCERTMODE"),
          entry("sslkey", "PGSSLKEY"),
          entry("sslpassword", ""),
          entry("sslsni", "PGSSLSNI"),
          entry("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
          entry("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"));

  private static final Map<String, List<String>> CHOICES =
      Map.ofEntries(
          entry(
              "sslmode",
              List.of("disable", "allow", "prefer", "require", "verify-ca", "verify-full")),
          entry("target_session_attrs", List.of("any", "read-write", "primary")),
          entry("min_protocol_version", List.of("3.0")),
          entry("channel_binding", List.of("disable", "prefer", "require")),
          entry("gssencmode", List.of("disable", "prefer", "require")),
          entry("gssdelegation", List.of("0")),
          entry("gsslib", List.of("auto", "gssapi")),
          entry("sslnegotiation", List.of("postgres", "direct")),
          entry("sslcertmode", List.of("disable", "allow", "require")),
          entry("sslsni", List.of("0", "1")),
          entry("ssl_min_protocol_version", List.of("TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3")),
          entry("ssl_max_protocol_version", Tls.VERSIONS));

  private static final Map<String, String> JDBC_NAMES =
      Map.of(
          "connectTimeout", "connect_timeout",
          "targetServerType", "target_session_attrs",
          "channelBinding", "channel_binding",
          "requireAuth", "require_auth",
          "gssEncMode", "gssencmode",
          "kerberosServerName", "krbsrvname",
          "sslNegotiation", "sslnegotiation");

  // Accepted so that an application's URL works as it is.
  private static final Pattern IGNORED =
      Pattern.compile(
          "(fallback_)?application_name|client_encoding|keepalives(_\\w+)?|tcp_user_timeout"
              + "|sslcompression|load_balance_hosts|max_protocol_version");

  private static final Pattern REFUSED =
      Pattern.compile(
          "scram_(client|server)_key|oauth_(issuer|client_id|client_secret|scope)|sslkeylogfile"
              + "|socketFactory(Arg)?|authenticationPluginClassName|scramMaxIterations");

  private Keywords() {}

  /**
   * A parameter as libpq spells it; empty if it is ignored.
   *
   * @param source the parameter's or the variable's name, for the message
   * @throws IllegalArgumentException if it cannot be honoured
   */
  static Optional<Map.Entry<String, String>> read(String key, String value, String source) {
    if (JDBC_NAMES.containsKey(key)) {
      boolean oldName = key.equals("targetServerType") && value.equals("master");
      return read(JDBC_NAMES.get(key), oldName ? "primary" : value, source);
    }
    if (VARIABLES.containsKey(key)) {
      return Optional.of(entry(key, choose(key, value, source)));
    }
    boolean ofDriver = PGProperty.forName(key) != null;
    if (IGNORED.matcher(key).matches()) {
      return Optional.empty();
    } else if (REFUSED.matcher(key).matches() || (ofDriver && key.startsWith("ssl"))) {
      throw new IllegalArgumentException(key + " is not supported");
    } else if (ofDriver) {
      return Optional.empty(); // What is left of the driver's is tuning.
    }
    // An unknown word may be the rest of a password, so only a near miss is repeated.
    throw new IllegalArgumentException(
        Nearest.didYouMean(key, VARIABLES.keySet())
            .map(advice -> "the parameter " + key + " is unknown; " + advice)
            .orElse("a parameter is unknown or not supported"));
  }

  private static String choose(String key, String value, String source) {
    if (key.equals("require_auth")) {
      return AuthMethods.allowed(value, source);
    }
    List<String> choices = CHOICES.getOrDefault(key, List.of(value));
    return choices.stream()
        .filter(value::equalsIgnoreCase)
        .findFirst()
        .orElseThrow(
            () ->
                new IllegalArgumentException(
                    choices.size() == 1
                        ? source + " is supported only as " + choices.get(0)
                        : source + " must be one of " + String.join(", ", choices)));
  }
}
