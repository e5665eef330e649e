package dev.pgwarren.applier.postgres.write;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.batch.Changes;
import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.applier.postgres.session.PlannerSettings;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.BitSet;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Writes one table's net effect: deletes, then updates, then inserts. */
public final class TableWriter {
  private final Session session;
  private final TargetTable target;
  private final TableEffect effect;
  private final RowWriter writer;
  private final BitSet settable = new BitSet();
  // GENERATED ALWAYS AS IDENTITY takes a value on insert only.
  private final BitSet fixed = new BitSet();
  private boolean updates;

  /** With no {@code conflicts}, any surprise fails the transaction. */
  public TableWriter(
      Session session,
      TargetTable target,
      TableEffect effect,
      @Nullable ConflictHandler conflicts) {
    this(session, new StatementTexts(target), effect, conflicts);
  }

  TableWriter(
      Session session,
      StatementTexts texts,
      TableEffect effect,
      @Nullable ConflictHandler conflicts) {
    this.session = session;
    this.effect = effect;
    target = texts.target();
    Statements statements = new Statements(session, texts, effect.scratch());
    writer =
        conflicts == null
            ? new WriteBehind(new QuickWriter(statements))
            : new CarefulWriter(statements, effect, conflicts);
    for (int i = 0; i < target.layout().size(); i++) {
      ActualTable.Attribute column = target.attributes().get(i);
      ("ALWAYS".equals(column.identity()) ? fixed : settable).set(i, !column.generated());
    }
  }

  /** Throws {@link Changes.Impossible} if the effect has two rows for a key. */
  public void write() throws SQLException {
    boolean scans = target.keyed() ? !target.indexed() : effect.removes();
    if (scans) {
      PlannerSettings.insist(session);
    }
    try {
      boolean inserts;
      if (onlyUpdates()) {
        inserts = effect.growth() > 0;
        updates = true;
      } else {
        inserts = !effect.removes() || deletes();
      }
      if (updates) {
        updates();
      }
      writer.beforeInserts();
      if (inserts) {
        inserts(writer::insert);
      }
    } finally {
      writer.finish();
    }
    if (scans) {
      PlannerSettings.forbid(session);
    }
  }

  /** Inserts into a table that is known to be empty. */
  public void fill() throws SQLException {
    try {
      inserts(writer::fill);
    } finally {
      writer.finish();
    }
  }

  // It spares a reading of all rows, during which the replica would wait. The careful writer needs
  // that reading, to find an impossible effect before it reports any conflict.
  private boolean onlyUpdates() {
    return effect.removes()
        && effect.keepsEveryKey()
        && fixed.length() <= target.layout().keySize()
        && !(writer instanceof CarefulWriter);
  }

  // Returns whether there is anything to insert.
  private boolean deletes() throws SQLException {
    KeylessDelete keyless = new KeylessDelete(session, target, effect.scratch());
    Chunk chunk = new Chunk(effect.scratch(), target.keyed() ? writer::delete : keyless::add);
    boolean inserts = false;
    Changes changes = effect.changes();
    for (Changes.Change change = changes.next(); change != null; change = changes.next()) {
      Row before = change.before();
      boolean update = isUpdate(change);
      updates |= update;
      inserts |= !update && change.after() != null;
      if (!update && before != null) {
        chunk.add(before);
      }
    }
    chunk.flush();
    for (Map.Entry<String, Long> missing : keyless.finish().entrySet()) {
      writer.missing(missing.getKey(), missing.getValue());
    }
    return inserts;
  }

  // A chunk sets the columns that changed in any of its rows.
  private void updates() throws SQLException {
    BitSet changed = new BitSet();
    Chunk chunk =
        new Chunk(
            effect.scratch(),
            rows -> {
              changed.and(settable);
              if (!changed.isEmpty()) {
                writer.update(rows, changed);
              }
              changed.clear();
            });
    Changes changes = effect.changes();
    for (Changes.Change change = changes.next(); change != null; change = changes.next()) {
      if (isUpdate(change)) {
        Row after = requireNonNull(change.after());
        chunk.add(after);
        after.differences(requireNonNull(change.before()), changed);
      }
    }
    chunk.flush();
  }

  private void inserts(Chunk.Action action) throws SQLException {
    Chunk chunk = new Chunk(effect.scratch(), action);
    Changes changes = effect.changes();
    for (Changes.Change change = changes.next(); change != null; change = changes.next()) {
      Row after = change.after();
      for (int copy = 0; after != null && copy < after.count() && !isUpdate(change); copy++) {
        chunk.add(after);
      }
    }
    chunk.flush();
  }

  private boolean isUpdate(Changes.Change change) {
    Row before = change.before();
    Row after = change.after();
    if (before == null || after == null || fixed.length() <= target.layout().keySize()) {
      return before != null && after != null;
    }
    BitSet changed = new BitSet();
    after.differences(before, changed);
    return !changed.intersects(fixed);
  }
}
