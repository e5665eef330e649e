package dev.pgwarren.common.connect;

import java.io.ByteArrayOutputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A connection URL, decoded; an absent part is empty. {@link java.net.URI} takes neither several
 * hosts nor underscores in a host name, and its errors quote the password.
 */
record Url(
    String scheme,
    String user,
    String password,
    List<String> hosts,
    List<String> ports,
    String path,
    Map<String, String> query) {
  static final String ESCAPES =
      "in a user name or password, write @ as %40, / as %2F, ? as %3F and % as %25";

  private static final Pattern SHAPE =
      Pattern.compile("([A-Za-z][A-Za-z0-9:+]*)://(?:([^/?]*)@)?([^/?]*)(?:/([^?]*))?(?:\\?(.*))?");
  private static final Pattern HOST =
      Pattern.compile("(?:\\[([^\\]]+)]|([^:\\[\\]]*))(?::(\\d*))?");

  /**
   * Splits and decodes the text.
   *
   * @throws IllegalArgumentException with a reason that quotes nothing from the text
   */
  static Url parse(String text) {
    Matcher url = SHAPE.matcher(text);
    if (!url.matches()) {
      throw new IllegalArgumentException("it does not have the form scheme://host/name");
    }
    String scheme = url.group(1).toLowerCase(Locale.ROOT);
    if (group(url, 4).contains("@")) {
      throw new IllegalArgumentException("there is an @ after the first /");
    }
    List<String> hosts = new ArrayList<>();
    List<String> ports = new ArrayList<>();
    for (String item : group(url, 3).split(",", -1)) {
      Matcher host = HOST.matcher(item);
      if (!host.matches()) {
        throw new IllegalArgumentException(
            "the port is not a number, or an IPv6 address lacks its [brackets]");
      }
      hosts.add(decode(group(host, 1) + group(host, 2)));
      ports.add(group(host, 3));
    }
    String[] login = group(url, 2).split(":", 2);
    String password = login.length > 1 ? decode(login[1]) : "";
    String query = scheme.startsWith("jdbc:") ? group(url, 5).replace('+', ' ') : group(url, 5);
    return new Url(
        scheme, decode(login[0]), password, hosts, ports, decode(group(url, 4)), query(query));
  }

  private static Map<String, String> query(String text) {
    Map<String, String> query = new LinkedHashMap<>();
    for (String item : text.split("&", -1)) {
      String[] pair = item.split("=", 2);
      if (pair.length == 2 && pair[0].matches("[\\w.-]+")) {
        query.put(pair[0], decode(pair[1]));
      } else if (!item.isEmpty()) {
        throw new IllegalArgumentException("what follows the ? is not a list of name=value");
      }
    }
    return query;
  }

  private static String group(Matcher matcher, int number) {
    String text = matcher.group(number);
    return text == null ? "" : text;
  }

  private static String decode(String text) {
    byte[] in = text.getBytes(StandardCharsets.UTF_8);
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    int at = 0;
    while (at < in.length) {
      if (in[at] != '%') {
        out.write(in[at++]);
      } else if (at + 2 < in.length
          && HexFormat.isHexDigit(in[at + 1])
          && HexFormat.isHexDigit(in[at + 2])) {
        out.write(HexFormat.fromHexDigit(in[at + 1]) * 16 + HexFormat.fromHexDigit(in[at + 2]));
        at += 3;
      } else {
        throw new IllegalArgumentException("a % is not followed by two hexadecimal digits");
      }
    }
    return out.toString(StandardCharsets.UTF_8);
  }

  @Override
  public String toString() {
    return scheme + "://" + hosts;
  }
}
