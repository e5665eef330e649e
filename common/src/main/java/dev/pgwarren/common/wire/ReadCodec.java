package dev.pgwarren.common.wire;

import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.annotation.JsonTypeName;
import com.fasterxml.jackson.databind.util.StdConverter;
import dev.pgwarren.common.wire.Message.Read;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Every kind of {@link Read} travels as one message, and is known by the members that it has. */
final class ReadCodec {
  private ReadCodec() {}

  @JsonTypeInfo(use = JsonTypeInfo.Id.NAME, property = "type")
  @JsonTypeName("read")
  record Flat(
      long transfer,
      long table,
      @Nullable List<String> columns,
      Message.@Nullable Ranges ranges,
      boolean binary,
      Division.@Nullable Slice slice,
      Message.@Nullable Changed changed,
      @Nullable Integer divide,
      @Nullable List<Flat> more,
      KeyRange.@Nullable End end) {}

  static final class Encode extends StdConverter<Read, Flat> {
    @Override
    public Flat convert(Read read) {
      long id = read.transfer();
      if (read instanceof Read.Rows r) {
        return rows(r, null);
      } else if (read instanceof Read.Tables r) {
        return rows(r.tables().get(0), r.tables().stream().skip(1).map(this::convert).toList());
      } else if (read instanceof Read.Changes r) {
        return new Flat(
            id, r.table(), r.columns(), null, false, null, r.changed(), null, null, null);
      } else if (read instanceof Read.Divide r) {
        return new Flat(id, r.table(), List.of(), null, false, null, null, r.slices(), null, null);
      } else if (read instanceof Read.RangeEnd r) {
        Division.Slice slice = new Division.Slice(r.column(), 0, null, null, r.keys());
        return new Flat(id, r.table(), List.of(), null, false, slice, null, null, null, r.end());
      }
      return new Flat(id, 0, List.of(), null, false, null, null, null, null, null);
    }

    private static Flat rows(Read.Rows r, @Nullable List<Flat> more) {
      return new Flat(
          r.transfer(),
          r.table(),
          r.columns(),
          r.ranges(),
          r.binary(),
          r.slice(),
          null,
          null,
          more,
          null);
    }
  }

  static final class Decode extends StdConverter<Flat, Read> {
    @Override
    public Read convert(Flat f) {
      Read.Rows rows = rows(f);
      if (f.more() != null) {
        return new Read.Tables(
            f.transfer(),
            Stream.concat(Stream.of(rows), f.more().stream().map(Decode::rows)).toList());
      } else if (f.divide() != null) {
        return new Read.Divide(f.transfer(), f.table(), f.divide());
      } else if (f.end() != null) {
        Division.Slice slice = present(f.slice());
        return new Read.RangeEnd(
            f.transfer(), f.table(), slice.column(), present(slice.keys()), f.end());
      } else if (f.changed() != null) {
        return new Read.Changes(f.transfer(), f.table(), rows.columns(), f.changed());
      }
      return f.table() == 0 ? new Read.Begin(f.transfer()) : rows;
    }

    private static Read.Rows rows(@Nullable Flat flat) {
      Flat f = present(flat);
      return new Read.Rows(
          f.transfer(), f.table(), present(f.columns()), f.ranges(), f.binary(), f.slice());
    }

    private static <T> T present(@Nullable T member) {
      if (member == null) {
        throw new IllegalArgumentException("a read lacks a member");
      }
      return member;
    }
  }
}
