package dev.pgwarren.cli.yaml;

import dev.pgwarren.common.failure.Failure;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.yaml.snakeyaml.error.Mark;
import org.yaml.snakeyaml.error.MarkedYAMLException;
import org.yaml.snakeyaml.reader.StreamReader;

/** Explains a file's syntax errors. It never quotes a line, which may hold a password. */
final class Syntax {
  private static final Pattern UNQUOTED =
      Pattern.compile("(?:^ *-? *|: +|[\\[,{] *)(!(?!!)|\\*(?![\\w-]+ *(?:$|[,\\]}#]))|[@%`])");
  private static final Pattern QUOTED = Pattern.compile("\"[^\"]*\"|'[^']*'");
  private static final Pattern ODD_SPACE =
      Pattern.compile("^ *(?:- ?)?(?:[\\w.-]+: ?)?[\\h&&[^ \\t]]");

  private final Path file;
  private final List<String> lines;

  Syntax(Path file, String text) {
    this.file = file;
    this.lines = text.lines().map(Syntax::trimEnd).toList();
    for (int i = 0; i < lines.size(); i++) {
      if (!StreamReader.isPrintable(lines.get(i))) {
        throw Failure.usage(place(i) + ": the line holds a control character")
            .hint("remove it, and save the file as plain UTF-8 text");
      }
      if (ODD_SPACE.matcher(lines.get(i)).find()) {
        throw Failure.usage(place(i) + ": the line holds a no-break or other odd space")
            .hint("use ordinary spaces");
      }
    }
  }

  /** The text with plain line ends and no trailing spaces. */
  String text() {
    return String.join("\n", lines) + "\n";
  }

  String place(int lineFromZero) {
    return file + ":" + (Math.min(lineFromZero, Math.max(0, lines.size() - 1)) + 1);
  }

  boolean hasLoneTag(Mark at) {
    return at.getLine() < lines.size()
        && lines.get(at.getLine()).matches(".{" + at.getColumn() + "}!( .*)?");
  }

  Failure explain(MarkedYAMLException error) {
    int at = error.getProblemMark().getLine();
    Mark context = error.getContextMark();
    String problem = String.valueOf(error.getProblem());
    if (context != null && problem.contains("expected ',' or ']'")) {
      // A tag, which is what !public.a looks like, takes the comma or the bracket with it.
      at =
          IntStream.range(context.getLine(), Math.min(at, lines.size()))
              .filter(i -> UNQUOTED.matcher(QUOTED.matcher(lines.get(i)).replaceAll("x")).find())
              .findFirst()
              .orElse(at);
    }
    if (context != null && problem.matches(".*(expected ':'|end of stream|<stream end>).*")) {
      at = context.getLine(); // Where the unfinished thing began.
    }
    String line = at < lines.size() ? lines.get(at) : "";
    String bare = QUOTED.matcher(line).replaceAll("x");
    if (problem.contains("TAB") || indentedByTab(line)) {
      return Failure.usage(place(at) + ": YAML does not allow a tab here")
          .hint("replace tabs with spaces");
    }
    if (line.startsWith("```")) {
      return Failure.usage(place(at) + ": this line is Markdown, not YAML").hint("remove it");
    }
    if (problem.contains("undefined alias")) {
      return unquoted(place(at), '*');
    }
    Matcher unquoted = UNQUOTED.matcher(bare);
    if (unquoted.find()) {
      return unquoted(place(at), unquoted.group(1).charAt(0));
    }
    String hint =
        bare.contains("${")
            ? "inside [ ] or { }, put a value with ${...} in quotes"
            : "check the indentation, the space after each colon, and that quotes and brackets close";
    return Failure.usage(place(at) + ": this is not valid YAML").detail(problem).hint(hint);
  }

  static Failure unquoted(String place, char first) {
    String example = first == '!' ? "!public.sessions" : first == '*' ? "*.*" : first + "...";
    return Failure.usage(place + ": a value that starts with " + first + " needs quotes in YAML")
        .hint("write it like \"" + example + "\"");
  }

  /** A key for a message. A line that lacks the space after its colon reads as one long key. */
  static String quoteKey(String key) {
    return '"' + key.replaceFirst("(?s)([:=]).+", "$1...") + '"';
  }

  private static boolean indentedByTab(String line) {
    return line.substring(0, line.length() - line.stripLeading().length()).contains("\t");
  }

  private static String trimEnd(String line) {
    int end = line.length();
    while (end > 0 && " \t\u00A0".indexOf(line.charAt(end - 1)) >= 0) {
      end--;
    }
    return line.substring(0, end);
  }
}
