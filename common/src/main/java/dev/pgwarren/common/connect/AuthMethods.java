package dev.pgwarren.common.connect;

import java.util.List;
import java.util.stream.Stream;

/** Reads libpq's {@code require_auth}, which names one method more than the driver knows. */
final class AuthMethods {
  private static final List<String> SPOKEN =
      List.of("password", "md5", "gss", "sspi", "scram-sha-256", "none");

  private AuthMethods() {}

  /** The methods that the server may ask for, as a list for the driver. */
  static String allowed(String text, String source) {
    boolean negated = text.startsWith("!");
    List<String> items = List.of(text.split(",", -1));
    if (items.stream().anyMatch(item -> item.startsWith("!") != negated)) {
      throw new IllegalArgumentException(source + " mixes methods with and without !");
    }
    List<String> named = items.stream().map(item -> item.substring(negated ? 1 : 0)).toList();
    List<String> known = Stream.concat(SPOKEN.stream(), Stream.of("oauth")).toList();
    if (!known.containsAll(named)) {
      throw new IllegalArgumentException(source + " must list some of " + String.join(", ", known));
    }
    List<String> allowed = SPOKEN.stream().filter(each -> named.contains(each) != negated).toList();
    if (allowed.isEmpty()) {
      throw new IllegalArgumentException(source + " allows no method that pgwarren supports");
    }
    return String.join(",", allowed);
  }
}
