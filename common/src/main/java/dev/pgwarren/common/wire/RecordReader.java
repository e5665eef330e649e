package dev.pgwarren.common.wire;

import static dev.pgwarren.common.wire.RecordWriter.NEW;
import static dev.pgwarren.common.wire.RecordWriter.OLD;
import static dev.pgwarren.common.wire.RecordWriter.ROW_OPS;
import static dev.pgwarren.common.wire.RecordWriter.SEQ;

import java.nio.ByteBuffer;

/** Reads the records of a part. It rewrites the bytes as it goes, so each is read only once. */
public final class RecordReader {
  /** Takes the records in the order of the message. */
  public interface Sink {
    /** The image counts -1 if it is old and +1 if new, and is valid only during the call. */
    void image(long table, long seq, int sign, Image image);

    void note(Note note);
  }

  private RecordReader() {}

  /** Throws {@link BadMessage} on anything but what {@link RecordWriter} writes. */
  public static void read(ByteBuffer records, Sink sink) {
    if (!records.hasRemaining()) {
      return;
    }
    JsonCursor in = new JsonCursor(records);
    Image image = new Image();
    in.expect('[');
    do {
      if (!rowOp(in)) {
        sink.note(in.value(Note.class));
        continue;
      }
      long table = in.number();
      if (!in.skip(SEQ)) {
        throw BadMessage.malformed("a change has no seq");
      }
      long seq = in.number();
      if (in.skip(OLD)) {
        sink.image(table, seq, -1, image.read(in));
      }
      if (in.skip(NEW)) {
        sink.image(table, seq, 1, image.read(in));
      }
      in.expect('}');
    } while (in.skip(','));
    in.expect(']');
    in.expectEnd();
  }

  private static boolean rowOp(JsonCursor in) {
    for (byte[] op : ROW_OPS) {
      if (in.skip(op)) {
        return true;
      }
    }
    return false;
  }
}
