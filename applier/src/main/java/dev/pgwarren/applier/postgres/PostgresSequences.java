package dev.pgwarren.applier.postgres;

import static dev.pgwarren.applier.postgres.PostgresErrors.call;
import static dev.pgwarren.applier.postgres.PostgresErrors.run;

import dev.pgwarren.applier.replica.SequenceStore;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.Note;
import java.sql.SQLException;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps the primary's sequence values in the replica, and sets its sequences to them. */
record PostgresSequences(Session session, String stream) implements SequenceStore {
  private static final Logger LOG = LoggerFactory.getLogger(PostgresSequences.class);

  @Override
  public void save(Collection<Note.Sequence> values) {
    if (!values.isEmpty()) {
      run(
          () ->
              session.update(
                  """
          INSERT INTO pgwarren.replica_sequence SELECT ?, unnest(?::bigint[]), unnest(?::bigint[]), unnest(?::boolean[])
          ON CONFLICT (stream, id) DO UPDATE SET value = excluded.value, called = excluded.called
          """,
                  stream,
                  values.stream().mapToLong(Note.Sequence::id).toArray(),
                  values.stream().mapToLong(Note.Sequence::value).toArray(),
                  values.stream().map(Note.Sequence::called).toArray(Boolean[]::new)));
    }
  }

  @Override
  public void set(Selection selection, Set<Long> ids, boolean warn) {
    List<SequenceDefinition> sequences =
        selected(selection).stream().filter(s -> ids.contains(s.id())).toList();
    if (sequences.isEmpty()) {
      return;
    }
    long[] picked = sequences.stream().mapToLong(SequenceDefinition::id).toArray();
    String[] names = sequences.stream().map(s -> selection.target(s).sql()).toArray(String[]::new);
    String sql = "SELECT pgwarren.replica_set_sequences(?, ?, ?)";
    List<String> failed = call(() -> session.texts(sql, stream, picked, names));
    if (warn && !failed.isEmpty()) {
      LOG.warn(
          "cannot set {}: the role lacks UPDATE, or the value is out of bounds",
          String.join(", ", failed));
    }
  }

  /** Forgets the values of sequences that the catalog no longer has. */
  void prune(Catalog catalog) throws SQLException {
    session.update(
        "DELETE FROM pgwarren.replica_sequence WHERE stream = ? AND id <> ALL (?)",
        stream,
        catalog.all(SequenceDefinition.class).stream().mapToLong(SequenceDefinition::id).toArray());
  }

  private static List<SequenceDefinition> selected(Selection selection) {
    return selection.needs().stream()
        .map(selection.catalog()::get)
        .filter(SequenceDefinition.class::isInstance)
        .map(SequenceDefinition.class::cast)
        .toList();
  }
}
