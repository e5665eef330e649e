package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.wire.Note;
import java.sql.SQLException;
import java.util.Collection;
import java.util.List;
import java.util.function.LongPredicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps the primary's sequence values in the replica, and sets its sequences to them. */
public record Sequences(StateStore store) {
  private static final Logger LOG = LoggerFactory.getLogger(Sequences.class);

  public void remember(Collection<Note.Sequence> values) throws SQLException {
    if (!values.isEmpty()) {
      store
          .session()
          .update(
              """
          INSERT INTO pgwarren.replica_sequence SELECT ?, unnest(?::bigint[]), unnest(?::bigint[]), unnest(?::boolean[])
          ON CONFLICT (stream, id) DO UPDATE SET value = excluded.value, called = excluded.called
          """,
              store.stream(),
              values.stream().mapToLong(Note.Sequence::id).toArray(),
              values.stream().mapToLong(Note.Sequence::value).toArray(),
              values.stream().map(Note.Sequence::called).toArray(Boolean[]::new));
    }
  }

  /** Sets the selected sequences that the filter picks. With {@code loud}, says which it cannot. */
  public void set(Selection selection, LongPredicate picks, boolean loud) throws SQLException {
    List<SequenceDefinition> sequences =
        selected(selection).stream().filter(s -> picks.test(s.id())).toList();
    List<String> failed =
        sequences.isEmpty()
            ? List.of()
            : store
                .session()
                .texts(
                    "SELECT pgwarren.replica_set_sequences(?, ?, ?)",
                    store.stream(),
                    sequences.stream().mapToLong(SequenceDefinition::id).toArray(),
                    sequences.stream().map(s -> selection.target(s).sql()).toArray(String[]::new));
    if (loud && !failed.isEmpty()) {
      LOG.warn(
          "cannot set {}: the role lacks UPDATE, or the value is out of bounds",
          String.join(", ", failed));
    }
  }

  /** Forgets the values of sequences that the catalog no longer has. */
  public void prune(Catalog catalog) throws SQLException {
    store
        .session()
        .update(
            "DELETE FROM pgwarren.replica_sequence WHERE stream = ? AND id <> ALL (?)",
            store.stream(),
            catalog.all(SequenceDefinition.class).stream()
                .mapToLong(SequenceDefinition::id)
                .toArray());
  }

  private static List<SequenceDefinition> selected(Selection selection) {
    return selection.needs().stream()
        .map(selection.catalog()::get)
        .filter(SequenceDefinition.class::isInstance)
        .map(SequenceDefinition.class::cast)
        .toList();
  }
}
