package dev.pgwarren.sandbox.compare;

import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;
import java.util.stream.Stream;

/**
 * Compares a replica's rows with its primary's: as text, duplicates included. Columns are matched
 * by the primary's names, so their order on the replica, and extra ones there, make no difference.
 * With no tables or queries named, every table of the primary is compared.
 */
public final class Contents {
  private static final int ROWS_SHOWN = 5;
  private static final int MOST_ROWS_TALLIED = 2_000_000;

  private record Pair(String label, String onPrimary, String onReplica) {}

  private record Outcome(long rows, List<String> differences) {}

  private final Db primary;
  private final Db replica;
  private final List<String> tables = new ArrayList<>();
  private final List<Pair> queries = new ArrayList<>();
  private Predicate<String> wanted = table -> true;

  private Contents(Db primary, Db replica) {
    this.primary = primary;
    this.replica = replica;
  }

  public static Contents of(Db primary, Db replica) {
    return new Contents(primary, replica);
  }

  /** Compares these tables, spelled as in SQL, each with its partitions and children. */
  public Contents tables(String... names) {
    tables.addAll(List.of(names));
    return this;
  }

  /** Narrows "every table" by its name, given as {@code schema.table} with quotes where needed. */
  public Contents matching(Predicate<String> filter) {
    wanted = wanted.and(filter);
    return this;
  }

  /** Compares the results of two queries, for a replica that filters or reshapes rows. */
  public Contents queries(String onPrimary, String onReplica) {
    queries.add(new Pair(onPrimary, onPrimary, onReplica));
    return this;
  }

  public long awaitEqual() {
    return awaitEqual(Duration.ofMinutes(1));
  }

  /**
   * Waits until the contents are equal, and returns the number of rows compared.
   *
   * @throws AssertionError if they still differ at the limit, or if there were no rows at all
   */
  public long awaitEqual(Duration limit) {
    long deadline = System.nanoTime() + limit.toNanos();
    while (true) {
      long began = System.nanoTime();
      boolean last = began - deadline >= 0;
      Outcome outcome = compare(last);
      if (outcome.differences().isEmpty()) {
        if (outcome.rows() == 0) {
          throw new AssertionError("nothing was compared: " + primary.name() + " gave no rows");
        }
        return outcome.rows();
      }
      if (last) {
        throw new AssertionError(
            "%s differs from %s%n%s"
                .formatted(
                    replica.name(), primary.name(), String.join("\n", outcome.differences())));
      }
      // Resting longer than the comparison took leaves the machine to the replica.
      long took = System.nanoTime() - began;
      LockSupport.parkNanos(Math.max(50_000_000, took + Math.min(2 * took, 500_000_000)));
    }
  }

  /** Compares once, without waiting. */
  public long assertEqual() {
    return awaitEqual(Duration.ZERO);
  }

  /** Whether the contents are equal now, even if empty. */
  public boolean areEqual() {
    return compare(false).differences().isEmpty();
  }

  private Outcome compare(boolean explain) {
    long rows = 0;
    List<String> differences = new ArrayList<>();
    String label = "connecting";
    try (Rows left = new Rows(primary);
        Rows right = new Rows(replica)) {
      for (Pair pair : pairs(left)) {
        label = pair.label();
        Rows.Digest found = right.digest(pair.onReplica());
        Rows.Digest expected = left.digest(pair.onPrimary());
        rows += expected.count();
        if (!expected.equals(found)) {
          differences.add(
              "%s: %d rows on the primary, %d on the replica"
                  .formatted(label, expected.count(), found.count()));
          if (!explain) {
            break;
          }
          if (Math.max(expected.count(), found.count()) <= MOST_ROWS_TALLIED) {
            differences.addAll(
                samples(left.tally(pair.onPrimary()), right.tally(pair.onReplica())));
          }
        }
      }
    } catch (SQLException e) {
      // A table that is not there yet, or a server that is restarting, is a difference like any.
      differences.add(label + ": " + e.getMessage());
    }
    return new Outcome(rows, differences);
  }

  private List<Pair> pairs(Rows source) throws SQLException {
    boolean everything = tables.isEmpty() && queries.isEmpty();
    List<Pair> pairs = new ArrayList<>(queries);
    for (String table : everything ? source.tables().stream().filter(wanted).toList() : tables) {
      String query =
          "SELECT %s FROM %s%s"
              .formatted(
                  String.join(", ", source.columns(table)), everything ? "ONLY " : "", table);
      pairs.add(new Pair(table, query, query));
    }
    return pairs;
  }

  private static List<String> samples(Map<String, Integer> expected, Map<String, Integer> found) {
    return Stream.concat(surplus("primary", expected, found), surplus("replica", found, expected))
        .toList();
  }

  private static Stream<String> surplus(
      String side, Map<String, Integer> here, Map<String, Integer> there) {
    return here.entrySet().stream()
        .map(row -> Map.entry(row.getKey(), row.getValue() - there.getOrDefault(row.getKey(), 0)))
        .filter(row -> row.getValue() > 0)
        .sorted(Map.Entry.comparingByKey())
        .limit(ROWS_SHOWN)
        .map(row -> "  %d more on the %s: %s".formatted(row.getValue(), side, row.getKey()));
  }
}
