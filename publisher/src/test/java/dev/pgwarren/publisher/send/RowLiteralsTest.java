package dev.pgwarren.publisher.send;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.publisher.send.RowLiterals.Columns;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RowLiteralsTest {
  private static final Columns THREE = columns("id", "a \"b\"", "ü");

  @Provide
  Arbitrary<List<List<String>>> rows() {
    Arbitrary<String> value =
        Arbitraries.strings().withChars("a\"\\,() \n\b\1uü").ofMaxLength(6).injectNull(0.2);
    return value.list().ofSize(3).list().ofMinSize(1).ofMaxSize(4);
  }

  @Property(seed = "1")
  void everyValueSurvives(@ForAll("rows") List<List<String>> rows) throws Exception {
    RowLiterals literals =
        new RowLiterals(json(rows.stream().map(RowLiteralsTest::literal).toList()));
    for (List<String> row : rows) {
      Image image = Image.of(literals.image(THREE));
      assertThat(image.names()).containsExactly("id", "a \"b\"", "ü");
      assertThat(values(image)).isEqualTo(row);
    }
  }

  @Property(seed = "2")
  void slicesAddUpToTheImageAndToItsAbridgedSize(@ForAll("rows") List<List<String>> rows)
      throws Exception {
    byte[] text = json(literal(rows.get(0)));
    byte[] whole = new RowLiterals(text).image(THREE);

    ByteArrayOutputStream joined = new ByteArrayOutputStream();
    byteByByte(text)
        .slices(
            THREE,
            slice -> {
              assertThat(slice).hasSizeBetween(1, 5);
              joined.write(slice);
            });
    assertThat(joined.toByteArray()).isEqualTo(whole);

    RowLiterals measured = byteByByte(text);
    assertThat(Image.of(measured.abridged(THREE, 2)).names()).hasSize(3);
    assertThat(measured.size()).isEqualTo(whole.length);
  }

  @Test
  void theColumnsTellNoFieldFromOneNull() throws Exception {
    assertThat(new RowLiterals(json("()")).image(columns())).asString().isEqualTo("{}");
    assertThat(new RowLiterals(json("()")).image(columns("a")))
        .asString()
        .isEqualTo("{\"a\":null}");
  }

  @ParameterizedTest
  @ValueSource(strings = {"(1,2)", "(1,2,3,4)", "(1,2,3", "1,2,3", "(1,2,\"3)"})
  void anotherNumberOfFieldsIsRefused(String literal) {
    assertThatThrownBy(() -> new RowLiterals(json(literal)).image(THREE))
        .isInstanceOf(RowLiterals.Malformed.class);
  }

  // As record_out writes it.
  private static String literal(List<String> values) {
    return values.stream()
        .map(
            value ->
                value == null
                    ? ""
                    : value.matches("[^\"\\\\(),\\s]+")
                        ? value
                        : '"' + value.replaceAll("[\"\\\\]", "$0$0") + '"')
        .collect(Collectors.joining(",", "(", ")"));
  }

  private static List<String> values(Image image) {
    List<String> values = new ArrayList<>();
    for (int i = 0; i < image.names().size(); i++) {
      int length = image.length(i);
      values.add(length < 0 ? null : new String(image.bytes(), image.start(i), length, UTF_8));
    }
    return values;
  }

  private static RowLiterals byteByByte(byte[] text) {
    ByteArrayInputStream in = new ByteArrayInputStream(text);
    return new RowLiterals(() -> in.available() == 0 ? null : new byte[] {(byte) in.read()}, 5);
  }

  private static Columns columns(String... names) {
    return new Columns(json(names));
  }

  private static byte[] json(Object value) {
    return Json.write(value).getBytes(UTF_8);
  }
}
