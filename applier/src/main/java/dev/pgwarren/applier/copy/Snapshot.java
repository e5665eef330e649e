package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A snapshot that is open on the primary, and is also a batch boundary. Its tables are read one
 * after another.
 */
public final class Snapshot implements AutoCloseable {
  private final Transfer transfer;
  private final Message.Opened opened;

  private Snapshot(Transfer transfer, Message.Opened opened) {
    this.transfer = transfer;
    this.opened = opened;
  }

  /**
   * Throws {@link Transfer.Interrupted} if the publisher cannot open one just now, or has a newer
   * catalog.
   */
  static Snapshot open(PublisherLink link, String history, long catalogVersion, Duration patience)
      throws IOException, InterruptedException {
    Transfer transfer = link.request(history, patience, id -> new Message.Open(id, catalogVersion));
    try {
      return new Snapshot(transfer, (Message.Opened) transfer.next(Message.Opened.class).message());
    } catch (IOException | InterruptedException | RuntimeException e) {
      transfer.close();
      throw e;
    }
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
      try (Snapshot snapshot = open(link, history, catalogVersion, Duration.ofSeconds(6))) {
        for (boolean whole = true; whole && tables.hasNext(); ) {
          Map.Entry<Long, Long> table = tables.next();
          // A row of no columns is one byte.
          snapshot.transfer.read(table.getKey(), List.of(), null, false);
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

  TableSource table(
      TableMapping mapping, TableSource.Hash hash, Consumer<Message.RowsPart> progress) {
    return new TableSource() {
      private Message.@Nullable RowsPart latest;

      @Override
      public Hash hash() {
        return hash;
      }

      @Override
      public void request(List<String> columns, Message.@Nullable Ranges ranges, boolean binary)
          throws IOException {
        latest = null;
        transfer.read(mapping.source().id(), columns, ranges, binary);
      }

      @Override
      public @Nullable ByteBuffer next() throws IOException, InterruptedException {
        int number = 0;
        if (latest != null) {
          progress.accept(latest);
          if (latest.last()) {
            return null;
          }
          FaultPoint.reach("applier.mid-copy");
          number = latest.part() + 1;
        }
        Envelope envelope = transfer.next(Message.RowsPart.class);
        latest = (Message.RowsPart) envelope.message();
        if (latest.part() != number) {
          throw new Transfer.Interrupted("a part of " + mapping.source().name() + " is missing");
        }
        return envelope.payload();
      }

      @Override
      public long rows() {
        return latest == null ? 0 : latest.rows();
      }
    };
  }

  @Override
  public void close() {
    transfer.close();
  }
}
