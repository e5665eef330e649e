package dev.pgwarren.relay.feed;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MembersTest {
  private static final List<String> PIECES =
      List.of("a", "\\\"", "\\\\", ",", ":", "{", "}", "[", "]", "\\u0000", "\\ud800", "中", " ");

  @Test
  void findsTheMembersThatAnObjectWasMadeOf() {
    Random random = new Random(1);
    for (int round = 0; round < 5000; round++) {
      List<List<String>> members = new ArrayList<>();
      for (int left = random.nextInt(5); left > 0; left--) {
        members.add(List.of(string(random), value(random, 0)));
      }
      String object =
          members.stream().map(each -> String.join(":", each)).collect(joining(",", "{", "}"));
      List<List<String>> found = new ArrayList<>();
      for (Members each = new Members(object.getBytes(UTF_8)); each.next(); ) {
        found.add(List.of(each.name(), each.value()));
      }
      assertThat(found).as(object).isEqualTo(members);
    }
  }

  @ParameterizedTest
  @CsvSource({"31, \\u001f", "10, \\n", "34, '\\\"'", "92, \\\\", "201, É"})
  void quotesANameAsPostgresDoes(int character, String escaped) {
    assertThat(Members.quote("A" + (char) character + "u00AB"))
        .isEqualTo("\"A" + escaped + "u00AB\"");
  }

  private static String value(Random random, int depth) {
    String space = random.nextBoolean() ? "" : " \n";
    return space
        + switch (random.nextInt(depth < 4 ? 5 : 3)) {
          case 0 -> "-1.50e3";
          case 1 -> "null";
          case 2 -> string(random);
          case 3 -> "[" + value(random, depth + 1) + "," + value(random, depth + 1) + "]";
          default -> "{" + string(random) + ":" + value(random, depth + 1) + "}";
        }
        + space;
  }

  private static String string(Random random) {
    return random
        .ints(random.nextInt(6), 0, PIECES.size())
        .mapToObj(PIECES::get)
        .collect(joining("", "\"", "\""));
  }
}
