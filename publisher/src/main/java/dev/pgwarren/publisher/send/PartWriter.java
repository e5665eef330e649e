package dev.pgwarren.publisher.send;

import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.common.wire.RecordWriter;
import dev.pgwarren.publisher.plan.Batch;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Divides one span's records into numbered parts. */
final class PartWriter {
  private final MessageSink sink;
  private final Batch from;
  private final Batch to;
  private final RecordWriter records = new RecordWriter();
  private final Set<Long> tables = new HashSet<>();
  private long lastTable;
  private int part;

  PartWriter(MessageSink sink, Batch from, Batch to) {
    this.sink = sink;
    this.from = from;
    this.to = to;
  }

  void note(Note note) throws IOException, InterruptedException {
    makeRoom();
    records.note(note);
    if (note instanceof Note.Truncate truncate) {
      tables.add(truncate.table());
    }
  }

  void change(long table, long seq, byte @Nullable [] oldImage, byte @Nullable [] newImage)
      throws IOException, InterruptedException {
    makeRoom();
    records.change(table, seq, oldImage, newImage);
    if (table != lastTable) {
      lastTable = table;
      tables.add(table);
    }
  }

  /** How many tables the records so far write to. */
  int tables() {
    return tables.size();
  }

  /** Sends a slice of an image that is too large for a message. */
  void fragment(Message.Fragment fragment, byte[] slice) throws IOException, InterruptedException {
    if (records.size() > 0) {
      send(false, null, null, records.take());
    }
    send(false, fragment, null, ByteBuffer.wrap(slice));
  }

  /** Appliers do nothing with a span until they have this part. */
  void finish(@Nullable List<List<Long>> together) throws IOException, InterruptedException {
    send(true, null, together, records.take());
  }

  private void makeRoom() throws IOException, InterruptedException {
    if (records.size() >= Envelope.PART_BYTES) {
      send(false, null, null, records.take());
    }
  }

  private void send(
      boolean last,
      Message.@Nullable Fragment fragment,
      @Nullable List<List<Long>> together,
      ByteBuffer payload)
      throws IOException, InterruptedException {
    sink.send(
        new Message.BatchPart(
            sink.transfer(),
            from.position(),
            to.position(),
            to.time(),
            to.catalogVersion(),
            part++,
            last,
            fragment,
            together),
        payload);
    if (!last) {
      FaultPoint.reach("publisher.mid-batch");
    }
  }
}
