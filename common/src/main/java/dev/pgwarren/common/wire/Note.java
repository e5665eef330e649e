package dev.pgwarren.common.wire;

import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import dev.pgwarren.common.catalog.Definition;
import org.jspecify.annotations.Nullable;

/** A record of a batch that is not a row change. Notes come before the batch's rows. */
@JsonTypeInfo(use = JsonTypeInfo.Id.NAME, property = "op")
@JsonSubTypes({
  @JsonSubTypes.Type(value = Note.Define.class, name = "define"),
  @JsonSubTypes.Type(value = Note.Truncate.class, name = "truncate"),
  @JsonSubTypes.Type(value = Note.Sequence.class, name = "sequence"),
  @JsonSubTypes.Type(value = Note.Unreadable.class, name = "unreadable")
})
public sealed interface Note {
  record Define(String key, Definition definition) implements Note {}

  /** Voids the table's changes that have a lower {@code seq}. */
  record Truncate(long table, long seq) implements Note {}

  record Sequence(long id, long value, boolean called) implements Note {}

  /** A change that could not be captured or sent. */
  record Unreadable(long table, @Nullable String key, String reason) implements Note {}
}
