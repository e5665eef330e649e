package dev.pgwarren.publisher.stream;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.common.wire.RecordWriter;
import dev.pgwarren.publisher.plan.Batch;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Writes a pass's result as the parts of one span, for each of its streams. */
abstract class Outbox implements Pass.Output {
  private static final int INLINE = 256 * 1024;
  // The primary's own counter would tell of truncations in hidden tables.
  private static final long SEQ = 1;
  private static final byte[] DOUBT = Image.DOUBT.getBytes(UTF_8);

  /** One stream's share. An old image waits for a new one, with which it may cancel. */
  private static final class Share {
    final RecordWriter records = new RecordWriter();
    int part;
    long table;
    byte @Nullable [] old;
  }

  private final long transfer;
  private final Batch from;
  private final Batch to;
  private final int members;
  private final Map<Integer, Share> shares = new HashMap<>();
  private final int partBytes;
  private final Map<Long, ImageWriter> writers = new HashMap<>();

  Outbox(long transfer, Batch from, Batch to, int members) {
    this.transfer = transfer;
    this.from = from;
    this.to = to;
    this.members = members;
    partBytes = Math.max(8192, Math.min(Envelope.PART_BYTES, (16 << 20) / members));
  }

  abstract void send(int member, Message.BatchPart part, ByteBuffer payload)
      throws IOException, InterruptedException;

  /** Before any row. */
  final void notes(List<Note> notes) throws IOException, InterruptedException {
    for (int member = 0; member < members; member++) {
      for (Note note : notes) {
        records(member).note(note);
      }
    }
  }

  @Override
  public final void truncate(ShapedTable table) throws IOException, InterruptedException {
    notes(List.of(new Note.Truncate(table.id(), SEQ)));
  }

  @Override
  public final void doubt(ShapedTable table) throws IOException, InterruptedException {
    for (int member = 0; member < members; member++) {
      records(member).change(table.id(), SEQ, null, DOUBT);
    }
  }

  @Override
  public final void row(int member, ShapedTable table, int sign, Row shaped)
      throws IOException, InterruptedException {
    byte[] image =
        writers
            .computeIfAbsent(table.id(), id -> new ImageWriter(table.shownNames()))
            .write(shaped);
    Share share = share(member);
    if (sign < 0 || share.table != table.id()) {
      flushOld(member);
    }
    share.table = table.id();
    if (image.length > INLINE) {
      fragments(member, table.id(), sign < 0, image);
    } else if (sign < 0) {
      share.old = image;
    } else {
      // An update of hidden columns alone is no change to this stream.
      if (!Arrays.equals(share.old, image)) {
        records(member).change(table.id(), SEQ, share.old, image);
      }
      share.old = null;
    }
  }

  /** Ends the span for each stream that it holds something for. */
  final void finish() throws IOException, InterruptedException {
    for (int member : shares.keySet()) {
      Share share = share(member);
      if (share.part > 0 || share.old != null || share.records.size() > 0) {
        finish(member);
      }
    }
  }

  /** Ends it for the others too. */
  final void finishAll() throws IOException, InterruptedException {
    for (int member = 0; member < members; member++) {
      finish(member);
    }
  }

  private void finish(int member) throws IOException, InterruptedException {
    flushOld(member);
    send(member, true, null, share(member).records.take());
  }

  private Share share(int member) {
    return shares.computeIfAbsent(member, key -> new Share());
  }

  private void flushOld(int member) throws IOException, InterruptedException {
    Share share = share(member);
    if (share.old != null) {
      records(member).change(share.table, SEQ, share.old, null);
      share.old = null;
    }
  }

  private void fragments(int member, long table, boolean old, byte[] image)
      throws IOException, InterruptedException {
    send(member, false, null, share(member).records.take());
    for (int at = 0; at < image.length; at += Envelope.PART_BYTES) {
      byte[] slice =
          Arrays.copyOfRange(image, at, Math.min(image.length, at + Envelope.PART_BYTES));
      send(
          member,
          false,
          new Message.Fragment(table, SEQ, old, null, image.length, at),
          ByteBuffer.wrap(slice));
    }
  }

  private RecordWriter records(int member) throws IOException, InterruptedException {
    RecordWriter records = share(member).records;
    if (records.size() >= partBytes) {
      send(member, false, null, records.take());
    }
    return records;
  }

  private void send(
      int member, boolean last, Message.@Nullable Fragment fragment, ByteBuffer payload)
      throws IOException, InterruptedException {
    send(member, part(transfer, from, to, share(member).part++, last, fragment), payload);
  }

  static Message.BatchPart part(
      long transfer,
      Batch from,
      Batch to,
      int number,
      boolean last,
      Message.@Nullable Fragment fragment) {
    return new Message.BatchPart(
        transfer,
        from.position(),
        to.position(),
        to.time(),
        to.catalogVersion(),
        number,
        last,
        fragment,
        null);
  }
}
