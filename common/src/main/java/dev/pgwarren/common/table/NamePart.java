package dev.pgwarren.common.table;

import dev.pgwarren.common.failure.Failure;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * One part of a dotted name, read by SQL's rules for case and quotes.
 *
 * @param pieces the literal text around each wildcard; a plain name has one piece
 */
record NamePart(List<String> pieces) {
  private static final int LONGEST_NAME_BYTES = 63;
  private static final Pattern BARE = Pattern.compile("[a-z_][a-z0-9_$]*");
  private static final Pattern BARE_AFTER_STAR = Pattern.compile("[a-z0-9_$]*");

  static NamePart of(String name) {
    return new NamePart(List.of(name));
  }

  /** Reads {@code a.b.c}. The kind names what is being read, for messages. */
  static List<NamePart> parse(String kind, String text, boolean wildcards) {
    List<NamePart> parts = new ArrayList<>();
    for (String part : split(text, '.')) {
      parts.add(read(kind, text, part.strip(), wildcards));
    }
    return parts;
  }

  /** The items of a comma-separated list. */
  static List<String> items(String text) {
    return split(text, ',').stream().map(String::strip).filter(item -> !item.isEmpty()).toList();
  }

  // Splits at each separator that is outside double quotes.
  private static List<String> split(String text, char separator) {
    List<String> items = new ArrayList<>();
    boolean quoted = false;
    int start = 0;
    for (int i = 0; i < text.length(); i++) {
      quoted ^= text.charAt(i) == '"';
      if (!quoted && text.charAt(i) == separator) {
        items.add(text.substring(start, i));
        start = i + 1;
      }
    }
    items.add(text.substring(start));
    return items;
  }

  static Failure invalid(String kind, String text, String why) {
    return Failure.usage("'" + text + "' is not a valid " + kind).detail(why);
  }

  private static NamePart read(String kind, String whole, String text, boolean wildcards) {
    List<String> pieces = new ArrayList<>();
    StringBuilder piece = new StringBuilder();
    boolean quoted = false;
    int at = 0;
    while (at < text.length()) {
      char c = text.charAt(at++);
      if (c == '"' && quoted && text.startsWith("\"", at)) {
        piece.append(text.charAt(at++));
      } else if (c == '"') {
        quoted = !quoted;
      } else if (quoted && c != 0) {
        piece.append(c);
      } else if (c == '*' && wildcards) {
        pieces.add(piece.toString());
        piece.setLength(0);
      } else if (c > 127 || c == '_' || c == '$' || Character.isLetterOrDigit(c)) {
        piece.append(c > 127 ? c : Character.toLowerCase(c)); // PostgreSQL folds only ASCII.
      } else {
        throw invalid(kind, whole, "'" + c + "' cannot stand outside double quotes")
            .hint("quote a name as in SQL, such as \"Order Lines\"");
      }
    }
    if (quoted) {
      throw invalid(kind, whole, "a double quote is not closed");
    }
    if (pieces.isEmpty() && piece.isEmpty()) {
      throw invalid(kind, whole, "a name is empty");
    }
    pieces.add(pieces.isEmpty() ? truncate(piece.toString()) : piece.toString());
    return new NamePart(List.copyOf(pieces));
  }

  // The server cuts long names in the same way, so the name in a migration finds its table.
  private static String truncate(String name) {
    String cut = name;
    while (cut.getBytes(StandardCharsets.UTF_8).length > LONGEST_NAME_BYTES) {
      int last = Math.min(cut.length(), LONGEST_NAME_BYTES + 1);
      cut = cut.substring(0, cut.offsetByCodePoints(last, -1));
    }
    return cut;
  }

  /** The name, for a part with no wildcard. */
  String name() {
    return pieces.get(0);
  }

  boolean matchesEverything() {
    return pieces.size() > 1 && pieces.stream().allMatch(String::isEmpty);
  }

  boolean matches(String name) {
    if (pieces.size() == 1) {
      return name.equals(name());
    }
    if (!name.startsWith(name())) {
      return false;
    }
    int at = name().length();
    for (String piece : pieces.subList(1, pieces.size() - 1)) {
      at = name.indexOf(piece, at);
      if (at < 0) {
        return false;
      }
      at += piece.length();
    }
    String last = pieces.get(pieces.size() - 1);
    return name.length() - at >= last.length() && name.endsWith(last);
  }

  String like() {
    return pieces.stream()
        .map(piece -> piece.replaceAll("[\\\\%_]", "\\\\$0"))
        .collect(Collectors.joining("%"));
  }

  /** Quoted only where needed. */
  @Override
  public String toString() {
    List<String> texts = new ArrayList<>();
    for (String piece : pieces) {
      Pattern bare = texts.isEmpty() ? BARE : BARE_AFTER_STAR;
      texts.add(piece.isEmpty() || bare.matcher(piece).matches() ? piece : Sql.name(piece));
    }
    return String.join("*", texts);
  }
}
