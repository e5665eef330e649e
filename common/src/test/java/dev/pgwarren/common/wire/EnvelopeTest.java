package dev.pgwarren.common.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import com.fasterxml.jackson.core.json.JsonWriteFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.pgwarren.common.json.Json;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.zip.CRC32C;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;

class EnvelopeTest {
  private static final Position FROM = new Position("h", 6, "a");
  private static final Position TO = new Position("h", 7, "b");
  private static final Message.BatchPart PART =
      new Message.BatchPart(0, FROM, TO, 1, 0, 0, true, null, null);

  /** Every later release must read these bytes. */
  private static final String FORMAT_1 =
      """
      {"format":1,"history":"h","message":{"type":"batch","transfer":0,\
      "from":{"history":"h","batch":6,"token":"a"},"to":{"history":"h","batch":7,"token":"b"},\
      "time":1,"catalogVersion":0,"part":0,"last":true},\
      "records":[{"op":"update","table":16402,"seq":9,"old":{"id": "1", "v": null},"new":{"id": "1", "v": "x"}}]\
      """;

  @Provide
  Arbitrary<List<Map<String, String>>> rows() {
    Arbitrary<String> text =
        Arbitraries.oneOf(
                Arbitraries.of(
                    "\"", "\\", "\n", "\t", "\u0001", "null", "}", ",", "𝄞", "\\u0041", " "),
                Arbitraries.strings().withCharRange(' ', '\ud7ff').ofMaxLength(5))
            .list()
            .ofMaxSize(4)
            .map(pieces -> String.join("", pieces));
    return Arbitraries.maps(text, text.injectNull(0.2))
        .ofMaxSize(20)
        .list()
        .ofMinSize(1)
        .ofMaxSize(4);
  }

  @Property(seed = "1", tries = 500)
  void everyValueArrivesAsItWasWritten(
      @ForAll("rows") List<Map<String, String>> rows, @ForAll boolean escapeAll)
      throws IOException {
    assertThat(images(Envelope.decode(encode(rows, escapeAll)))).isEqualTo(rows);
  }

  @Property(seed = "2", tries = 500)
  void aCutMessageIsRefused(
      @ForAll("rows") List<Map<String, String>> rows, @ForAll @IntRange int place)
      throws IOException {
    byte[] whole = encode(rows, false);
    byte[] cut = Arrays.copyOf(whole, place % whole.length);
    assertThatThrownBy(() -> Envelope.decode(cut)).isInstanceOf(BadMessage.class);
  }

  @Property(seed = "3", tries = 1000)
  void aMessageWithOneDamagedByteIsRefused(
      @ForAll("rows") List<Map<String, String>> rows,
      @ForAll @IntRange int place,
      @ForAll @IntRange(min = 1, max = 255) int damage)
      throws IOException {
    byte[] bytes = encode(rows, false);
    bytes[place % bytes.length] ^= (byte) damage;
    assertThatThrownBy(() -> Envelope.decode(bytes)).isInstanceOf(BadMessage.class);
  }

  @Property(seed = "4", tries = 2000)
  void damageUnderAGoodChecksumRaisesNothingButARefusal(
      @ForAll @IntRange int place, @ForAll byte value) {
    byte[] bytes = FORMAT_1.getBytes(UTF_8);
    bytes[place % bytes.length] = value;
    Throwable thrown = catchThrowable(() -> images(Envelope.decode(sealed(bytes))));
    assertThat(thrown == null || thrown instanceof BadMessage).as("%s", thrown).isTrue();
  }

  @Property(seed = "5", tries = 200)
  void dataArrivesByteForByte(@ForAll byte[] data) {
    Message rows = new Message.RowsPart(3, 0, true, 1, 1);
    Envelope received = Envelope.decode(new Envelope("h", rows, ByteBuffer.wrap(data)).encode());
    assertThat(received.message()).isEqualTo(rows);
    assertThat(received.payload()).isEqualTo(ByteBuffer.wrap(data));
  }

  @Test
  void formatOneIsWrittenAndReadAsDocumented() {
    RecordWriter records = new RecordWriter();
    records.change(
        16402,
        9,
        "{\"id\": \"1\", \"v\": null}".getBytes(UTF_8),
        "{\"id\": \"1\", \"v\": \"x\"}".getBytes(UTF_8));
    byte[] documented = sealed(FORMAT_1.getBytes(UTF_8));
    assertThat(new String(new Envelope("h", PART, records.take()).encode(), UTF_8))
        .isEqualTo(new String(documented, UTF_8));
    assertThat(images(Envelope.decode(documented))).hasToString("[{id=1, v=null}, {id=1, v=x}]");
  }

  @Test
  void notesKeepTheirPlaceAmongRows() {
    RecordWriter records = new RecordWriter();
    List<Note> notes =
        List.of(new Note.Truncate(1, 2), new Note.Sequence(3, Long.MIN_VALUE, false));
    records.note(notes.get(0));
    records.change(1, 5, null, "{}".getBytes(UTF_8));
    records.note(notes.get(1));
    assertThat(images(Envelope.decode(new Envelope("h", PART, records.take()).encode())))
        .containsExactly(notes.get(0), Map.of(), notes.get(1));
  }

  @Test
  void aNewerFormatIsNamedAsSuch() {
    assertThatThrownBy(() -> Envelope.decode("{\"format\":2,\"anything\":[]}".getBytes(UTF_8)))
        .isInstanceOfSatisfying(
            BadMessage.class, e -> assertThat(e.condition().text()).isEqualTo("newer_format"));
  }

  @Test
  void anUnknownMemberIsIgnoredAndAMissingOneRefused() {
    String heartbeat =
        "{\"format\":1,\"history\":\"h\",\"message\":{\"type\":\"heartbeat\",%s\"later\":1}";
    String newest = "\"newest\":" + Json.write(TO) + ",";
    assertThat(Envelope.decode(sealed(heartbeat.formatted(newest).getBytes(UTF_8))).message())
        .isEqualTo(new Message.Heartbeat(TO));
    assertThatThrownBy(() -> Envelope.decode(sealed(heartbeat.formatted("").getBytes(UTF_8))))
        .isInstanceOf(BadMessage.class);
  }

  private static byte[] encode(List<Map<String, String>> rows, boolean escapeAll)
      throws IOException {
    ObjectMapper mapper =
        JsonMapper.builder().configure(JsonWriteFeature.ESCAPE_NON_ASCII, escapeAll).build();
    RecordWriter records = new RecordWriter();
    for (Map<String, String> row : rows) {
      records.change(1, 1, null, mapper.writeValueAsString(row).getBytes(UTF_8));
    }
    return new Envelope("h", PART, records.take()).encode();
  }

  private static byte[] sealed(byte[] body) {
    CRC32C crc = new CRC32C();
    crc.update(body);
    byte[] trailer = ",\"crc32c\":\"%08x\"}".formatted(crc.getValue()).getBytes(UTF_8);
    return ByteBuffer.allocate(body.length + trailer.length).put(body).put(trailer).array();
  }

  private static List<Object> images(Envelope envelope) {
    List<Object> seen = new ArrayList<>();
    RecordReader.read(
        envelope.payload(),
        new RecordReader.Sink() {
          @Override
          public void image(long table, long seq, int sign, Image image) {
            Map<String, String> row = new LinkedHashMap<>();
            List<String> names = image.names();
            for (int i = 0; i < names.size(); i++) {
              row.put(
                  names.get(i),
                  image.length(i) < 0
                      ? null
                      : new String(image.bytes(), image.start(i), image.length(i), UTF_8));
            }
            seen.add(row);
          }

          @Override
          public void note(Note note) {
            seen.add(note);
          }
        });
    return seen;
  }
}
