package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.common.wire.Note;
import java.util.Collection;
import java.util.Set;

/** A replica's sequences. */
public interface SequenceStore {
  /** Keeps the primary's sequence values. */
  void save(Collection<Note.Sequence> values);

  /** Sets these sequences to the values that were kept. With {@code warn}, logs which it cannot. */
  void set(Selection selection, Set<Long> ids, boolean warn);
}
