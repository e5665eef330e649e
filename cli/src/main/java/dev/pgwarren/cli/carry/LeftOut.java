package dev.pgwarren.cli.carry;

import dev.pgwarren.common.catalog.ObjectQueries;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What is never replicated, and the other database has not been given by hand.
 *
 * @param lacks those that the application would miss
 * @param remarks the others, such as a tablespace
 */
public record LeftOut(List<Lack> lacks, List<String> remarks) {
  public static LeftOut between(Session from, Session to) throws SQLException {
    record Line(String text, @Nullable String key) {}
    String query = ObjectQueries.named("left_out");
    Set<String> given = new HashSet<>(to.texts(query));
    LeftOut found = new LeftOut(new ArrayList<>(), new ArrayList<>());
    for (Line line : from.list(query, row -> new Line(row.getString(1), row.getString(2)))) {
      String key = line.key();
      if (given.contains(line.text())) {
        continue;
      } else if (key == null) {
        found.remarks.add(line.text());
      } else {
        found.lacks.add(new Lack(Lack.nameOf(key), line.text() + ": never replicated", null));
      }
    }
    return found;
  }

  /** Every line, as {@code check} has them. */
  public List<String> lines() {
    return Stream.concat(
            lacks.stream().map(lack -> lack.problem().replaceFirst(": never replicated$", "")),
            remarks.stream())
        .sorted()
        .toList();
  }

  /** Whether a line is about something that a move carries. */
  public static boolean isCarried(String line) {
    return isCompared(line) || line.matches("that .* is (unlogged|of type .*)");
  }

  /** Whether {@link Carry#differences} says more about it than the line does. */
  public static boolean isCompared(String line) {
    return line.startsWith("the setting ") || line.startsWith("that role ");
  }
}
