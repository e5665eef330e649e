package dev.pgwarren.applier.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.applier.simulation.ModelBatch.Change;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.common.wire.RecordWriter;
import dev.pgwarren.common.wire.Survey;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Turns a {@link ModelPrimary}'s log and snapshots into messages. */
final class ModelSender {
  // Too small to compare, too small to stage, and large.
  private static final long[] SIZES = {8 << 10, 100 << 10, 4 << 20, 9 << 20};

  private final ModelPrimary primary;
  private final String history;
  private final Random random;
  private final int firstSize;
  private final RecordWriter records = new RecordWriter();

  ModelSender(ModelPrimary primary, Random random) {
    this.primary = primary;
    this.random = random;
    history = primary.history;
    // The same for each publisher of a primary.
    firstSize = Math.floorMod(primary.batch(0).position().token().hashCode(), SIZES.length);
  }

  List<Envelope> baseline(Message.Baseline request) {
    ModelBatch at = request.first() && primary.floor == 0 ? primary.batch(0) : primary.newest();
    return span(request.transfer(), at, at);
  }

  List<Envelope> opened(Message.Open request) {
    return List.of(
        new Envelope(
            history,
            new Message.Opened(
                request.transfer(), primary.newest().position(), true, survey(request.survey()))));
  }

  // A batch that changes the catalog travels alone, and the publisher may stop short.
  List<Envelope> replay(Message.Replay replay) {
    int from = (int) replay.from().batch();
    long until = Math.min(replay.until(), primary.newest().number());
    if (from < primary.floor || !primary.hasHad(replay.from()) || from >= until) {
      return decline(replay);
    }
    int to = from + 1;
    while (to < until && primary.batch(to + 1).catalogVersion() <= from && random.nextInt(8) > 0) {
      to++;
    }
    return span(replay.transfer(), primary.batch(from), primary.batch(to));
  }

  private @Nullable Survey survey(Survey.@Nullable Request request) {
    if (request == null || primary.released) {
      return null;
    }
    Map<Long, Survey.Size> sizes = new HashMap<>();
    for (long id : request.tables()) {
      // Many tables are small ones, and travel in groups.
      long bytes =
          primary.newest().tables().size() > 3
              ? 8192
              : SIZES[(firstSize + ModelPrimary.index(id)) % SIZES.length];
      sizes.put(id, new Survey.Size(bytes, 0, 1, true));
    }
    return new Survey(
        sizes, request.positions().stream().filter(at -> !primary.hasHad(at)).toList(), 0);
  }

  List<Envelope> read(ModelSnapshot snapshot, Message.Read first) {
    if (first instanceof Message.Read.Divide) {
      Division division = snapshot.divide(random.nextBoolean());
      return List.of(new Envelope(history, new Message.Divided(first.transfer(), division)));
    }
    List<? extends Message.Read> reads =
        first instanceof Message.Read.Tables several ? several.tables() : List.of(first);
    List<Envelope> parts = new ArrayList<>();
    for (Message.Read read : reads) {
      Iterator<Integer> numbers =
          (read instanceof Message.Read.Changes wanted
                  ? changes(snapshot, wanted)
                  : snapshot.read((Message.Read.Rows) read))
              .iterator();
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
  private List<Integer> changes(ModelSnapshot snapshot, Message.Read.Changes read) {
    long since = read.changed().since();
    ModelStream stream = primary.batch(snapshot.batch()).stream();
    if (since < primary.floor
        || (primary.confines && !stream.history().continues(read.table(), since))) {
      return List.of(0);
    }
    Set<Integer> logged = new HashSet<>();
    for (long number = since + 1; number <= snapshot.batch(); number++) {
      for (Change change : primary.batch(number).changes()) {
        if (change.table() == ModelPrimary.index(read.table())) {
          Stream.of(change.before(), change.after())
              .map(row -> stream.shown(change.table(), row))
              .filter(Objects::nonNull)
              .forEach(logged::add);
        }
      }
    }
    return snapshot.changes(read, logged);
  }

  List<Envelope> span(long transfer, ModelBatch from, ModelBatch to) {
    boolean baseline = from.position().equals(to.position());
    // A further stream has only today's rules, but for a promoted primary's first catalog.
    ModelStream stream = baseline ? to.stream() : primary.newest().stream();
    stream.history().notes(baseline ? -1 : from.number(), to.number()).forEach(records::note);
    for (TableDefinition table :
        !primary.confines && (baseline || to.catalogVersion() > from.position().batch())
            ? to.tables()
            : List.<TableDefinition>of()) {
      if (baseline || !from.tables().contains(table)) {
        records.note(new Note.Define(Catalog.tableKey(table.id()), table));
      }
    }
    List<Envelope> parts = new ArrayList<>();
    for (long number = from.position().batch() + 1; number <= to.position().batch(); number++) {
      for (Change change : primary.batch(number).changes()) {
        if (records.size() > 0 && parts.size() < 3 && random.nextInt(4) == 0) {
          parts.add(part(transfer, from, to, parts.size(), false));
        }
        long id = primary.firstId + change.table();
        Integer before = stream.shown(change.table(), change.before());
        Integer after = stream.shown(change.table(), change.after());
        if ((before != null || after != null)
            && (!primary.confines || stream.history().continues(id, from.number()))) {
          records.change(id, 1, image(before), image(after));
        }
      }
    }
    for (TableDefinition table :
        primary.confines && !baseline ? primary.newest().tables() : List.<TableDefinition>of()) {
      if (!stream.history().continues(table.id(), from.number())) {
        records.change(table.id(), 1, null, Image.DOUBT.getBytes(UTF_8));
      }
    }
    parts.add(part(transfer, from, to, parts.size(), true));
    return parts;
  }

  private Envelope part(long transfer, ModelBatch from, ModelBatch to, int number, boolean last) {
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

  List<Envelope> decline(Message.OfTransfer request) {
    return List.of(
        new Envelope(history, new Message.Declined(request.transfer(), "declined", null, null)));
  }
}
