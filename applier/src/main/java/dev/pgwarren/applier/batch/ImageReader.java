package dev.pgwarren.applier.batch;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.wire.Image;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Turns a table's row images into rows of the shape that it has at the end of their batch. An image
 * from before a migration in that batch has other names, dropped columns, or lacks added ones.
 */
public final class ImageReader {
  private record Mapping(byte[][] names, int @Nullable [] places) {}

  private final TableDefinition before;
  private final TableDefinition after;
  private final Layout layout;
  private final List<Column> wanted;
  private final List<Mapping> mappings = new ArrayList<>();

  public ImageReader(TableDefinition before, TableDefinition after, Layout layout) {
    this.before = before;
    this.after = after;
    wanted = layout.columns().stream().map(name -> after.column(name).orElseThrow()).toList();
    this.layout = layout;
  }

  Layout layout() {
    return layout;
  }

  /** Null if the image's columns cannot be told apart for certain. */
  public @Nullable Row read(Image image, RowBuilder builder) {
    int[] places = mapping(image).places();
    if (places == null) {
      return null;
    }
    for (int i = 0; i < places.length; i++) {
      if (places[i] < 0) {
        builder.add(wanted.get(i).missing());
      } else {
        builder.add(image.bytes(), image.start(places[i]), image.length(places[i]));
      }
    }
    return builder.build();
  }

  private Mapping mapping(Image image) {
    for (Mapping mapping : mappings) {
      if (image.hasNames(mapping.names())) {
        return mapping;
      }
    }
    List<String> names = image.names();
    Mapping mapping =
        new Mapping(
            names.stream().map(n -> n.getBytes(UTF_8)).toArray(byte[][]::new), places(names));
    mappings.add(mapping);
    return mapping;
  }

  private int @Nullable [] places(List<String> names) {
    Map<Integer, Integer> placeByNumber = new HashMap<>();
    List<Integer> strangers = new ArrayList<>();
    for (int place = 0; place < names.size(); place++) {
      String name = names.get(place);
      Column column = after.column(name).or(() -> before.column(name)).orElse(null);
      if (column == null) {
        strangers.add(place);
      } else if (placeByNumber.put(column.number(), place) != null) {
        return null;
      }
    }
    List<Integer> absent =
        Stream.concat(before.columns().stream(), after.columns().stream())
            .map(Column::number)
            .distinct()
            .filter(number -> !placeByNumber.containsKey(number))
            .toList();
    // A name that a column had only in passing, where just one column is unaccounted for.
    if (strangers.size() == 1 && absent.size() == 1) {
      placeByNumber.put(absent.get(0), strangers.get(0));
    } else if (!strangers.isEmpty()) {
      return null;
    }
    // Columns are added in the order of their numbers, so only the newest can be absent.
    int newest = placeByNumber.keySet().stream().max(Integer::compare).orElse(0);
    for (Column column : after.columns()) {
      int number = column.number();
      if (!placeByNumber.containsKey(number)
          && (number < newest || before.column(number).isPresent())) {
        return null;
      }
    }
    return wanted.stream()
        .mapToInt(column -> placeByNumber.getOrDefault(column.number(), -1))
        .toArray();
  }
}
