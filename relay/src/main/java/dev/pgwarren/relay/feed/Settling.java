package dev.pgwarren.relay.feed;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.table.TableName;
import dev.pgwarren.relay.feed.Doubts.Doubt;
import dev.pgwarren.relay.feed.FeedLog.Change;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * Holds the keys that are in doubt against their table, and sends one more message for each whose
 * row is not as its last message has it. The table must show just the changes that have been taken.
 */
record Settling(Doubts doubts, TableReader tables, Sources sources, Conversion conversion) {
  private static final long ROOM = 2 << 20;

  private record Found(RowLayout layout, List<TableRows.Row> rows) {}

  /** Settles some of one table's keys. Returns whether it has done anything. */
  boolean step(Source source, TableName name, Description now) throws SQLException {
    List<Doubt> some = doubts.some(source.rel);
    if (!some.isEmpty() && some.stream().allMatch(Doubt::isKeyless)) {
      return deleteSurplus(source, name, now);
    }
    Found found =
        some.isEmpty() ? null : tables.read(source, now, rows -> lookUp(rows, some)).orElse(null);
    if (found == null) {
      return false;
    }
    RowLayout layout = found.layout();
    Map<String, TableRows.Row> byKey = new HashMap<>();
    long bytes = 0;
    for (TableRows.Row row : found.rows()) {
      byte[] image = row.image();
      byKey.put(image == null ? row.key() : layout.keyOf(image), row);
      bytes += image == null ? ROOM : image.length + TableRows.ROW_BYTES;
    }
    if (!comparable(layout, some) || byKey.containsKey(null)) {
      giveUp(source);
      return true;
    }
    // Unless the lookup was cut short, a key that it has not found has no row. Deletes go first,
    // for a consumer to whom two keys of different text are the same.
    boolean whole = isWhole(bytes);
    List<Doubt> settled =
        some.stream()
            .filter(doubt -> whole || byKey.containsKey(doubt.key()))
            .sorted(Comparator.comparing(doubt -> byKey.containsKey(doubt.key())))
            .toList();
    for (Doubt doubt : settled) {
      TableRows.Row row = byKey.get(doubt.key());
      byte[] image = row == null ? null : row.image();
      if (row != null && image == null) {
        tables.reject(name, "update", row);
      } else if (!Arrays.equals(image, doubt.image())) {
        String op = image == null ? "delete" : doubt.image() == null ? "insert" : "update";
        Stamp stamp = Stamp.now(doubt.xid());
        conversion.announce(source, name, layout, stamp);
        conversion
            .events()
            .change(name, op, layout, new Change(doubt.image(), image), doubt.key(), stamp);
      }
    }
    doubts.remove(source.rel, settled.stream().map(Doubt::key).toList());
    return true;
  }

  private boolean deleteSurplus(Source source, TableName name, Description now)
      throws SQLException {
    Copies copies = doubts.copies();
    List<Integer> forms = copies.prune(source.rel);
    if (forms.isEmpty()) {
      doubts.forget(source.rel);
      return true;
    }
    Found found =
        tables
            .read(source, now, rows -> new Found(rows.layout(), copies.surplus(rows, ROOM)))
            .orElse(null);
    if (found == null) {
      return false;
    }
    RowLayout layout = found.layout();
    List<byte[]> images =
        found.rows().stream().map(TableRows.Row::image).filter(Objects::nonNull).toList();
    if (!forms.equals(List.of(layout.keyForm())) || images.size() < found.rows().size()) {
      giveUp(source);
      return true;
    }
    List<String> texts = images.stream().map(image -> new String(image, UTF_8)).toList();
    List<Long> xids = copies.transactions(source.rel, texts);
    long bytes = 0;
    for (int i = 0; i < images.size(); i++) {
      Stamp stamp = Stamp.now(xids.get(i));
      Change delete = new Change(images.get(i), null);
      conversion.announce(source, name, layout, stamp);
      for (long left = found.rows().get(i).place(); left > 0; left--) {
        conversion.events().change(name, "delete", layout, delete, null, stamp);
      }
      bytes += images.get(i).length + TableRows.ROW_BYTES;
    }
    if (isWhole(bytes)) {
      doubts.forget(source.rel);
    } else {
      doubts.remove(source.rel, texts);
    }
    return true;
  }

  private void giveUp(Source source) {
    doubts.forget(source.rel);
    sources.schedule(source, Source.Task.MISSED);
  }

  // The server counts the room in its own encoding.
  private static boolean isWhole(long bytes) {
    return bytes < ROOM / 4;
  }

  private static boolean comparable(RowLayout layout, List<Doubt> doubts) {
    return doubts.stream().allMatch(doubt -> doubt.form() == layout.keyForm());
  }

  private static Found lookUp(TableRows rows, List<Doubt> doubts) throws SQLException {
    if (!comparable(rows.layout(), doubts)) {
      return new Found(rows.layout(), List.of());
    }
    List<String> keys = doubts.stream().map(Doubt::key).toList();
    List<TableRows.Row> found = rows.withKeys(keys, true, ROOM);
    if (found.stream().anyMatch(row -> row.place() < 0)) {
      found = rows.withKeys(keys, false, ROOM);
    }
    return new Found(rows.layout(), found);
  }
}
