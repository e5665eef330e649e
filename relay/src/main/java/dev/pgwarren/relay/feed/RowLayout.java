package dev.pgwarren.relay.feed;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.relay.values.DebeziumValues;
import dev.pgwarren.relay.values.ValueType;
import java.io.ByteArrayOutputStream;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** How the rows of one {@link Shape} are shown to consumers. */
final class RowLayout {
  /** {@code spelling} is null where the value is sent as it was stored. */
  record Column(String name, String type, boolean nullable, @Nullable ValueType spelling) {
    boolean isSent() {
      return spelling == null || DebeziumValues.isSent(spelling);
    }
  }

  private final Shape shape;
  private final List<Column> columns;
  private final List<String> key;
  private final List<String> quotedKey;
  private final Set<String> quotedHidden;
  private final Map<String, ValueType> spellings = new HashMap<>();
  private final int keyForm;
  private final int signature;

  /** {@code columns} are those that are not hidden. */
  RowLayout(Shape shape, List<Column> columns, List<String> key, List<String> hidden) {
    this.shape = shape;
    this.columns = columns;
    this.key = key;
    quotedKey = key.stream().map(Members::quote).toList();
    quotedHidden = hidden.stream().map(Members::quote).collect(Collectors.toSet());
    for (Column column : columns) {
      if (column.spelling() != null) {
        spellings.put(Members.quote(column.name()), column.spelling());
      }
    }
    List<String> identity = key.isEmpty() ? columns.stream().map(Column::name).toList() : key;
    List<Long> keyTypes =
        identity.stream().map(name -> shape.types().get(shape.columns().indexOf(name))).toList();
    keyForm = List.of(identity, keyTypes, shape.text(), key.isEmpty()).hashCode();
    // Partitions may have their columns in any order.
    List<String> typed = columns.stream().map(c -> c.name() + '\0' + c.type()).sorted().toList();
    signature = List.of(typed, key).hashCode();
  }

  Shape shape() {
    return shape;
  }

  List<Column> columns() {
    return columns;
  }

  List<String> key() {
    return key;
  }

  /** A hash that changes when the same key, or with none the same row, would have another text. */
  int keyForm() {
    return keyForm;
  }

  /** A hash of what a schema notice is sent for. */
  int signature() {
    return signature;
  }

  /** A row's primary key, as a JSON object of the values as they were stored. */
  @Nullable String keyOf(byte @Nullable [] image) {
    if (image == null || key.isEmpty()) {
      return null;
    }
    String[] members = new String[key.size()];
    int missing = members.length;
    for (Members each = new Members(image); missing > 0 && each.next(); ) {
      String name = each.name();
      int place = quotedKey.indexOf(name);
      if (place >= 0) {
        members[place] = name + ':' + each.value();
        missing--;
      }
    }
    return missing > 0 ? null : '{' + String.join(",", members) + '}';
  }

  /** A key from {@link #keyOf}, as consumers get it. It keeps all of its columns. */
  @Nullable String showKey(@Nullable String stored) {
    return stored == null || spellings.isEmpty()
        ? stored
        : new String(rewrite(stored.getBytes(UTF_8), true), UTF_8);
  }

  /** A row as consumers get it. It has a hidden column if it was stored just as that was hidden. */
  byte @Nullable [] show(byte @Nullable [] image) {
    return image == null || (spellings.isEmpty() && quotedHidden.isEmpty())
        ? image
        : rewrite(image, false);
  }

  private byte[] rewrite(byte[] image, boolean whole) {
    ByteArrayOutputStream out = new ByteArrayOutputStream(image.length + 32);
    out.write('{');
    for (Members each = new Members(image); each.next(); ) {
      String name = each.name();
      ValueType type = spellings.get(name);
      boolean spelled = type != null && DebeziumValues.isSent(type);
      if (quotedHidden.contains(name) || (type != null && !spelled && !whole)) {
        continue;
      } else if (out.size() > 1) {
        out.write(',');
      }
      if (type != null && spelled) {
        out.writeBytes((name + ':' + DebeziumValues.spell(type, each.value())).getBytes(UTF_8));
      } else {
        each.copyTo(out);
      }
    }
    out.write('}');
    return out.toByteArray();
  }
}
