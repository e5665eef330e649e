package dev.pgwarren.common.wire;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.Stream;

/** Reads the records of a part. It rewrites the bytes as it goes, so each is read only once. */
public final class RecordReader {
  private static final List<byte[]> ROW_OPS =
      Stream.of("update", "insert", "delete")
          .map(op -> ("{\"op\":\"" + op + "\",\"table\":").getBytes(US_ASCII))
          .toList();
  private static final byte[] SEQ = ",\"seq\":".getBytes(US_ASCII);
  private static final byte[] OLD = ",\"old\":".getBytes(US_ASCII);
  private static final byte[] NEW = ",\"new\":".getBytes(US_ASCII);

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
