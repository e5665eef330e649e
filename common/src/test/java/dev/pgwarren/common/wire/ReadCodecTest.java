package dev.pgwarren.common.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.wire.Message.Read;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Releases send and read these bytes. */
class ReadCodecTest {
  private static final List<String> ID = List.of("id");

  @Test
  void rowsAndChecksums() {
    pinned(
        new Read.Rows(1, 2, ID, null, true, null),
        """
        {"type":"read","transfer":1,"table":2,"columns":["id"],"binary":true}""");
    pinned(
        new Read.Rows(1, 2, ID, new Message.Ranges(ID, 4, null, true), false, null),
        """
        {"type":"read","transfer":1,"table":2,"columns":["id"],"ranges":{"key":["id"],"count":4,"sha256":true},"binary":false}""");
    Division.Slice slice = new Division.Slice(0, 9, "0", "8");
    pinned(
        new Read.Rows(1, 2, ID, new Message.Ranges(ID, 4, List.of(3), false), true, slice),
        """
        {"type":"read","transfer":1,"table":2,"columns":["id"],"ranges":{"key":["id"],"count":4,"only":[3],"sha256":false},"binary":true,"slice":{"column":0,"file":9,"from":"0","to":"8"}}""");
  }

  @Test
  void severalTables() {
    Read.Rows first = new Read.Rows(1, 2, ID, null, true, null);
    pinned(
        new Read.Tables(1, List.of(first)),
        """
        {"type":"read","transfer":1,"table":2,"columns":["id"],"binary":true,"more":[]}""");
    pinned(
        new Read.Tables(1, List.of(first, new Read.Rows(1, 3, ID, null, false, null))),
        """
        {"type":"read","transfer":1,"table":2,"columns":["id"],"binary":true,"more":[{"type":"read","transfer":1,"table":3,"columns":["id"],"binary":false}]}""");
  }

  @Test
  void theOtherRequests() {
    pinned(
        new Read.Begin(1),
        """
        {"type":"read","transfer":1,"table":0,"columns":[],"binary":false}""");
    pinned(
        new Read.Changes(1, 2, ID, new Message.Changed(5, List.of(ID), true, "7:7:")),
        """
        {"type":"read","transfer":1,"table":2,"columns":["id"],"binary":false,"changed":{"since":5,"identity":[["id"]],"hashed":true,"movedSince":"7:7:"}}""");
    pinned(
        new Read.Divide(1, 2, 8),
        """
        {"type":"read","transfer":1,"table":2,"columns":[],"binary":false,"divide":8}""");
    KeyRange rest = new KeyRange(ID, false, false, List.of("5"), null);
    pinned(
        new Read.RangeEnd(1, 2, 3, rest, new KeyRange.End(10, 100)),
        """
        {"type":"read","transfer":1,"table":2,"columns":[],"binary":false,"slice":{"column":3,"file":0,"keys":{"columns":["id"],"bytewise":false,"nullable":false,"from":["5"]}},"end":{"rows":10,"percent":100.0}}""");
  }

  // An envelope refuses a message on either of these exceptions.
  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        ",'columns':[null]",
        ",'columns':[],'more':[null]",
        ",'columns':[],'more':[{'type':'read'}]",
        ",'columns':[],'changed':{}",
        ",'columns':[],'end':{}",
        ",'columns':[],'end':{},'slice':{}"
      })
  void anIncompleteRequestIsRefused(String members) {
    byte[] json = ("{'type':'read','table':2" + members + "}").replace('\'', '"').getBytes(UTF_8);
    assertThatThrownBy(() -> Json.readComplete(Json.parser(json, 0, json.length), Message.class))
        .isInstanceOfAny(IOException.class, IllegalArgumentException.class);
  }

  private static void pinned(Read read, String json) {
    assertThat(Json.write(read)).isEqualTo(json);
    assertThat(Json.read(json, Message.class)).isEqualTo(read);
    assertThat(Envelope.decode(new Envelope("h", read).encode()).message()).isEqualTo(read);
  }
}
