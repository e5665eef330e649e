package dev.pgwarren.publisher.wal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.json.Json;
import dev.pgwarren.publisher.wal.Packer.LogRecord;
import dev.pgwarren.publisher.wal.Piece.Change;
import dev.pgwarren.publisher.wal.Piece.Table;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PackerTest {
  private static final long FIRST = (7L << 32) - 100;

  /** What a batch, or the next one, makes of some records. */
  private record Result(List<String> changes, Set<String> tablesTogether, int records) {}

  @Test
  void sharingIdsChangesNoBatchAndNoGroupOfTables() throws SQLException {
    for (int seed = 0; seed < 30; seed++) {
      Random random = new Random(seed);
      List<Piece> pieces = transactions(random);
      long[] open = random.longs(20, FIRST, FIRST + 250).distinct().sorted().toArray();
      StringBuilder snapshot = new StringBuilder(open[0] + ":" + (FIRST + 250) + ":" + open[0]);
      for (int i = 1; i < open.length; i++) {
        snapshot.append(',').append(open[i]);
      }
      LongPredicate seen = Intake.visibleIn(snapshot.toString());

      Result shared = pack(pieces, seen, seen);
      Result plain = pack(pieces, xid -> false, seen);

      assertThat(shared.changes()).as("seed %d", seed).isEqualTo(plain.changes());
      assertThat(shared.changes())
          .hasSize(pieces.stream().mapToInt(piece -> piece.changes().size()).sum());
      assertThat(shared.tablesTogether()).as("seed %d", seed).isEqualTo(plain.tablesTogether());
      assertThat(shared.records()).isLessThan(plain.records());
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "10:10:|9|true",
        "10:10:|10|false",
        "10:20:10,15|10|false",
        "10:20:10,15|14|true",
        "10:20:10,15|15|false"
      })
  void aSnapshotSeesWhatWasNeitherOpenNorLater(String snapshot, long xid, boolean seen) {
    assertThat(Intake.visibleIn(snapshot).test(xid)).isEqualTo(seen);
  }

  private static List<Piece> transactions(Random random) {
    List<Piece> pieces = new ArrayList<>();
    for (long xid = FIRST; xid < FIRST + 300; xid++) {
      int parts = random.nextInt(20) == 0 ? 3 : 1;
      for (int part = 0; part < parts; part++) {
        List<Change> changes = new ArrayList<>();
        for (int left = 1 + random.nextInt(3); left > 0; left--) {
          String name = random.nextInt(10) == 0 ? "renamed" : "v";
          int kind = random.nextInt(3);
          int size = random.nextInt(200) == 0 ? 70_000 : random.nextInt(1500);
          String text = xid + "-" + part + "-" + left + "x".repeat(size);
          changes.add(
              new Change(
                  new Table(random.nextInt(4), List.of(name), Json.write(List.of(name))),
                  1 + (xid - FIRST) / 200,
                  kind == 0 ? null : tuple("old" + text),
                  kind == 1 ? null : tuple("new" + text),
                  size));
        }
        pieces.add(new Piece(xid, 0, part == 0, part == parts - 1 ? xid : 0, changes, List.of()));
      }
    }
    return pieces;
  }

  private static Tuple tuple(String value) {
    byte[] text = value.getBytes(UTF_8);
    return new Tuple(
        ByteBuffer.allocate(7 + text.length)
            .putShort((short) 1)
            .put((byte) 't')
            .putInt(text.length)
            .put(text)
            .flip(),
        null);
  }

  private static Result pack(List<Piece> pieces, LongPredicate mayShare, LongPredicate seen)
      throws SQLException {
    List<String> changes = new ArrayList<>();
    Map<Long, Set<Long>> tables = new HashMap<>();
    int[] count = {0};
    Packer packer =
        new Packer(
            mayShare,
            records -> {
              for (LogRecord record : records) {
                count[0]++;
                tables
                    .computeIfAbsent(record.xid(), xid -> new TreeSet<>())
                    .add(record.table().id());
                String[] before = literals(record.before(), record.changes());
                String[] after = literals(record.after(), record.changes());
                // A later batch may hold any of the others, so each keeps its own id.
                String batch = seen.test(record.xid()) ? "this" : "with " + record.xid();
                for (int i = 0; i < record.changes(); i++) {
                  changes.add(batch + record.table() + record.seq() + before[i] + after[i]);
                }
              }
            });
    for (Piece piece : pieces) {
      packer.add(piece);
    }
    packer.flush();
    changes.sort(null);
    Set<String> together = new TreeSet<>();
    tables.values().forEach(group -> together.add(group.toString()));
    return new Result(changes, together, count[0]);
  }

  private static String[] literals(Packer.@Nullable Side side, int changes) throws SQLException {
    if (side == null) {
      return new String[changes];
    }
    Bytes json = new Bytes();
    side.writeTo(json);
    String[] literals = Json.read(new String(json.toArray(), UTF_8), String[].class);
    assertThat(literals).hasSize(changes);
    return literals;
  }
}
