package dev.pgwarren.cli.rescue;

import dev.pgwarren.publisher.rescue.LostLog;
import dev.pgwarren.publisher.rescue.LostTable;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** One form of the report. It is written as the changes come, so that none need be held. */
interface Listing {
  /** A table with lost changes, or with a reason to suspect some. */
  record Table(LostTable old, NewTable now, List<String> notes) {}

  /** A table's rows, by what became of them on the old primary, and by their state on the new. */
  final class Counts {
    private final Map<Enum<?>, Long> rows = new HashMap<>();

    void add(LostChange change, LostChange.State state) {
      rows.merge(change.op(), (long) change.copies(), Long::sum);
      rows.merge(state, (long) change.copies(), Long::sum);
    }

    /** In the order and with the words that the reports use. */
    Map<String, Long> all() {
      Map<String, Long> all = new LinkedHashMap<>();
      all.put("inserted", rows.getOrDefault(LostChange.Op.INSERT, 0L));
      all.put("updated", rows.getOrDefault(LostChange.Op.UPDATE, 0L));
      all.put("deleted", rows.getOrDefault(LostChange.Op.DELETE, 0L));
      for (LostChange.State state : LostChange.State.values()) {
        all.put(word(state), rows.getOrDefault(state, 0L));
      }
      return all;
    }
  }

  static String word(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT);
  }

  /** {@code complete} is false if the log may lack a change, of any table. */
  void begin(LostLog.Overview overview, boolean complete);

  void beginTable(Table table);

  void change(
      Table table, LostChange change, LostChange.State state, LostChange.@Nullable Current current);

  void endTable(Table table, Counts counts);

  void end();
}
