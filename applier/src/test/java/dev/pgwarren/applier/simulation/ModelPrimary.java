package dev.pgwarren.applier.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.applier.Sample;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.RecordWriter;
import dev.pgwarren.common.wire.Survey;
import dev.pgwarren.common.wire.Verdict;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A primary and its publisher, as far as the protocol goes. A table is a set of numbers. */
final class ModelPrimary {
  private record Change(int table, @Nullable Integer before, @Nullable Integer after) {}

  /**
   * A batch, with the snapshot at its end. Tables go by their index, which outlasts a promotion.
   */
  private record Batch(
      Position position,
      long catalogVersion,
      List<TableDefinition> tables,
      List<Set<Integer>> rows,
      List<Change> changes) {}

  // Too small to compare, too small to stage, and large.
  private static final long[] SIZES = {8 << 10, 100 << 10, 4 << 20, 9 << 20};

  final String history;

  /** Whether its publisher is of release 0.1.0, and so sends only whole tables. */
  final boolean released;

  final List<Order> orders = new ArrayList<>();
  long pause;
  private final long firstId;
  private final @Nullable Position ancestor;
  private final Random random;
  private final List<Batch> batches = new ArrayList<>();
  private final Map<Long, ModelSnapshot> snapshots = new HashMap<>();
  private final List<Integer> moves = new ArrayList<>();
  private final int firstSize;
  private final RecordWriter records = new RecordWriter();
  private long floor;
  private long needs;
  private long newestTransfer;
  private int lastValue;
  private boolean sealed;

  ModelPrimary(Random random, int tables) {
    this(random, "first", 100, null, Collections.nCopies(tables, Set.of(-1, -2, -3, -4, -5, -6)));
  }

  private ModelPrimary(
      Random random,
      String history,
      long firstId,
      @Nullable Position ancestor,
      List<Set<Integer>> rows) {
    this.random = random;
    this.history = history;
    this.firstId = firstId;
    this.ancestor = ancestor;
    released = random.nextInt(6) == 0;
    firstSize = random.nextInt(SIZES.length);
    lastValue = (int) firstId * 1000;
    add(0, IntStream.range(0, rows.size()).mapToObj(this::definition).toList(), rows, List.of());
  }

  static int index(long id) {
    return (int) (id % 100);
  }

  Position position() {
    return newest().position();
  }

  int tables() {
    return newest().tables().size();
  }

  Set<Integer> rows(long batch, int table) {
    return batches.get((int) batch).rows().get(table);
  }

  /** Seals this primary, and returns one that begins with the snapshot of this batch. */
  ModelPrimary promoteAt(long batch) {
    sealed = true;
    Batch end = batches.get((int) batch);
    ModelPrimary next = new ModelPrimary(random, "second", 200, end.position(), end.rows());
    next.pause = pause;
    return next;
  }

  /** Cuts a batch of a few changes, now and then with a new table or a rewritten one. */
  List<Envelope> write() {
    Batch last = newest();
    List<TableDefinition> tables = new ArrayList<>(last.tables());
    List<Set<Integer>> rows = new ArrayList<>(last.rows());
    int ddl = random.nextInt(30);
    if (ddl == 0) {
      tables.add(definition(tables.size()).withLineage(0, true));
      rows.add(Set.of());
    } else if (ddl == 1) {
      int table = random.nextInt(tables.size());
      tables.set(table, tables.get(table).withLineage(tables.get(table).generation() + 1, false));
      rows.set(table, Set.of(++lastValue));
    }
    List<Change> changes = new ArrayList<>();
    for (int left = random.nextInt(4); left >= 0; left--) {
      int table = random.nextInt(tables.size());
      TreeSet<Integer> next = new TreeSet<>(rows.get(table));
      int kind = random.nextInt(3);
      Integer before = kind == 0 ? null : next.pollFirst();
      Integer after = kind == 1 && before != null ? null : Integer.valueOf(++lastValue);
      if (after != null) {
        next.add(after);
      }
      rows.set(table, next);
      changes.add(new Change(table, before, after));
    }
    add(ddl < 2 ? batches.size() : last.catalogVersion(), tables, rows, changes);
    return span(0, last, newest());
  }

  /** Updates a row without changing it, which no batch shows. */
  void move() {
    List<Integer> rows = List.copyOf(new TreeSet<>(newest().rows().get(random.nextInt(tables()))));
    if (!rows.isEmpty()) {
      moves.add(rows.get(random.nextInt(rows.size())));
    }
  }

  Envelope heartbeat() {
    return new Envelope(history, new Message.Heartbeat(position()));
  }

  /** Frees the log that the replica has passed or, as at max-log-size, all of it. */
  void clean(boolean all) {
    floor = Math.max(floor, all ? position().batch() : needs);
  }

  /** As when the publisher connects again. */
  void endTransfers() {
    snapshots.clear();
  }

  void applierReconnects() {
    endTransfers();
    newestTransfer = 0;
  }

  /** What the publisher sends to the applier in return. */
  List<Envelope> answer(Message message) {
    if (message instanceof Message.Replay
        || message instanceof Message.Baseline
        || message instanceof Message.Open) {
      long transfer = ((Message.OfTransfer) message).transfer();
      if (transfer <= newestTransfer) {
        return List.of();
      }
      newestTransfer = transfer;
    }
    if (message instanceof Message.Status status) {
      return List.of(new Envelope(history, acknowledge(status)));
    } else if (message instanceof Message.Replay replay) {
      return replay(replay);
    } else if (message instanceof Message.Baseline baseline) {
      Batch at = baseline.first() && floor == 0 ? batches.get(0) : newest();
      return span(baseline.transfer(), at, at);
    } else if (message instanceof Message.Open open) {
      if (open.catalogVersion() != newest().catalogVersion()) {
        return decline(open);
      }
      snapshots.put(
          open.transfer(),
          new ModelSnapshot(position().batch(), newest().rows(), List.copyOf(moves)));
      return List.of(
          new Envelope(
              history,
              new Message.Opened(open.transfer(), position(), true, survey(open.survey()))));
    } else if (message instanceof Message.Read read && snapshots.containsKey(read.transfer())) {
      return read(read);
    } else if (message instanceof Message.Close close) {
      snapshots.remove(close.transfer());
    } else if (message instanceof Message.Done done) {
      orders.removeIf(order -> order.id() == done.order());
    }
    return List.of();
  }

  private Message.Ack acknowledge(Message.Status status) {
    Position at = status.position();
    boolean ours = at != null && at.history().equals(history);
    boolean accepted = ours || !sealed;
    if (accepted) {
      needs =
          ours || status.needs() > 0 && at == null
              ? status.needs()
              : at == null ? position().batch() : 0;
    }
    return new Message.Ack(
        at == null ? null : at.history(),
        accepted ? Verdict.ACCEPTED : Verdict.RETIRED,
        position().batch(),
        floor,
        ancestor,
        List.copyOf(snapshots.keySet()),
        accepted ? List.copyOf(orders) : List.of(),
        null,
        null,
        accepted ? pause : 0,
        released ? null : List.copyOf(snapshots.keySet()));
  }

  // A batch that changes the catalog travels alone, and the publisher may stop short.
  private List<Envelope> replay(Message.Replay replay) {
    int from = (int) replay.from().batch();
    long until = Math.min(replay.until(), position().batch());
    if (from < floor || from >= until) {
      return decline(replay);
    }
    int to = from + 1;
    while (to < until && batches.get(to + 1).catalogVersion() <= from && random.nextInt(8) > 0) {
      to++;
    }
    return span(replay.transfer(), batches.get(from), batches.get(to));
  }

  private @Nullable Survey survey(Survey.@Nullable Request request) {
    if (request == null || released) {
      return null;
    }
    Map<Long, Survey.Size> sizes = new HashMap<>();
    for (long id : request.tables()) {
      // Many tables are small ones, and travel in groups.
      long bytes = tables() > 3 ? 8192 : SIZES[(firstSize + index(id)) % SIZES.length];
      sizes.put(id, new Survey.Size(bytes, 0, 1, true));
    }
    return new Survey(sizes, List.of(), 0);
  }

  private List<Envelope> read(Message.Read first) {
    ModelSnapshot snapshot = requireNonNull(snapshots.get(first.transfer()));
    if (first.divide() != null) {
      Division division = snapshot.divide(random.nextBoolean());
      return List.of(new Envelope(history, new Message.Divided(first.transfer(), division)));
    }
    List<Message.Read> reads = new ArrayList<>(List.of(first));
    reads.addAll(requireNonNullElse(first.more(), List.of()));
    List<Envelope> parts = new ArrayList<>();
    for (Message.Read read : reads) {
      Iterator<Integer> numbers =
          (read.changed() == null ? snapshot.read(read) : changes(snapshot, read)).iterator();
      do {
        ByteBuffer data = ByteBuffer.allocate(24);
        while (numbers.hasNext() && data.hasRemaining()) {
          data.putInt(numbers.next());
        }
        parts.add(
            new Envelope(
                history,
                new Message.RowsPart(read.transfer(), parts.size(), !numbers.hasNext(), 0, 0),
                data.flip()));
      } while (numbers.hasNext());
    }
    return parts;
  }

  // A lone number says that the log cannot tell.
  private List<Integer> changes(ModelSnapshot snapshot, Message.Read read) {
    long since = requireNonNull(read.changed()).since();
    if (since < floor) {
      return List.of(0);
    }
    Set<Integer> logged = new HashSet<>();
    for (long number = since + 1; number <= snapshot.batch(); number++) {
      for (Change change : batches.get((int) number).changes()) {
        if (change.table() == index(read.table())) {
          Stream.of(change.before(), change.after()).filter(Objects::nonNull).forEach(logged::add);
        }
      }
    }
    return snapshot.changes(read, logged);
  }

  private List<Envelope> span(long transfer, Batch from, Batch to) {
    boolean baseline = from.position().equals(to.position());
    for (TableDefinition table :
        baseline || to.catalogVersion() > from.position().batch()
            ? to.tables()
            : List.<TableDefinition>of()) {
      if (baseline || !from.tables().contains(table)) {
        records.note(new Note.Define(Catalog.tableKey(table.id()), table));
      }
    }
    List<Envelope> parts = new ArrayList<>();
    for (long number = from.position().batch() + 1; number <= to.position().batch(); number++) {
      for (Change change : batches.get((int) number).changes()) {
        if (records.size() > 0 && parts.size() < 3 && random.nextInt(4) == 0) {
          parts.add(part(transfer, from, to, parts.size(), false));
        }
        records.change(firstId + change.table(), 1, image(change.before()), image(change.after()));
      }
    }
    parts.add(part(transfer, from, to, parts.size(), true));
    return parts;
  }

  private Envelope part(long transfer, Batch from, Batch to, int number, boolean last) {
    ByteBuffer taken = records.take();
    return new Envelope(
        history,
        new Message.BatchPart(
            transfer,
            from.position(),
            to.position(),
            0,
            to.catalogVersion(),
            number,
            last,
            null,
            null),
        ByteBuffer.wrap(Arrays.copyOf(taken.array(), taken.limit())));
  }

  private static byte @Nullable [] image(@Nullable Integer value) {
    return value == null ? null : ("{\"v\":\"" + value + "\"}").getBytes(UTF_8);
  }

  private List<Envelope> decline(Message.OfTransfer request) {
    return List.of(
        new Envelope(history, new Message.Declined(request.transfer(), "declined", null, null)));
  }

  private TableDefinition definition(int index) {
    return Sample.table(firstId + index, "t" + index, "1:v");
  }

  private Batch newest() {
    return batches.get(batches.size() - 1);
  }

  private void add(
      long catalogVersion,
      List<TableDefinition> tables,
      List<Set<Integer>> rows,
      List<Change> changes) {
    batches.add(
        new Batch(
            new Position(history, batches.size(), "token"), catalogVersion, tables, rows, changes));
  }
}
