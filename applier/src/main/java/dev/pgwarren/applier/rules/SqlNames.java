package dev.pgwarren.applier.rules;

import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The names in a piece of SQL, in any replica's dialect. It is not parsed, so there may be too
 * many.
 *
 * @param relations those that stand where a table could
 * @param functions those that are called
 * @param clock whether it uses a built-in way to read the time
 * @param random whether it calls a built-in source of random values
 */
public record SqlNames(Set<Name> relations, Set<Name> functions, boolean clock, boolean random) {
  /** Folded to lower case, as dialects differ in that. */
  public record Name(@Nullable String schema, String name) {
    /** Other databases join a table's schema to its name. */
    boolean mayBe(TableName table) {
      return (name.equalsIgnoreCase(table.name())
              && (schema == null || schema.equalsIgnoreCase(table.schema())))
          || name.equalsIgnoreCase(table.schema() + "_" + table.name());
    }
  }

  private static final Pattern TOKEN =
      Pattern.compile(
          "--[^\\n]*+|/\\*.*?\\*/|(?:'[^']*+')++|(?:\"[^\"]*+\")++|`[^`]*+`|[\\p{L}\\p{N}_]++|\\S",
          Pattern.DOTALL);
  private static final Pattern MOMENT = Pattern.compile("'\\s*(now|today|tomorrow|yesterday)\\s*'");
  private static final Pattern QUERY = Pattern.compile("\\bselect\\b.*\\bfrom\\b", Pattern.DOTALL);
  private static final Set<String> BEFORE_TABLE = words("from join table only");
  private static final Set<String> CLOCK_WORDS =
      words("current_date current_time current_timestamp localtime localtimestamp");
  private static final Set<String> CLOCK_CALLS =
      words(
          "now clock_timestamp statement_timestamp transaction_timestamp timeofday"
              + " curdate curtime sysdate utc_date utc_time utc_timestamp");
  // These read the clock only when they are given no time.
  private static final Set<String> CLOCK_IF_BARE =
      words("unix_timestamp unixepoch julianday date time datetime");
  private static final Set<String> RANDOM_CALLS =
      words("random randomblob rand random_bytes uuid uuid_short sys_guid");

  public static SqlNames in(String sql) {
    List<String> tokens = tokens(sql.toLowerCase(Locale.ROOT));
    Set<Name> relations = new HashSet<>();
    Set<Name> functions = new HashSet<>();
    boolean clock = false;
    boolean random = false;
    boolean inFrom = false;
    for (int i = 0; i < tokens.size(); i++) {
      String token = tokens.get(i);
      clock |= CLOCK_WORDS.contains(token) || MOMENT.matcher(token).matches();
      inFrom |= token.equals("from");
      if (!isName(token) || at(tokens, i + 1).equals(".")) {
        continue;
      }
      boolean qualified = at(tokens, i - 1).equals(".");
      Name name = new Name(qualified ? unquoted(at(tokens, i - 2)) : null, unquoted(token));
      String before = at(tokens, i - (qualified ? 3 : 1));
      if (at(tokens, i + 1).equals("(")) {
        functions.add(name);
        random |= RANDOM_CALLS.contains(token);
        clock |=
            CLOCK_CALLS.contains(token)
                || (CLOCK_IF_BARE.contains(token) && at(tokens, i + 2).equals(")"))
                || (token.equals("age") && hasOneArgument(tokens, i + 1));
      } else if (BEFORE_TABLE.contains(before)
          || (inFrom && (before.equals(",") || before.equals("(")))) {
        relations.add(name);
      }
    }
    return new SqlNames(relations, functions, clock, random);
  }

  // A string that holds a query may be run by EXECUTE.
  private static List<String> tokens(String sql) {
    List<String> tokens = new ArrayList<>();
    for (String token : TOKEN.matcher(sql).results().map(MatchResult::group).toList()) {
      if (token.startsWith("'") && QUERY.matcher(token).find()) {
        tokens.addAll(tokens(token.substring(1, token.length() - 1).replace("''", "'")));
      } else if (!token.startsWith("--") && !token.startsWith("/*")) {
        tokens.add(token);
      }
    }
    return tokens;
  }

  private static boolean hasOneArgument(List<String> tokens, int bracket) {
    int depth = 1;
    for (int i = bracket + 1; i < tokens.size() && depth > 0; i++) {
      String token = tokens.get(i);
      if (depth == 1 && token.equals(",")) {
        return false;
      }
      depth += token.equals("(") ? 1 : token.equals(")") ? -1 : 0;
    }
    return true;
  }

  private static boolean isName(String token) {
    return isQuoted(token) || token.startsWith("_") || Character.isLetter(token.codePointAt(0));
  }

  private static boolean isQuoted(String token) {
    return token.length() > 1 && (token.startsWith("\"") || token.startsWith("`"));
  }

  private static String unquoted(String token) {
    return isQuoted(token) ? token.substring(1, token.length() - 1).replace("\"\"", "\"") : token;
  }

  private static String at(List<String> tokens, int index) {
    return index >= 0 && index < tokens.size() ? tokens.get(index) : "";
  }

  private static Set<String> words(String list) {
    return Set.of(list.split(" ", -1));
  }
}
