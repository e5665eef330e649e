package dev.pgwarren.applier.copy;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.applier.Sample;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Survey;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class CopyProgressTest {
  private static final Position AT = new Position("history", 7, "token");
  private static final Survey.Size SMALL = new Survey.Size(8192, 1, 1, true);
  private static final Survey.Size LARGE = new Survey.Size(1000L << 20, 1000, 2, true);

  @Test
  void everySliceUnderWayCounts() {
    LargeTable table = inTenSlices(LARGE);
    table.arrived(0, 50);
    table.arrived(1, 25);
    assertThat(table.rows()).isEqualTo(75);
    assertThat(table.fraction()).isEqualTo(0.075);

    table.committed(new StagedCopy.Piece(StagedCopy.Step.ROWS, 0, AT, 100));
    assertThat(table.rows()).isEqualTo(125);
    assertThat(table.fraction()).isEqualTo(0.125);
  }

  @Test
  void anEstimateThatIsLowOrAbsentTakesNoSlicePastItsEnd() {
    LargeTable low = inTenSlices(LARGE);
    low.arrived(0, 5000);
    assertThat(low.fraction()).isEqualTo(0.1);

    LargeTable absent = inTenSlices(new Survey.Size(LARGE.bytes(), 0, 2, true));
    absent.arrived(0, 5000);
    assertThat(absent.fraction()).isZero();
  }

  @Test
  void oneTinyTableGivesNoTimeLeft() {
    AtomicLong clock = new AtomicLong();
    CopyProgress progress = new CopyProgress(clock::get);
    progress.begin(List.of(table(1), table(2)), table -> table.id() == 1 ? SMALL : LARGE);
    progress.finished(1);
    progress.advanced(2, 0, 0, null);
    clock.set(Duration.ofSeconds(1).toNanos());
    assertThat(progress.now().totals()).isEqualTo("; 0.0 MB of 1000.0 MB");

    progress.advanced(2, 0.1, 100, null);
    clock.set(Duration.ofSeconds(2).toNanos());
    assertThat(progress.now().totals()).endsWith("50.0 MB/s, 18.0 s left");
  }

  private static LargeTable inTenSlices(Survey.Size size) {
    Division division = new Division("1:1:", 2, 100, 0, List.of());
    LargeTable table = new LargeTable(table(2), size, null);
    table.planned(
        new StagedCopy(2, 2, "", 0, AT, division, 10, true, List.of(), List.of(), false, null));
    return table;
  }

  private static TableState table(long id) {
    return TableState.created(
        id, id, new TableState.Built(Sample.named(id, "t" + id), null, "", Set.of(), Set.of()));
  }
}
