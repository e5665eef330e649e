package dev.pgwarren.common.wire;

import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.databind.annotation.JsonDeserialize;
import com.fasterxml.jackson.databind.annotation.JsonSerialize;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What a message says, apart from the records or data that it carries. */
@JsonTypeInfo(use = JsonTypeInfo.Id.NAME, property = "type")
@JsonSubTypes({
  @JsonSubTypes.Type(value = Message.BatchPart.class, name = "batch"),
  @JsonSubTypes.Type(value = Message.Heartbeat.class, name = "heartbeat"),
  @JsonSubTypes.Type(value = Message.Primary.class, name = "primary"),
  @JsonSubTypes.Type(value = Message.Ack.class, name = "ack"),
  @JsonSubTypes.Type(value = Message.Opened.class, name = "opened"),
  @JsonSubTypes.Type(value = Message.Turn.class, name = "turn"),
  @JsonSubTypes.Type(value = Message.RowsPart.class, name = "rows"),
  @JsonSubTypes.Type(value = Message.Divided.class, name = "divided"),
  @JsonSubTypes.Type(value = Message.Declined.class, name = "declined"),
  @JsonSubTypes.Type(value = Message.Origins.class, name = "origins"),
  @JsonSubTypes.Type(value = Message.AskOrigins.class, name = "ask_origins"),
  @JsonSubTypes.Type(value = Message.Status.class, name = "status"),
  @JsonSubTypes.Type(value = Message.Replay.class, name = "replay"),
  @JsonSubTypes.Type(value = Message.Baseline.class, name = "baseline"),
  @JsonSubTypes.Type(value = Message.Open.class, name = "open"),
  @JsonSubTypes.Type(value = Message.Read.class, name = "read"),
  @JsonSubTypes.Type(value = Message.Credit.class, name = "credit"),
  @JsonSubTypes.Type(value = Message.Taken.class, name = "taken"),
  @JsonSubTypes.Type(value = Message.Close.class, name = "close"),
  @JsonSubTypes.Type(value = Message.Done.class, name = "done")
})
public sealed interface Message {
  /** The parts that a publisher may send beyond an applier's last credit. */
  int WINDOW = 16;

  /** An applier sends a credit for this many parts, so no window can be smaller. */
  int CREDIT_EVERY = 4;

  /** Belongs to one transfer, which the applier numbers. The live stream is transfer 0. */
  sealed interface OfTransfer extends Message {
    long transfer();
  }

  // From the publisher.

  /**
   * One part of the batches after {@code from} up to {@code to}. A baseline, which is the whole
   * catalog, runs from a position to itself.
   *
   * @param time when {@code to} was cut, in milliseconds since 1970
   * @param catalogVersion the last batch up to {@code to} that changed the catalog
   * @param together in the last part of one batch of many tables, the groups of tables that its
   *     transactions link
   */
  record BatchPart(
      long transfer,
      Position from,
      Position to,
      long time,
      long catalogVersion,
      int part,
      boolean last,
      @Nullable Fragment fragment,
      @Nullable List<List<Long>> together)
      implements OfTransfer {}

  /** The data is a slice of one row image that is too large for a message. */
  record Fragment(long table, long seq, boolean old, @Nullable String key, int size, int offset) {}

  /** Follows every live batch up to {@code newest}, and so shows a lost one. */
  record Heartbeat(Position newest) implements Message {}

  /**
   * Answers a status.
   *
   * @param about the history that the status named
   * @param floor the log holds every batch after this one
   * @param ancestor where the earlier primary's history ended, if this one was promoted
   * @param transfers the applier's transfers that are being served
   * @param primary the database, for messages; version 0.1.0 does not send it
   * @param originsVersion changes when {@link Origins} may have; absent if the publisher has none
   *     to give
   * @param pause identifies the pause that holds this replica; 0 is none
   * @param idle the transfers that wait for a request or for credit
   */
  record Ack(
      @Nullable String about,
      Verdict verdict,
      long newest,
      long floor,
      @Nullable Position ancestor,
      List<Long> transfers,
      List<Order> orders,
      @Nullable String primary,
      @Nullable String originsVersion,
      long pause,
      @Nullable List<Long> idle)
      implements Message {}

  /**
   * The snapshot of this batch is open for reading.
   *
   * @param sha256 whether the publisher understands {@link Ranges#sha256}
   */
  record Opened(long transfer, Position at, boolean sha256, @Nullable Survey survey)
      implements OfTransfer {}

  /**
   * It is this applier's turn to verify. The snapshot opens at its {@link Read.Begin}, so that it
   * can hold its stream for just that moment.
   */
  record Turn(long transfer, Survey survey) implements OfTransfer {}

  /** Answers a {@link Read.Divide}. */
  record Divided(long transfer, Division division) implements OfTransfer {}

  /** A slice of a table in COPY's format; {@code estimate} is the table's likely row count. */
  record RowsPart(long transfer, int part, boolean last, long rows, long estimate)
      implements OfTransfer {}

  /** Ends a transfer. With a condition, asking again will not help until the cause is fixed. */
  record Declined(long transfer, String reason, @Nullable String condition, @Nullable String hint)
      implements OfTransfer {}

  /**
   * For each table that streams feed on the primary itself, all the tables upstream of it, as
   * {@code history/id}.
   */
  record Origins(long transfer, Map<Long, List<String>> tables) implements OfTransfer {}

  /**
   * Tells the stream's other publishers of this one's primary.
   *
   * @param ancestor the history of the primary in whose place it was promoted
   * @param sealed whether a planned promotion has closed it to writes
   * @param answer it answers another's message, and wants no answer itself
   */
  record Primary(String database, @Nullable String ancestor, boolean sealed, boolean answer)
      implements Message {}

  // From an applier.

  /** Sent each second. The log must be kept after batch {@code needs}. */
  record Status(
      String identity,
      @Nullable Position position,
      long needs,
      @Nullable String formerHistory,
      Report report)
      implements Message {}

  /** Asks for batches after {@code from}; the publisher may stop short of {@code until}. */
  record Replay(long transfer, Position from, long until) implements OfTransfer {}

  /** Asks for the catalog at the newest batch, or at a promoted primary's first. */
  record Baseline(long transfer, boolean first) implements OfTransfer {}

  /** Only for a publisher whose acknowledgements have an {@code originsVersion}. */
  record AskOrigins(long transfer) implements OfTransfer {}

  /**
   * Asks for a snapshot, provided that the catalog is still at this version.
   *
   * @param comparison it is not for a copy, and so need not wait for its turn
   * @param background asks first for a {@link Turn}, with the sizes of these tables. Releases 0.1.0
   *     and 0.2.0 give none, and open the snapshot at once
   */
  record Open(
      long transfer,
      long catalogVersion,
      boolean comparison,
      Survey.@Nullable Request survey,
      @Nullable List<Long> background)
      implements OfTransfer {}

  /**
   * Asks something of an open snapshot. A publisher that has sent no {@link Survey} knows only
   * {@link Rows} with no slice.
   */
  @JsonSerialize(converter = ReadCodec.Encode.class)
  @JsonDeserialize(converter = ReadCodec.Decode.class)
  sealed interface Read extends OfTransfer {
    /** Has the snapshot opened, after a {@link Turn}. */
    record Begin(long transfer) implements Read {}

    /** Whole tables, whose parts follow one another and are numbered on. */
    record Tables(long transfer, List<Rows> tables) implements Read {}

    /** Is about one table. */
    sealed interface OfTable extends Read {
      long table();

      /** Those whose values it wants. */
      default List<String> columns() {
        return List.of();
      }
    }

    /** The rows of a table or of a slice or, as {@code ranges} says, their checksums. */
    record Rows(
        long transfer,
        long table,
        List<String> columns,
        @Nullable Ranges ranges,
        boolean binary,
        Division.@Nullable Slice slice)
        implements OfTable {}

    record Changes(long transfer, long table, List<String> columns, Changed changed)
        implements OfTable {}

    /** Asks for a {@link Division} into this many slices. */
    record Divide(long transfer, long table, int slices) implements OfTable {}

    /** Asks where a range of keys should end. {@code column} is the number of its first. */
    record RangeEnd(long transfer, long table, int column, KeyRange keys, KeyRange.End end)
        implements OfTable {}
  }

  /**
   * Asks only for what has changed after a batch. Each line starts with an identity, and says
   * whether a row with that identity follows. A null identity says that the log cannot tell.
   *
   * @param identity some columns, each by its name and then by the names that it has had
   * @param hashed whether identities are sent as their hashes
   * @param movedSince a snapshot, if rows that may have moved to another block are wanted too
   */
  record Changed(
      long since, List<List<String>> identity, boolean hashed, @Nullable String movedSince) {}

  /**
   * Divides a table by a hash of its key.
   *
   * @param only the ranges whose rows to send; null asks for each range's checksum
   * @param sha256 hash with SHA-256 and not MD5, which a server in FIPS mode lacks
   */
  record Ranges(List<String> key, int count, @Nullable List<Integer> only, boolean sha256) {}

  /** The applier has taken this many parts of the transfer. */
  record Credit(long transfer, int parts) implements OfTransfer {}

  /** The applier has taken this many parts of a live batch. */
  record Taken(long batch, int parts) implements Message {}

  record Close(long transfer) implements OfTransfer {}

  record Done(long order, Outcome outcome) implements Message {}
}
