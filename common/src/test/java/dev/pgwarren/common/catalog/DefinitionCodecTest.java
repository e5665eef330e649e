package dev.pgwarren.common.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Note;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Releases have stored these bytes, and read them. */
class DefinitionCodecTest {
  private static final TableName NAME = new TableName("s", "n");
  private static final long VIEW = SchemaObject.relationId(7);

  @Test
  void aTextSearchObjectIsWrittenAsAFunction() {
    pinned(
        new Definition.TextSearch(7, NAME, "DICTIONARY", "c", List.of("a"), List.of("search:8")),
        """
        {"kind":"function","id":7,"name":{"schema":"s","name":"n"},"arguments":"","statement":"c","needs":["search:8"],"uses":[],"textSearch":{"form":"DICTIONARY","settings":["a"]}}""");
  }

  @Test
  void aFunctionStaysOne() {
    Definition.Body body = new Definition.Body(List.of("s"), Map.of("f", "s"));
    pinned(
        new Definition.Function(7, NAME, "text", "c", List.of(), List.of("type:8"), body),
        """
        {"kind":"function","id":7,"name":{"schema":"s","name":"n"},"arguments":"text","statement":"c","needs":[],"uses":["type:8"],"body":{"searchPath":["s"],"calls":{"f":"s"}}}""");
  }

  @Test
  void aSchemaObjectIsWrittenAsACollationWithAllItsMembers() {
    Definition view =
        new Definition.Described(
            VIEW, "{\"id\":5407363825671,\"kind\":\"view\",\"identity\":\"s.n\",\"later\":1}");
    pinned(
        view,
        """
        {"kind":"collation","id":5407363825671,"name":{"schema":"pgwarren","name":"object"},"options":"{\\"id\\":5407363825671,\\"kind\\":\\"view\\",\\"identity\\":\\"s.n\\",\\"later\\":1}"}""");
    Catalog catalog = Catalog.EMPTY.with(Map.of(SchemaObject.catalogKey(VIEW), view));
    assertThat(catalog.objects().values())
        .extracting(SchemaObject::key)
        .containsExactly("view s.n");

    Definition gone = SchemaObject.gone(VIEW, true);
    pinned(
        gone,
        """
        {"kind":"gone","id":5407363825671,"name":{"schema":"pgwarren","name":"object"},"dropped":true}""");
    assertThat(catalog.with(Map.of(SchemaObject.catalogKey(VIEW), gone)).objects()).isEmpty();
  }

  @Test
  void aCollationStaysOneWhateverItsOid() {
    pinned(
        new Definition.Collation(4294967295L, NAME, "o", "r"),
        """
        {"kind":"collation","id":4294967295,"name":{"schema":"s","name":"n"},"options":"o","rules":"r"}""");
  }

  // By itself as it is stored, and as a member as it is sent.
  private static void pinned(Definition definition, String json) {
    assertThat(Json.write(definition)).isEqualTo(json);
    assertThat(Json.read(json, Definition.class)).isEqualTo(definition);
    Note note = new Note.Define("k", definition);
    assertThat(Json.write(note)).endsWith("\"definition\":" + json + "}");
    assertThat(Json.read(Json.write(note), Note.class)).isEqualTo(note);
  }
}
