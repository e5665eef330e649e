package dev.pgwarren.applier.batch;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.Stages;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.RecordReader;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The changes that make one replica transaction: a span, or several joined, added up as they
 * arrive.
 */
public final class PendingBatch implements RecordReader.Sink, AutoCloseable {
  /** One table's rows. {@code keyed} is false if its key changes within the batch. */
  public record Rows(TableEffect effect, ImageReader reader, boolean keyed) {}

  private final NetEffect effect;
  private final RowBuilder builder;
  private final ImageReaders readers;
  private final ReplicaState replica;
  private final @Nullable Position from;
  private final Function<Catalog, Selection> select;
  private final Map<String, Definition> changes = new TreeMap<>();
  private final Map<Long, Optional<Rows>> rows = new LinkedHashMap<>();
  private final Map<Long, Long> truncated = new TreeMap<>();
  private final Map<Long, Note.Sequence> sequences = new TreeMap<>();
  private final Map<Long, String> doubtful = new TreeMap<>();
  private Message.@Nullable BatchPart last;
  private @Nullable Step step;
  private byte[] large = new byte[0];
  private int largeFilled;
  private long bytes;
  private long images;
  private int locks;

  /**
   * {@code from} is the replica's position, or an earlier one at which some copied tables stand.
   */
  public PendingBatch(
      ReplicaState replica,
      @Nullable Position from,
      Function<Catalog, Selection> select,
      ImageReaders readers,
      HeapShare heap) {
    effect = new NetEffect(heap);
    builder = new RowBuilder(effect.scratch());
    this.readers = readers;
    this.replica = replica;
    this.from = from;
    this.select = select;
  }

  /** For a primary's whole catalog, which follows no position. */
  public static PendingBatch baseline(HeapShare heap) {
    return new PendingBatch(
        ReplicaState.EMPTY,
        null,
        catalog -> {
          throw BadMessage.malformed("a baseline holds rows");
        },
        new ImageReaders(),
        heap);
  }

  public Position to() {
    return end().to();
  }

  /** The locks that writing its rows takes. */
  public int locks() {
    return locks;
  }

  public Position from() {
    return requireNonNull(from);
  }

  /** The latest part, which says where it ends. */
  public Message.BatchPart end() {
    return requireNonNull(last);
  }

  /** Whether it moves the position, and not only tables that are behind it. */
  public boolean leads() {
    return from == null || from.equals(replica.checkpoint().position());
  }

  public Map<String, Definition> changes() {
    return changes;
  }

  /** Definitions come first in a span, so this is settled by the time of the first row. */
  public Step step() {
    if (step == null) {
      Catalog after = changes.isEmpty() ? replica.catalog() : replica.catalog().with(changes);
      step = new Step(replica.catalog(), replica.tables(), changes, select.apply(after), true);
    }
    return step;
  }

  public Map<Long, Rows> rows() {
    Map<Long, Rows> present = new LinkedHashMap<>();
    rows.forEach((id, found) -> found.ifPresent(table -> present.put(id, table)));
    return present;
  }

  public Set<Long> truncated() {
    return truncated.keySet();
  }

  public Map<Long, Note.Sequence> sequences() {
    return sequences;
  }

  /** The tables whose changes cannot be trusted to add up, and why. They are copied again. */
  public Map<Long, String> doubtful() {
    return doubtful;
  }

  public long bytes() {
    return bytes;
  }

  public long images() {
    return images;
  }

  /** Takes the next part of a span. */
  public void accept(Message.BatchPart part, ByteBuffer payload) {
    last = part;
    bytes += payload.remaining();
    Message.Fragment fragment = part.fragment();
    if (fragment == null) {
      RecordReader.read(payload, this);
    } else if (table(fragment.table()) != null) {
      assemble(fragment, payload);
    }
    if (!part.last()) {
      FaultPoint.reach("applier.mid-batch");
    }
  }

  @Override
  public void note(Note note) {
    if (note instanceof Note.Define define) {
      if (leads()) {
        changes.put(define.key(), define.definition());
      }
    } else if (note instanceof Note.Sequence sequence) {
      sequences.put(sequence.id(), sequence);
    } else if (note instanceof Note.Truncate truncate) {
      Rows table = table(truncate.table());
      if (table != null) {
        table.effect().clear();
        truncated.merge(truncate.table(), truncate.seq(), Math::max);
      }
    } else if (note instanceof Note.Unreadable unreadable && table(unreadable.table()) != null) {
      throw tooLarge(unreadable.table(), unreadable.key(), unreadable.reason());
    }
  }

  @Override
  public void image(long id, long seq, int sign, Image image) {
    Rows table = table(id);
    if (table == null || (!truncated.isEmpty() && seq < truncated.getOrDefault(id, 0L))) {
      return;
    }
    images++;
    Row row = table.reader().read(image, builder);
    if (row == null) {
      doubtful.put(
          id,
          image.doubts()
              ? "its stream's log cannot bring it up to date"
              : "a change names columns that cannot be placed");
    } else {
      table.effect().add(row, sign);
    }
  }

  private void assemble(Message.Fragment fragment, ByteBuffer data) {
    HeapShare heap = effect.scratch().heap();
    if (fragment.size() > heap.largestImage()) {
      throw tooLarge(fragment.table(), fragment.key(), heap.tooLarge(fragment.size()));
    }
    if (fragment.offset() == 0) {
      large = new byte[Math.max(0, fragment.size())];
      largeFilled = 0;
    }
    if (fragment.offset() != largeFilled || data.remaining() > large.length - largeFilled) {
      throw BadMessage.malformed("a slice of a large row is out of place");
    }
    int length = data.remaining();
    data.get(large, largeFilled, length);
    largeFilled += length;
    if (largeFilled == large.length) {
      image(fragment.table(), fragment.seq(), fragment.old() ? -1 : 1, Image.of(large));
      large = new byte[0];
    }
  }

  private Failure tooLarge(long table, @Nullable String key, String reason) {
    TableName name = requireNonNull(step().selection().get(table)).source().name();
    return Failure.of(
            Condition.ROW_TOO_LARGE,
            "cannot replicate a row of " + name + " in batch " + end().to().batch())
        .detail((key == null ? "" : "key " + key + ": ") + reason)
        .hint(
            "or shrink the row on the primary, and go past it with: pgwarren resync --name NAME --tables '"
                + name
                + "'");
  }

  // Null for a table that does not take these changes.
  private @Nullable Rows table(long id) {
    Optional<Rows> found = rows.get(id);
    if (found == null) {
      found = Optional.ofNullable(open(id));
      rows.put(id, found);
    }
    return found.orElse(null);
  }

  private @Nullable Rows open(long id) {
    TableMapping mapping = step().selection().get(id);
    TableState tracked = replica.tables().get(id);
    if (mapping == null) {
      return null;
    }
    TableDefinition after = mapping.source();
    TableDefinition before = Objects.requireNonNullElse(replica.catalog().table(id), after);
    boolean takes = tracked == null ? step().born(after) : replica.takes(tracked, from());
    if (!takes || before.generation() != after.generation()) {
      return null;
    }
    ImageReader reader = readers.get(step().selection(), before, mapping);
    locks += Stages.locks(after);
    return new Rows(effect.table(reader.layout()), reader, before.key().equals(after.key()));
  }

  @Override
  public void close() {
    effect.close();
  }
}
