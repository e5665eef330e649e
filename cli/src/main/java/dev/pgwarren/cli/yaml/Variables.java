package dev.pgwarren.cli.yaml;

import dev.pgwarren.common.failure.Failure;
import java.util.HashMap;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Fills in {@code ${NAME}} and {@code ${NAME:-default}}. A doubled dollar sign escapes them. */
final class Variables {
  private static final Pattern USE = Pattern.compile("(\\$)?\\$\\{([A-Za-z_]\\w*)(?::-([^}]*))?}");
  private static final Pattern BEFORE_LOGIN = Pattern.compile("[a-z:]+://[^/@]*");

  private Variables() {}

  static String expand(String text, Map<String, String> env) {
    return USE.matcher(text)
        .replaceAll(
            use -> {
              if (use.group(1) != null) {
                return Matcher.quoteReplacement(use.group().substring(1));
              }
              String value = env.get(use.group(2));
              if (use.group(3) != null && (value == null || value.isEmpty())) {
                value = use.group(3);
              }
              if (value == null) {
                throw Failure.usage("the environment variable " + use.group(2) + " is not set")
                    .hint("set it, or give a default: ${" + use.group(2) + ":-value}");
              }
              boolean inLogin =
                  BEFORE_LOGIN.matcher(text.substring(0, use.start())).matches()
                      && text.indexOf('@', use.end()) >= 0;
              return Matcher.quoteReplacement(inLogin ? escapeForLogin(value) : value);
            });
  }

  /** The values that {@link #expand} takes from the environment, by name. */
  static Map<String, String> used(String text, Map<String, String> env) {
    Map<String, String> used = new HashMap<>();
    for (MatchResult use : USE.matcher(text).results().toList()) {
      String value = env.get(use.group(2));
      if (use.group(1) == null && value != null) {
        used.put(use.group(2), value);
      }
    }
    return used;
  }

  // Only what would break the URL is escaped, so a password that is already escaped stays right.
  private static String escapeForLogin(String value) {
    return value.replaceAll("%(?!\\p{XDigit}{2})", "%25").replace("/", "%2F").replace("?", "%3F");
  }
}
