package dev.pgwarren.cli.rescue;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.publisher.rescue.LostLog;
import dev.pgwarren.publisher.rescue.LostTable;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Sets the old primary's lost changes against the new primary's rows, table by table. */
final class Rescue {
  // One lookup takes this many rows or characters. Without a key that has an index, it is a scan.
  private static final int LOOKUP_ROWS = 2000;
  private static final int LOOKUP_CHARACTERS = 1 << 20;

  private final Session promoted;
  private final Listing listing;
  private final List<LostChange> waiting = new ArrayList<>();
  private long characters;

  Rescue(Session promoted, Listing listing) {
    this.promoted = promoted;
    this.listing = listing;
  }

  /** Returns whether the log holds every lost change. */
  boolean list(Session old, TablePatterns patterns)
      throws SQLException, IOException, InterruptedException {

    LostLog log = new LostLog(old, promoted, patterns);
    try (LostRows rows = new LostRows()) {
      log.read(rows);
      LostLog.Overview overview = log.overview();
      old.rollback();
      boolean complete =
          overview.gaps().isEmpty()
              && log.tables().stream().allMatch(table -> table.gaps().isEmpty());
      listing.begin(overview, complete);
      for (LostTable table : log.tables()) {
        if (rows.any(table) || table.truncated() || !table.gaps().isEmpty()) {
          list(describe(table, NewTable.find(promoted, log.history(), table)), rows);
        }
      }
      listing.end();
      return complete;
    }
  }

  private static Listing.Table describe(LostTable old, NewTable now) {
    List<String> notes = new ArrayList<>(old.notes());
    if (old.truncated()) {
      notes.add("the old primary truncated it; only the rows that it has written since are listed");
    }
    if (old.keySize() == 0) {
      notes.add("it has no key, so an update is listed as a delete and an insert");
    }
    return new Listing.Table(old, now, notes);
  }

  private void list(Listing.Table table, LostRows rows)
      throws SQLException, IOException, InterruptedException {
    Listing.Counts counts = new Listing.Counts();
    listing.beginTable(table);
    for (LostChange.Op op : LostChange.Op.values()) {
      rows.each(
          table.old(),
          op,
          change -> {
            waiting.add(change);
            characters += length(change.before()) + length(change.after());
            if (waiting.size() == LOOKUP_ROWS || characters > LOOKUP_CHARACTERS) {
              judge(table, counts);
            }
          });
    }
    judge(table, counts);
    listing.endTable(table, counts);
  }

  private static long length(@Nullable List<@Nullable String> row) {
    return row == null
        ? 0
        : row.stream().mapToLong(value -> value == null ? 8 : value.length() + 40).sum();
  }

  private void judge(Listing.Table table, Listing.Counts counts)
      throws SQLException, IOException, InterruptedException {
    int keySize = table.old().keySize();
    boolean comparable =
        !waiting.isEmpty() && table.now().obstacles().isEmpty() && table.old().gaps().isEmpty();
    List<LostChange.@Nullable Current> found =
        comparable
            ? new CurrentRows(promoted, table.now(), keySize).of(waiting)
            : new ArrayList<>();
    for (int i = 0; i < waiting.size(); i++) {
      LostChange change = waiting.get(i);
      LostChange.Current current = comparable ? found.get(i) : null;
      LostChange.State state =
          comparable ? change.state(keySize > 0, current) : LostChange.State.DOUBTFUL;
      counts.add(change, state);
      listing.change(table, change, state, current);
    }
    waiting.clear();
    characters = 0;
  }
}
