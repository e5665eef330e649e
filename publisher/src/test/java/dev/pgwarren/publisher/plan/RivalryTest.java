package dev.pgwarren.publisher.plan;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RivalryTest {
  @ParameterizedTest
  @CsvSource({
    "a,  , false, b, a, false, SUPERSEDED",
    "a,  , false, b, a, true,  SUPERSEDED",
    "a,  , true,  b, a, false, NONE",
    "b, a, false, a,  , false, SUPERSEDES",
    "b, a, false, a,  , true,  NONE",
    "a,  , false, b,  , false, NONE",
    "b, a, false, c, b, false, SUPERSEDED"
  })
  void onlyAPrimaryAndItsSuccessorAreRivals(
      String ours,
      String ourAncestor,
      boolean sealed,
      String theirs,
      String theirAncestor,
      boolean theirsSealed,
      Rivalry expected) {
    Position ancestor = ourAncestor == null ? null : new Position(ourAncestor, 7, "token");
    Installation installation =
        new Installation(ours, "main", 0, sealed, null, ancestor, null, null, null);
    Message.Primary other = new Message.Primary("db", theirAncestor, theirsSealed, false);
    assertThat(Rivalry.between(installation, theirs, other)).isEqualTo(expected);
  }
}
