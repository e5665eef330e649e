package dev.pgwarren.applier.simulation;

import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Message;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A snapshot that is open on a {@link ModelPrimary}, and what it answers. A row is its own
 * identity, and lies in one of four places, which stand for both ranges of a key and blocks.
 *
 * @param tables their rows, by index
 * @param moves the rows that have gone on to the next block with no change to show it, in order
 */
record ModelSnapshot(long batch, List<Set<Integer>> tables, List<Integer> moves) {
  private static final int PLACES = 4;

  static int range(int row) {
    return Math.floorMod(row, 5);
  }

  static int hash(int row) {
    return new SplittableRandom(row).nextInt();
  }

  Division divide(boolean byKey) {
    return new Division(
        Integer.toString(moves.size()),
        1,
        PLACES,
        byKey ? 1 : 0,
        byKey ? List.of("0", "1", "2", "3") : List.of());
  }

  /** Rows, or a range and a hash for each. */
  List<Integer> read(Message.Read.Rows read) {
    Message.Ranges ranges = read.ranges();
    List<Integer> only = ranges == null ? null : ranges.only();
    List<Integer> out = new ArrayList<>();
    for (int row : new TreeSet<>(rows(read))) {
      if (within(row, read.slice()) && (only == null || only.contains(range(row)))) {
        out.addAll(ranges != null && only == null ? List.of(range(row), hash(row)) : List.of(row));
      }
    }
    return out;
  }

  /** Each identity with 1 if its row is there, and else 0. */
  List<Integer> changes(Message.Read.Changes read, Set<Integer> logged) {
    Set<Integer> identities = new TreeSet<>(logged);
    String since = read.changed().movedSince();
    if (since != null) {
      moves.stream()
          .skip(Integer.parseInt(since))
          .filter(rows(read)::contains)
          .forEach(identities::add);
    }
    return identities.stream()
        .flatMap(row -> Stream.of(row, rows(read).contains(row) ? 1 : 0))
        .toList();
  }

  private Set<Integer> rows(Message.Read.OfTable read) {
    return tables.get(ModelPrimary.index(read.table()));
  }

  private boolean within(int row, Division.@Nullable Slice slice) {
    if (slice == null) {
      return true;
    }
    int place =
        Math.floorMod(row + (slice.column() == 0 ? Collections.frequency(moves, row) : 0), PLACES);
    return (slice.from() == null || place >= Integer.parseInt(slice.from()))
        && (slice.to() == null || place < Integer.parseInt(slice.to()));
  }
}
