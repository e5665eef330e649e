package dev.pgwarren.applier.copy;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.BulkLoader;
import dev.pgwarren.applier.replica.ComparisonScope;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.KeyRange;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Message.Read;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Survey;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A snapshot that is open on the primary, and is also a batch boundary. It serves one request after
 * another.
 */
public final class Snapshot implements AutoCloseable {
  private final Transfer transfer;
  private final Message.Opened opened;
  private Shutdown.Registration registration = () -> {};
  private int nextPart;

  /** Makes the request, given what a target wants. */
  private interface Request {
    void send(List<String> columns, Message.@Nullable Ranges ranges, boolean binary)
        throws IOException;
  }

  private Snapshot(Transfer transfer, Message.Opened opened) {
    this.transfer = transfer;
    this.opened = opened;
  }

  /**
   * Throws {@link Transfer.Interrupted} if the publisher cannot open one just now, or has a newer
   * catalog. With a survey it is for a copy, and waits for its turn.
   */
  static Snapshot open(
      PublisherLink link,
      String history,
      long catalogVersion,
      Duration patience,
      Survey.@Nullable Request survey)
      throws IOException, InterruptedException {
    Transfer transfer =
        link.request(
            history,
            patience,
            id -> new Message.Open(id, catalogVersion, survey == null, survey, null));
    try {
      return new Snapshot(transfer, (Message.Opened) transfer.next(Message.Opened.class).message());
    } catch (IOException | InterruptedException | RuntimeException e) {
      transfer.close();
      throw e;
    }
  }

  /** Opens the snapshot of a transfer whose {@link Message.Turn} has come. */
  static Snapshot take(Transfer transfer) throws IOException, InterruptedException {
    transfer.send(new Read.Begin(transfer.id()));
    return new Snapshot(transfer, (Message.Opened) transfer.next(Message.Opened.class).message());
  }

  /** Has it closed at that end, at the latest. */
  Snapshot until(Shutdown end) {
    registration = end.onRequest(transfer::close);
    return this;
  }

  /**
   * How many rows the primary has in each table. Counting stops at the given number, and the
   * primary's estimate is taken where it is no lower.
   */
  public static Map<Long, Long> countRows(
      PublisherLink link, String history, long catalogVersion, Map<Long, Long> enough)
      throws IOException, InterruptedException {
    Map<Long, Long> counts = new HashMap<>();
    Iterator<Map.Entry<Long, Long>> tables = enough.entrySet().iterator();
    while (tables.hasNext()) {
      // The rest of a table can only be declined by closing its snapshot.
      try (Snapshot snapshot = open(link, history, catalogVersion, Duration.ofSeconds(6), null)) {
        for (boolean whole = true; whole && tables.hasNext(); ) {
          Map.Entry<Long, Long> table = tables.next();
          // A row of no columns is one byte.
          snapshot.send(new Read.Rows(snapshot.id(), table.getKey(), List.of(), null, false, null));
          long rows;
          do {
            Message.RowsPart part =
                (Message.RowsPart) snapshot.transfer.next(Message.RowsPart.class).message();
            whole = part.last();
            rows = whole ? part.rows() : Math.max(part.rows(), part.estimate());
          } while (!whole && rows < table.getValue());
          counts.put(table.getKey(), rows);
        }
      }
    }
    return counts;
  }

  Position at() {
    return opened.at();
  }

  boolean offersSha256() {
    return opened.sha256();
  }

  /** Null from a publisher that sends only whole tables, one to a request. */
  @Nullable Survey survey() {
    return opened.survey();
  }

  /** What a comparison reads of a table. */
  TableSource compared(TableDefinition table, TableSource.Hash hash, ComparisonScope scope) {
    KeyRange keys = scope.keys();
    Division.Slice slice =
        keys == null ? null : new Division.Slice(firstColumn(table, keys), 0, null, null, keys);
    return new Source(rows(table.id(), slice), hash, scope, part -> {});
  }

  /** Gives the rest of a table an end. */
  KeyRange cut(TableDefinition table, KeyRange rest, KeyRange.End end)
      throws IOException, InterruptedException {
    Read read = new Read.RangeEnd(id(), table.id(), firstColumn(table, rest), rest, end);
    Source answer =
        new Source((columns, ranges, binary) -> send(read), TableSource.Hash.NONE, part -> {});
    answer.request(List.of(), null, false);
    StringBuilder text = new StringBuilder();
    for (ByteBuffer data = answer.next(); data != null; data = answer.next()) {
      text.append(US_ASCII.decode(data));
    }
    return rest.endingAsIn(text.toString());
  }

  private static int firstColumn(TableDefinition table, KeyRange keys) {
    return table.column(keys.columns().get(0)).orElseThrow().number();
  }

  TableSource table(long table, TableSource.Hash hash, Consumer<Message.RowsPart> progress) {
    return new Source(rows(table, null), hash, progress);
  }

  TableSource slice(long table, Division.Slice slice, Consumer<Message.RowsPart> progress) {
    return new Source(rows(table, slice), TableSource.Hash.SHA256, progress);
  }

  /** What has changed in a table, as text. */
  TableSource changes(long table, Message.Changed changed) {
    return new Source(
        (columns, ranges, binary) -> send(new Read.Changes(id(), table, columns, changed)),
        TableSource.Hash.SHA256,
        part -> {});
  }

  private Request rows(long table, Division.@Nullable Slice slice) {
    return (columns, ranges, binary) ->
        send(new Read.Rows(id(), table, columns, ranges, binary, slice));
  }

  /** Asks for several tables at once. Each is then to be read by {@link #requested}, in turn. */
  void request(List<TableState> tables, List<BulkLoader.Format> formats) throws IOException {
    List<Read.Rows> all = new ArrayList<>();
    for (int i = 0; i < tables.size(); i++) {
      BulkLoader.Format format = formats.get(i);
      all.add(
          new Read.Rows(id(), tables.get(i).id(), format.columns(), null, format.binary(), null));
    }
    send(new Read.Tables(id(), all));
  }

  TableSource requested(BulkLoader.Format format, Consumer<Message.RowsPart> progress) {
    return new Source(
        (columns, ranges, binary) -> {
          if (ranges != null || !format.equals(new BulkLoader.Format(columns, binary))) {
            throw new Transfer.Interrupted("a table was altered on the replica");
          }
        },
        TableSource.Hash.NONE,
        progress);
  }

  Division divide(long table, int slices) throws IOException, InterruptedException {
    send(new Read.Divide(id(), table, slices));
    return ((Message.Divided) transfer.next(Message.Divided.class).message()).division();
  }

  private long id() {
    return opened.transfer();
  }

  private void send(Read read) throws IOException {
    nextPart = 0;
    transfer.send(read);
  }

  @Override
  public void close() {
    registration.close();
    transfer.close();
  }

  private final class Source implements TableSource {
    private final Request request;
    private final Hash hash;
    private final ComparisonScope scope;
    private final Consumer<Message.RowsPart> progress;
    private Message.@Nullable RowsPart latest;

    Source(Request request, Hash hash, Consumer<Message.RowsPart> progress) {
      this(request, hash, ComparisonScope.ALL, progress);
    }

    Source(Request request, Hash hash, ComparisonScope scope, Consumer<Message.RowsPart> progress) {
      this.scope = scope;
      this.request = request;
      this.hash = hash;
      this.progress = progress;
    }

    @Override
    public Hash hash() {
      return hash;
    }

    @Override
    public ComparisonScope scope() {
      return scope;
    }

    @Override
    public void request(List<String> columns, Message.@Nullable Ranges ranges, boolean binary)
        throws IOException {
      latest = null;
      request.send(columns, ranges, binary);
    }

    @Override
    public @Nullable ByteBuffer next() throws IOException, InterruptedException {
      if (latest != null) {
        progress.accept(latest);
        if (latest.last()) {
          return null;
        }
        FaultPoint.reach("applier.mid-copy");
      }
      Envelope envelope = transfer.next(Message.RowsPart.class);
      latest = (Message.RowsPart) envelope.message();
      if (latest.part() != nextPart++) {
        throw new Transfer.Interrupted("a part of a table is missing");
      }
      return envelope.payload();
    }

    @Override
    public long rows() {
      return latest == null ? 0 : latest.rows();
    }
  }
}
