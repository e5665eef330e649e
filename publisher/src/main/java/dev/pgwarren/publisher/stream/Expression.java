package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNullElse;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A piece of SQL as its tokens. It is not parsed, so it may seem to use more names than it does.
 */
record Expression(List<String> tokens) {
  private static final Pattern TOKEN =
      Pattern.compile(
          "\\s++|--[^\\n]*+|/\\*.*?\\*/|[eE]'(?:[^'\\\\]++|\\\\.|'')*+'|(?:'[^']*+')++|(?:\"[^\"]*+\")++"
              + "|\\$(\\w*+)\\$.*?\\$\\1\\$|::|:?[a-zA-Z_\\P{ASCII}][\\w$\\P{ASCII}]*+|.",
          Pattern.DOTALL);
  private static final Pattern WORD = Pattern.compile("[a-zA-Z_\\P{ASCII}][\\w$\\P{ASCII}]*+");

  /** A function that is called. */
  record Call(String schema, String name, boolean oneArgument) {
    boolean mask() {
      return schema.equals("pgwarren") && name.startsWith("mask_");
    }
  }

  static Expression parse(String sql) {
    return new Expression(
        TOKEN
            .matcher(sql)
            .results()
            .map(MatchResult::group)
            .map(token -> token.startsWith("--") || token.startsWith("/*") ? " " : token)
            .toList());
  }

  /** Whether it stays inside the brackets that are put around it. */
  boolean selfContained() {
    int depth = 0;
    for (String token : tokens) {
      depth += token.equals("(") ? 1 : token.equals(")") ? -1 : 0;
      if (depth < 0 || Set.of(";", "'", "\"", "$").contains(token)) {
        return false;
      }
    }
    return depth == 0;
  }

  /** The tokens without white space. */
  List<String> significant() {
    return tokens.stream().filter(token -> !token.isBlank()).toList();
  }

  /** The name that a token stands for, if it is a word or in double quotes. */
  static @Nullable String name(String token) {
    if (token.length() > 1 && token.startsWith("\"")) {
      return token.substring(1, token.length() - 1).replace("\"\"", "\"");
    } else if (!WORD.matcher(token).matches()) {
      return null;
    }
    // PostgreSQL folds only ASCII.
    StringBuilder folded = new StringBuilder();
    token.chars().forEach(c -> folded.append((char) (c >= 'A' && c <= 'Z' ? c + 32 : c)));
    return folded.toString();
  }

  boolean mentions(String column) {
    return tokens.stream().anyMatch(token -> column.equals(name(token)));
  }

  /** Whether it uses the row as a whole, by the table's name. */
  boolean usesRow(String table) {
    List<String> all = significant();
    return IntStream.range(0, all.size())
        .anyMatch(
            i ->
                table.equals(name(all.get(i)))
                    && (!at(all, i + 1).equals(".") || at(all, i + 2).equals("*")));
  }

  List<Call> calls() {
    List<String> all = significant();
    List<Call> calls = new ArrayList<>();
    for (int i = 0; i < all.size(); i++) {
      String name = name(all.get(i));
      if (name != null && at(all, i + 1).equals("(")) {
        String schema = at(all, i - 1).equals(".") ? name(at(all, i - 2)) : null;
        calls.add(
            new Call(requireNonNullElse(schema, "pg_catalog"), name, oneArgument(all, i + 2)));
      }
    }
    return calls;
  }

  /** Whether it needs the stream's secret. */
  boolean masks() {
    return calls().stream().anyMatch(call -> call.mask() && !call.name().equals("mask_month"));
  }

  boolean uses(List<Parameter> parameters) {
    return tokens.stream().anyMatch(token -> parameter(token, parameters) >= 0);
  }

  /**
   * The SQL in brackets.
   *
   * @param value gives what stands for the parameter at an index
   * @param prepared whether the driver will read it, to which a question mark must be doubled
   */
  String sql(List<Parameter> parameters, IntFunction<String> value, boolean prepared) {
    StringBuilder sql = new StringBuilder("( ");
    for (String token : tokens) {
      int index = parameter(token, parameters);
      sql.append(
          index >= 0
              ? "(" + value.apply(index) + ")"
              : prepared && token.equals("?") ? "??" : token);
    }
    return sql + ")";
  }

  /** Whether it does to one column just what another expression does to another. */
  boolean sameAs(String column, Expression other, String otherColumn) {
    return without(column).equals(other.without(otherColumn));
  }

  private List<String> without(String column) {
    return significant().stream().map(token -> column.equals(name(token)) ? "" : token).toList();
  }

  private static int parameter(String token, List<Parameter> parameters) {
    String name = token.startsWith(":") ? name(token.substring(1)) : null;
    return name == null ? -1 : parameters.stream().map(Parameter::name).toList().indexOf(name);
  }

  private static boolean oneArgument(List<String> all, int first) {
    for (int i = first, depth = 1; i < all.size() && depth > 0; i++) {
      if (depth == 1 && all.get(i).equals(",")) {
        return false;
      }
      depth += all.get(i).equals("(") ? 1 : all.get(i).equals(")") ? -1 : 0;
    }
    return true;
  }

  private static String at(List<String> all, int index) {
    return index >= 0 && index < all.size() ? all.get(index) : "";
  }
}
