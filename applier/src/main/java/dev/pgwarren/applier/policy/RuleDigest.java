package dev.pgwarren.applier.policy;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.json.Json;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.regex.Pattern;

/** What a replica stores to notice a changed rule. The rule itself may hold a secret. */
public final class RuleDigest {
  private static final Pattern STORED_RULE =
      Pattern.compile("\"rule\": ?(\"\\{(?:[^\"\\\\]++|\\\\.)*+\")");

  private RuleDigest() {}

  /** A stored record with the digest in place of the rule, which 0.1.0 and 0.2.0 stored whole. */
  public static String upgrade(String json) {
    return STORED_RULE
        .matcher(json)
        .replaceAll(rule -> "\"rule\":\"" + of(Json.read(rule.group(1), String.class)) + '"');
  }

  /** The SHA-256 of a rule's JSON. */
  public static String of(String text) {
    try {
      return HexFormat.of()
          .formatHex(MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)));
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }
}
